"""`sack replay`: a model's prediction error and margin coverage on logs, frozen against adapted."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sack.cli import log_options as opt
from sack.core.errors import SackError
from sack.pipeline.messages import printable

if TYPE_CHECKING:
    from rich.table import Table

    from sack.model.koopman import KoopmanModel

__all__ = ["replay"]

_LABELS = {"unicycle": "unicycle (yardstick)", "nk": "nk (frozen)"}


@opt.takes_log_options
def replay(
    model_file: Annotated[Path, typer.Argument(metavar="MODEL", help="A model file, as `sack fit` writes.")],
    logs: opt.Logs,
    controller: Annotated[
        list[str] | None,
        typer.Option(help="Only this one of unicycle, nk, sack, nak, ack, sack_plus. May be repeated."),
    ] = None,
    look_ahead: Annotated[float, typer.Option(help="How far each prediction reaches, in seconds.")] = 1.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list, a row a log and controller.")] = False,
    *,
    reading: opt.LogOptions,
) -> None:
    """Replay a model on logs, frozen and under each adaptation law. Each log starts from the model as saved.

    The signals are those that the model was fitted on, unless you name others.
    """
    from rich.console import Console
    from rich.progress import track

    from sack.experiments.studies import replay as replaying
    from sack.model.koopman import load_model

    model = load_model(model_file)
    fitted = _fitted_columns(model)
    given = reading.columns()
    columns = {key: given[key] or fitted.get(key) for key in ("time", "states", "inputs")}
    mobile = (model.nx, model.nu, model.angles) == (3, 2, (2,)) and fitted.get("states") is None
    if mobile and (reading.states or reading.inputs):  # other names for a TurtleBot's columns
        columns["states"] = columns["states"] or ["x", "y", "theta"]
        columns["inputs"] = columns["inputs"] or ["v_cmd", "w_cmd"]
    if columns["states"] is not None and len(columns["states"]) != model.nx:
        raise SackError(f"the model has {model.nx} states ({', '.join(model.state_names)}), and --states must match")
    named = [*(columns["states"] or ()), *(columns["inputs"] or ())]
    units = {name: unit for name, unit in zip(named, fitted.get("units") or (), strict=False) if unit}
    columns |= {"angles": model.angles, "units": units | (given["units"] or {})}
    # A table's names mean nothing in a bag, whose odometry may still suit a model with a yaw.
    by_odometry = model.angles == (2,) and not all("/" in name for name in named)
    for_bags = dict.fromkeys(("states", "inputs", "units")) if by_odometry else None
    read = reading.read(logs, model.dt, columns, for_bags)

    usable = [name for name, family in replaying.FAMILY_OF.items() if (family in model.families if family else mobile)]
    names = opt.split_names(controller) or usable
    pose = (0, 1, 2) if mobile else model.frame
    errors = Console(stderr=True)
    todo = [(log, name) for log in read for name in dict.fromkeys(names)]
    rows = []
    for log, name in track(todo, "Replaying", console=errors, transient=True, disable=not errors.is_terminal):
        try:
            result = replaying.replay(model, read[log], name, look_ahead=look_ahead, pose=pose)
        except SackError as error:
            raise SackError(f"{log}: {error}") from error
        by_state = dict(zip(model.state_names, result.rmse[-1].tolist(), strict=True))
        rows.append({"log": str(log), **result.row(), "state_errors": by_state})

    if as_json:
        typer.echo(json.dumps([_finite(row) for row in rows], indent=2, allow_nan=False))
        return
    typer.echo(f"RMS prediction error {rows[0]['look_ahead']:g} s ahead, and the share of steps within the margin")
    for log in read:
        typer.echo(f"\n{printable(log)}")
        Console().print(_table([row for row in rows if row["log"] == str(log)], mobile))


def _fitted_columns(model: "KoopmanModel") -> dict[str, Any]:
    """The columns that `sack fit` was given; else none for a mobile robot's model, and the model's names for others."""
    columns = model.report.get("columns")
    if isinstance(columns, dict):
        return columns
    if (model.nx, model.nu, model.angles) == (3, 2, (2,)):
        return {}
    return {"states": list(model.state_names), "inputs": list(model.logged_input_names)}


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity. `diverged` tells why an error is null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _table(rows: list[dict[str, Any]], mobile: bool) -> "Table":
    from rich.table import Column, Table
    from rich.text import Text

    def errors(row: dict[str, Any]) -> list[tuple[str, float]]:
        if mobile:
            return [("position (mm)", 1e3 * row["position_error"]), ("yaw (mrad)", 1e3 * row["yaw_error"])]
        if len(row["state_errors"]) <= 5:
            return list(row["state_errors"].items())
        return [("error (standard deviations)", row["scaled_error"])]

    headers = ("controller", *(name for name, _ in errors(rows[0])), "coverage")
    table = Table(
        *(Column(Text(printable(header)), overflow="fold") for header in headers), box=None, padding=(0, 2, 0, 0)
    )
    for row in rows:
        cells = [f"{value:.3g}" if math.isfinite(value) else "diverged" for _, value in errors(row)]
        coverage = "-" if math.isnan(row["coverage"]) else f"{row['coverage']:.3f}"
        table.add_row(_LABELS.get(row["controller"], row["controller"]), *cells, coverage)
    return table
