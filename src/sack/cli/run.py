"""`sack run`: one experiment in this process, printed and not stored."""

import json
import math
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from sack.config.resolved import Config

__all__ = ["run"]

REPLAY = "turtlebot_replay"
_COLUMNS = {
    "case": "case",
    "controller": "controller",
    "seed": "seed",
    "rmse": "RMSE (m)",
    "unsafe_steps": "unsafe steps",
    "min_clearance": "clearance (m)",
    "settling_time": "settling (s)",
    "coverage": "coverage",
    "end": "end",
}
_REPLAY_COLUMNS = {
    "source": "source",
    "log": "log",
    "controller": "model",
    "look_ahead": "ahead (s)",
    "position_error": "position (m)",
    "yaw_error": "yaw (rad)",
    "coverage": "coverage",
}


def run(
    experiment: Annotated[str, typer.Argument(help="An experiment's name, or the path of your own YAML file.")],
    controller: Annotated[list[str] | None, typer.Option(help="Run only this controller. May be repeated.")] = None,
    seed: Annotated[list[int] | None, typer.Option(min=0, help="Run only this seed. May be repeated.")] = None,
    case: Annotated[list[str] | None, typer.Option(help="Run only this case or group. May be repeated.")] = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a dotted config key, such as plant.mass_shift=-0.6."),
    ] = None,
    config_folder: Annotated[Path | None, typer.Option("--config", help="Your own copy of the config folder.")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="One seed, short runs and a barely trained model.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the rows of metrics.csv as a JSON list.")] = False,
) -> None:
    """Run an experiment and print its metrics. The pipeline's results are left untouched."""
    from rich.console import Console
    from rich.progress import track

    from sack.config.resolved import choose, load_config

    path = Path(experiment)
    is_file = path.suffix.lower() in (".yaml", ".yml")
    name = path.stem if is_file else experiment
    config = load_config(config_folder, quick, overrides or (), [path] if is_file else [])
    choose(dict.fromkeys([*config.experiments, REPLAY]), name, "experiment")
    if name not in config.experiments:
        _replay(config, controller, as_json)
        return
    cases = config.cases(name)
    for wanted in case or ():
        choose({label: None for each in cases for label in (each.group, each.name)}, wanted, f"case of {name}")
    cases = [each for each in cases if not case or each.name in case or each.group in case]
    seeds = {each: config.seeds_of(name, each) for each in controller or config.controllers_of(name)}
    todo = [(each, who, number) for each in cases for who in seeds for number in seed or seeds[who]]

    from sack.experiments.runs import run_case
    from sack.pipeline.model_cache import cached_model

    console = Console(stderr=True)
    platforms = dict.fromkeys(each.platform for each in cases)
    models = {platform: cached_model(config, platform, progress=console.is_terminal) for platform in platforms}
    rows = [
        run_case(config, name, each.name, who, number, models[each.platform]).metrics
        for each, who, number in track(todo, name, console=console, transient=True, disable=not console.is_terminal)
    ]
    if as_json:
        _print_json(rows)
    else:
        ends = ["diverged" if row["diverged"] else "reached" if row["completed"] else "missed" for row in rows]
        _print_table([row | {"end": end} for row, end in zip(rows, ends, strict=True)], _COLUMNS)


def _replay(config: "Config", controllers: list[str] | None, as_json: bool) -> None:
    """The one experiment that is not a closed loop. The table shows its longest look-ahead."""
    from sack.config.resolved import choose
    from sack.experiments.bags import export_bags
    from sack.experiments.studies.turtlebot_replay import PLATFORM, replay_rows
    from sack.pipeline.model_cache import cached_model

    with tempfile.TemporaryDirectory() as scratch:
        export_bags(config, Path(scratch, "deployment"), Path(scratch, "commands"))
        rows = replay_rows(config, cached_model(config, PLATFORM), Path(scratch, "deployment"))
    for wanted in controllers or ():
        choose({row["controller"]: None for row in rows}, wanted, f"controller of {REPLAY}")
    rows = [row for row in rows if not controllers or row["controller"] in controllers]
    if as_json:
        _print_json(rows)
    else:
        longest = max(row["steps_ahead"] for row in rows)
        _print_table([row for row in rows if row["steps_ahead"] == longest], _REPLAY_COLUMNS)


def _print_json(rows: list[dict[str, Any]]) -> None:
    """JSON has no NaN or infinity, so both become null. The `diverged` column tells why an error is null."""

    def finite(value: Any) -> Any:
        return None if isinstance(value, float) and not math.isfinite(value) else value

    typer.echo(json.dumps([{key: finite(value) for key, value in row.items()} for row in rows], indent=2))


def _print_table(rows: list[dict[str, Any]], columns: dict[str, str]) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    def cell(value: Any) -> Text:
        return Text(("-" if math.isnan(value) else f"{value:.3g}") if isinstance(value, float) else str(value))

    table = Table(*(Column(header, overflow="fold") for header in columns.values()), box=None, padding=(0, 1, 0, 0))
    for row in rows:
        table.add_row(*(cell(row[key]) for key in columns))
    Console().print(table)
