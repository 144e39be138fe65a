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
    from sack.pipeline.request import Request

    if sys.platform == "win32":
        raise SackError("the pipeline needs bash: on Windows, run it under WSL")
    Request.from_command(
        config_folder, quick, [*(overrides or ()), *([f"reading={reading}"] if reading else [])]
    ).export()
    try:
        out.mkdir(parents=True, exist_ok=True)
        os.chdir(out)
    except OSError as error:
        raise SackError(f"cannot use {out} as the output folder: {error.strerror}") from error

    root = resources.project_root()
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(resources.snakefile())]
    if slurm:
        command += ["--profile", str(root / "workflow" / "profiles" / "slurm")]
    if not (show_snakemake or any(argument.startswith("--logger") for argument in arguments or ())):
        command += ["--logger", "sack"]
    command += ["--workflow-profile", str(root / "profiles" / "default"), *(arguments or ())]
    os.execv(sys.executable, command)  # Snakemake takes this process's place, and so gets its signals.
