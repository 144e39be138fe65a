"""`sack replay`: a model's prediction error and margin coverage on logs, frozen against adapted."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sack.cli import log_options as opt
from sack.errors import SackError
from sack.pipeline.messages import printable

if TYPE_CHECKING:
    from rich.table import Table

    from sack.model.koopman import KoopmanModel

__all__ = ["replay"]

_LABELS = {"unicycle": "unicycle (yardstick)", "nk": "nk (frozen)"}


def replay(
    model_file: Annotated[Path, typer.Argument(metavar="MODEL", help="A model file, as `sack fit` writes.")],
    logs: opt.Logs,
    controller: Annotated[
        list[str] | None,
        typer.Option(help="Only this one of unicycle, nk, sack, nak, ack, sack_plus. May be repeated."),
    ] = None,
    look_ahead: Annotated[float, typer.Option(help="How far each prediction reaches, in seconds.")] = 1.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list, a row a log and controller.")] = False,
    time: opt.Time = None,
    states: opt.States = None,
    inputs: opt.Inputs = None,
    time_unit: opt.TimeUnit = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
    namespace: opt.Namespace = None,
    odometry_topic: opt.OdometryTopic = None,
    command_topic: opt.CommandTopic = None,
    input_bounds: opt.InputBounds = None,
    max_gap: opt.MaxGap = None,
) -> None:
    """Replay a model on logs, frozen and under each adaptation law. Each log starts from the model as saved.

    A table's columns are those that the model was fitted on, unless you name others.
    """
    from rich.console import Console
    from rich.progress import track

    from sack.experiments import replay as replaying
    from sack.model.koopman import load_model

    model = load_model(model_file)
    fitted = _fitted_columns(model)
    columns = {
        "time": time or fitted.get("time"),
        "states": opt.split_names(states) or fitted.get("states"),
        "inputs": opt.split_names(inputs) or fitted.get("inputs"),
    }
    mobile = (model.nx, model.nu, model.angles) == (3, 2, (2,)) and fitted.get("states") is None
    if mobile and (states or inputs):  # other names for a TurtleBot's columns
        columns["states"] = columns["states"] or ["x", "y", "theta"]
        columns["inputs"] = columns["inputs"] or ["v_cmd", "w_cmd"]
    if columns["states"] is not None and len(columns["states"]) != model.nx:
        raise SackError(f"the model has {model.nx} states ({', '.join(model.state_names)}), and --states must match")
    table = columns | {"angles": model.angles, "time_unit": time_unit, "decimal": decimal, "encoding": encoding}
    bag: dict[str, Any] = {"namespace": namespace, "odometry_topic": odometry_topic, "command_topic": command_topic}
    if model.angles != (2,):  # no mobile robot's model: a bag refuses its columns
        bag |= {"states": columns["states"], "inputs": columns["inputs"]}
    both = {"input_bounds": opt.parse_bounds(input_bounds), "max_gap": max_gap}
    read = opt.read_logs(logs, model.dt, table, bag, both)

    names = opt.split_names(controller) or [name for name in replaying.CONTROLLERS if mobile or name != "unicycle"]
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
    return {"states": list(model.state_names), "inputs": list(model.input_names)}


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
