"""The options for reading logs that `sack fit` and `sack replay` share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from sack.core.errors import SackError
from sack.core.trajectory import Trajectory


def _option(text: str, panel: str, metavar: str = "NAME") -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel)


Logs = Annotated[list[Path], typer.Argument(metavar="LOG...", help="ROS bags, CSV tables, or folders of them.")]


@dataclass(frozen=True)
class LogOptions:
    """Each field is an option of every command that `takes_log_options`."""

    time: Annotated[str | None, _option("The time column, if it is not t, time or timestamp.", "Tables")] = None
    states: Annotated[list[str] | None, _option("The state columns, with commas between.", "Tables", "NAMES")] = None
    inputs: Annotated[list[str] | None, _option("The input columns, with commas between.", "Tables", "NAMES")] = None
    time_unit: Annotated[
        str | None, _option("s, ms, us, ns, min, h or day, if the file does not say.", "Tables", "UNIT")
    ] = None
    decimal: Annotated[
        str | None, _option("The decimal mark, '.' or ',', if the numbers leave doubt.", "Tables", "MARK")
    ] = None
    encoding: Annotated[str | None, _option("A legacy code page other than Windows-1252.", "Tables")] = None
    namespace: Annotated[str | None, _option("Which robot, if a bag has several.", "Bags")] = None
    odometry_topic: Annotated[str | None, _option("The pose's topic, if it is not odom.", "Bags")] = None
    command_topic: Annotated[str | None, _option("The commands' topic, if it is not cmd_vel.", "Bags")] = None
    input_bounds: Annotated[
        str | None,
        typer.Option(metavar="LOW:HIGH,...", help="Clip each input to what the robot can do: -0.22:0.22,-2:2."),
    ] = None
    max_gap: Annotated[float | None, typer.Option(help="Split a log at pauses longer than this many seconds.")] = None

    def read(
        self, paths: list[Path], dt: float, for_tables: dict[str, Any], for_bags: dict[str, Any]
    ) -> dict[Path, list[Trajectory]]:
        """Read each log once, with the options that suit its kind. The command says which columns and angles."""
        from sack.logs import find_logs, read_log
        from sack.logs.storage import is_bag_file

        both: dict[str, Any] = {"input_bounds": parse_bounds(self.input_bounds), "max_gap": self.max_gap}
        table = both | for_tables | {"time_unit": self.time_unit, "decimal": self.decimal, "encoding": self.encoding}
        bag = both | for_bags | {"namespace": self.namespace}
        bag |= {"odometry_topic": self.odometry_topic, "command_topic": self.command_topic}
        found = {log.resolve(): log for path in paths for log in find_logs(path)}.values()
        return {log: read_log(log, dt, **(bag if log.is_dir() or is_bag_file(log) else table)) for log in found}


def takes_log_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of `LogOptions` in place of the command's keyword `reading`, which then gets them."""
    shared = inspect.signature(LogOptions).parameters
    own = [each for each in inspect.signature(command).parameters.values() if each.name != "reading"]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        reading = LogOptions(**{name: arguments.pop(name) for name in shared})
        command(**arguments, reading=reading)

    parameters = [*own, *shared.values()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def split_names(values: list[str] | None) -> list[str] | None:
    """The names in an option that may be repeated, and may hold several with commas between."""
    return [name.strip() for value in values for name in value.split(",") if name.strip()] if values else None


def parse_bounds(text: str | None) -> list[list[float]] | None:
    """Read -1:1,-2:2 as the lows [-1, -2] and the highs [1, 2]."""
    if text is None:
        return None
    try:
        low, high = zip(*(map(float, pair.split(":")) for pair in text.split(",")), strict=True)
    except ValueError:
        raise SackError(f"--input-bounds takes LOW:HIGH for each input, with commas between, got {text!r}") from None
    return [list(low), list(high)]
