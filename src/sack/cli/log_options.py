"""The options for reading logs that `sack fit`, `sack replay` and `sack inspect` share."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from sack.core.errors import SackError
from sack.core.trajectory import Trajectory


def _option(text: str, panel: str, metavar: str = "NAME") -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel)


Logs = Annotated[
    list[Path],
    typer.Argument(
        metavar="LOG...", help="Bags; ULog, CSV, Excel, Parquet, MATLAB or LabVIEW files; or folders of them."
    ),
]
TimeUnit = Annotated[str | None, _option("s, ms, us, ns, min, h or day, if the file does not say.", "Tables", "UNIT")]
Decimal = Annotated[str | None, _option("The decimal mark, '.' or ',', if the numbers leave doubt.", "Tables", "MARK")]
Encoding = Annotated[str | None, _option("A legacy code page other than Windows-1252.", "Tables")]
Sheet = Annotated[str | None, _option("Which sheet of a workbook.", "Tables")]
MessageDefinitions = Annotated[
    Path | None, _option("Where the .msg files are, for messages that the bag does not define.", "Bags", "FOLDER")
]


@dataclass(frozen=True)
class LogOptions:
    """Each field is an option of every command that `takes_log_options`."""

    time: Annotated[
        str | None, _option("The time column's name or number, or 'row' if rows are dt apart.", "Tables")
    ] = None
    states: Annotated[list[str] | None, _option("The states, with commas between.", "Signals", "NAMES")] = None
    inputs: Annotated[list[str] | None, _option("The inputs, with commas between.", "Signals", "NAMES")] = None
    angle_unit: Annotated[str | None, _option("rad or deg, for angles with no stated unit.", "Signals", "UNIT")] = None
    units: Annotated[list[str] | None, _option("Convert signals, as in x=m,v=m/s.", "Signals", "NAME=UNIT")] = None
    time_unit: TimeUnit = None
    decimal: Decimal = None
    encoding: Encoding = None
    sheet: Sheet = None
    message_definitions: MessageDefinitions = None
    namespace: Annotated[str | None, _option("Which robot, if a bag has several.", "Bags")] = None
    odometry_topic: Annotated[str | None, _option("The pose's topic, if it is not odom.", "Bags")] = None
    command_topic: Annotated[str | None, _option("The commands' topic, if it is not cmd_vel.", "Bags")] = None
    input_bounds: Annotated[
        str | None,
        typer.Option(metavar="LOW:HIGH,...", help="Clip each input to what the robot can do: -0.22:0.22,-2:2."),
    ] = None
    input_timeout: Annotated[
        float | None, typer.Option(help="The seconds after which the driver zeroes a command, or inf if it holds it.")
    ] = None
    max_gap: Annotated[float | None, typer.Option(help="Split a log at pauses longer than this many seconds.")] = None
    join: Annotated[bool, typer.Option("--join", help="The files are one recording, and not a run each.")] = False

    def columns(self) -> dict[str, Any]:
        """The signals that the options name, as keywords of `read_log`."""
        named = {"states": split_names(self.states), "inputs": split_names(self.inputs)}
        return {"time": self.time, **named, "units": parse_units(self.units)}

    def read(
        self, paths: list[Path], dt: float, columns: dict[str, Any], for_bags: dict[str, Any] | None = None
    ) -> dict[str, list[Trajectory]]:
        """Read each log once, with the options that suit its format. `for_bags` replaces some of `columns` there."""
        from sack.logs import read_log
        from sack.logs.formats import BAG, FORMATS, format_of
        from sack.logs.joining import describe

        special = {option for each in FORMATS for option in each.options}
        given = {name: getattr(self, name) for name in (*special, "angle_unit", "input_timeout", "max_gap")}
        given |= {"input_bounds": parse_bounds(self.input_bounds)} | columns
        logs, read = all_logs(paths), {}
        for files in [logs] if self.join else [[log] for log in logs]:
            formats = [format_of(file) for file in files]
            unfit = special - {option for each in formats for option in each.options}
            options = {name: value for name, value in given.items() if name not in unfit}
            if for_bags and all(each is BAG for each in formats):
                options |= for_bags
            read[describe(files)] = read_log(files, dt, **options)
        return read


def all_logs(paths: list[Path]) -> list[Path]:
    """The logs that the arguments name or hold, each once."""
    from sack.logs import find_logs

    return list({log.resolve(): log for path in paths for log in find_logs(path)}.values())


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
    """The names in an option that may be repeated, and may hold several with commas between. \\, is a name's own."""
    names = [name.replace("\\,", ",").strip() for value in values or () for name in re.split(r"(?<!\\),", value)]
    return [name for name in names if name] if values else None


def join_names(names: list[str]) -> str:
    """The value that `split_names` reads as these names."""
    return ",".join(name.replace(",", "\\,") + " " * name.endswith("\\") for name in names)


def parse_units(values: list[str] | None) -> dict[str, str] | None:
    """Read x=m,v=m/s as {"x": "m", "v": "m/s"}."""
    pairs = [item.rpartition("=") for item in split_names(values) or ()]
    if not all(name and unit for name, _, unit in pairs):
        raise SackError(f"--units takes NAME=UNIT, with commas between, got {values!r}")
    return {name.strip(): unit for name, _, unit in pairs} or None


def parse_bounds(text: str | None) -> list[list[float]] | None:
    """Read -1:1,-2:2 as the lows [-1, -2] and the highs [1, 2]."""
    if text is None:
        return None
    try:
        low, high = zip(*(map(float, pair.split(":")) for pair in text.split(",")), strict=True)
    except ValueError:
        raise SackError(f"--input-bounds takes LOW:HIGH for each input, with commas between, got {text!r}") from None
    return [list(low), list(high)]
