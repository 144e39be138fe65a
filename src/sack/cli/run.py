"""`sack run`: one experiment in this process, printed and not stored."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from rich.table import Table

__all__ = ["run"]

_COLUMNS = {
    "case": "case",
    "controller": "controller",
    "seed": "seed",
    "rmse": "RMSE (m)",
    "unsafe_steps": "unsafe steps",
    "min_clearance": "clearance (m)",
    "settling_time": "settling (s)",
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

    from sack.experiments.config import choose, load_config

    path = Path(experiment)
    is_file = path.suffix.lower() in (".yaml", ".yml")
    name = path.stem if is_file else experiment
    config = load_config(config_folder, quick, overrides or (), [path] if is_file else [])
    cases = config.cases(name)
    for wanted in case or ():
        choose({label: None for each in cases for label in (each.group, each.name)}, wanted, f"case of {name}")
    cases = [each for each in cases if not case or each.name in case or each.group in case]
    seeds = {each: config.seeds_of(name, each) for each in controller or config.controllers_of(name)}
    todo = [(each, who, number) for each in cases for who in seeds for number in seed or seeds[who]]

    from sack.experiments.runs import run_case
    from sack.experiments.training import cached_model

    console = Console(stderr=True)
    platforms = dict.fromkeys(each.platform for each in cases)
    models = {platform: cached_model(config, platform, progress=console.is_terminal) for platform in platforms}
    rows = [
        run_case(config, name, each.name, who, number, models[each.platform]).metrics
        for each, who, number in track(todo, name, console=console, transient=True, disable=not console.is_terminal)
    ]
    if as_json:
        typer.echo(json.dumps([{key: _finite(value) for key, value in row.items()} for row in rows], indent=2))
    else:
        Console().print(_table(rows))


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity. The `diverged` column tells why an RMSE is null."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _table(rows: list[dict[str, Any]]) -> "Table":
    from rich.table import Column, Table
    from rich.text import Text

    def cell(value: Any) -> Text:
        return Text(("-" if math.isnan(value) else f"{value:.3g}") if isinstance(value, float) else str(value))

    headers = (Column(header, overflow="fold") for header in (*_COLUMNS.values(), "end"))
    table = Table(*headers, box=None, padding=(0, 1, 0, 0))
    for row in rows:
        end = "diverged" if row["diverged"] else "reached" if row["completed"] else "missed"
        table.add_row(*(cell(row[key]) for key in _COLUMNS), end)
    return table
