"""`sack reproduce`: the pipeline, from a checkout or from an installed package."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from sack.config import resources
from sack.core.errors import SackError

__all__ = ["reproduce"]


def reproduce(
    arguments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[TARGET]... [SNAKEMAKE OPTION]...",
            help="fig01 to fig11, table1, table2, claims, report, sensitivity or an experiment's name. "
            "By default, all but sensitivity. Other options go to Snakemake: -n, --cores 2, --list-target-rules.",
        ),
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder that gets data/, results/ and figures/.")] = Path(),
    quick: Annotated[bool, typer.Option("--quick", help="One seed and short runs, into results/quick.")] = False,
    reading: Annotated[
        str | None,
        typer.Option(help="Read the paper as config/readings/NAME.yaml does. Results go in folders of that name."),
    ] = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a dotted config key, such as seeds=10."),
    ] = None,
    config_folder: Annotated[Path | None, typer.Option(help="Your own copy of the config folder.")] = None,
    slurm: Annotated[bool, typer.Option("--slurm", help="Submit the jobs to a SLURM cluster.")] = False,
    show_snakemake: Annotated[
        bool, typer.Option("--show-snakemake", help="Show Snakemake's own output in place of the progress bar.")
    ] = False,
) -> None:
    """Regenerate the paper's figures, tables and claims. Only what is out of date is made again."""
    if sys.platform == "win32":
        raise SackError("the pipeline needs bash: on Windows, run it under WSL")
    from sack.pipeline.environment import isolate
    from sack.pipeline.request import Request
    from sack.pipeline.workspace import check_folders

    changes = [*(overrides or ()), *([f"reading={reading}"] if reading else [])]
    config = Request.from_command(config_folder, quick, changes).as_snakemake_config()
    words = _with_config(_with_whole_paths(arguments or []), config)
    check_folders([out / ".snakemake"])
    out.mkdir(parents=True, exist_ok=True)
    os.chdir(out)
    isolate()

    root = resources.project_root()
    command = [sys.executable, "-m", "sack.pipeline.launch", "--snakefile", str(resources.snakefile())]
    if slurm:
        command += ["--profile", str(root / "workflow" / "profiles" / "slurm")]
    if not (show_snakemake or any(word.startswith("--logger") for word in words)):
        command += ["--logger", "sack"]
    command += ["--workflow-profile", str(root / "profiles" / "default"), *words]
    os.execv(sys.executable, command)  # Snakemake takes this process's place, and so gets its signals.


def _with_whole_paths(words: list[str]) -> list[str]:
    """Snakemake runs in the output folder, and a config file is named from the current one."""
    whole, option = [], ""
    for word in words:
        option = word if word.startswith("-") else option
        is_config_file = option.startswith("--configfile") and os.path.isfile(word)
        whole.append(os.path.abspath(word) if is_config_file else word)
    return whole


def _with_config(words: list[str], config: list[str]) -> list[str]:
    """Snakemake heeds only the last `--config`, so the user's own is joined to ours."""
    words = [part for word in words for part in (word.split("=", 1) if word.startswith("--config=") else [word])]
    if own := [index for index, word in enumerate(words) if word in ("--config", "-C")]:
        return [*words[: own[-1] + 1], *config, *words[own[-1] + 1 :]]
    return [*words, "--config", *config] if config else words
