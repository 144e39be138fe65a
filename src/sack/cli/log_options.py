"""The options for reading logs that `sack fit` and `sack replay` share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sack.errors import SackError
from sack.trajectory import Trajectory


def _option(text: str, panel: str, metavar: str = "NAME") -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel)


Logs = Annotated[list[Path], typer.Argument(metavar="LOG...", help="ROS bags, CSV tables, or folders of them.")]
Time = Annotated[str | None, _option("The time column, if it is not t, time or timestamp.", "Tables")]
States = Annotated[list[str] | None, _option("The state columns, with commas between.", "Tables", "NAMES")]
Inputs = Annotated[list[str] | None, _option("The input columns, with commas between.", "Tables", "NAMES")]
TimeUnit = Annotated[str | None, _option("s, ms, us, ns, min, h or day, if the file does not say.", "Tables", "UNIT")]
Decimal = Annotated[str | None, _option("The decimal mark, '.' or ',', if the numbers leave doubt.", "Tables", "MARK")]
Encoding = Annotated[str | None, _option("A legacy code page other than Windows-1252.", "Tables")]
Namespace = Annotated[str | None, _option("Which robot, if a bag has several.", "Bags")]
OdometryTopic = Annotated[str | None, _option("The pose's topic, if it is not odom.", "Bags")]
CommandTopic = Annotated[str | None, _option("The commands' topic, if it is not cmd_vel.", "Bags")]
InputBounds = Annotated[
    str | None, typer.Option(metavar="LOW:HIGH,...", help="Clip each input to what the robot can do: -0.22:0.22,-2:2.")
]
MaxGap = Annotated[float | None, typer.Option(help="Split a log at pauses longer than this many seconds.")]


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


def read_logs(
    paths: list[Path], dt: float, table: dict[str, Any], bag: dict[str, Any], both: dict[str, Any]
) -> dict[Path, list[Trajectory]]:
    """Read each log once, with the options that suit its kind."""
    from sack.logs import find_logs, read_log
    from sack.logs.storage import is_bag_file

    found = {log.resolve(): log for path in paths for log in find_logs(path)}.values()
    return {log: read_log(log, dt, **(bag if log.is_dir() or is_bag_file(log) else table), **both) for log in found}
