"""From a table's columns of numbers to timed signals."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.logs import clock
from sack.logs.clock import SECONDS
from sack.logs.rotations import EULER_ANGLES, euler_angles
from sack.logs.signals import Contents, Name, Request, Signal, warn
from sack.logs.tables import cells
from sack.logs.tables.cells import Heading
from sack.logs.tables.choice import ROW, Choice


class Column(NamedTuple):
    heading: Heading
    values: Array
    blanks: int = 0  # how many of its NaNs are empty cells
    origin: float | None = None  # for dates and times: `values` are seconds after this one


def date_column(heading: Heading, stamps: list[tuple[int, str]]) -> Column:
    """A column of date-times or times of day, from (line, cell) pairs."""
    seconds, origin = cells.parse_date_times(stamps)
    return Column(heading, np.array(seconds), origin=origin)


def to_signals(table: Mapping[int, Column], choice: Choice, request: Request, path: Path) -> Contents:
    """The chosen columns as signals. With every signal asked for, a column that holds no number is passed over."""
    usable = {i for i, column in table.items() if np.isfinite(column.values).any()}
    for i in choice.numbers() if request.names else choice.times:
        if i not in usable:
            raise SackError(f"column {table[i].heading.text!r} holds no number")
    chosen = {name: [table[i] for i in numbers] for name, numbers in choice.columns.items() if {*numbers} <= usable}
    if not chosen:
        return Contents([{}])
    guessed: dict[str, str] = {}
    columns = {name: _one_column(name, parts) for name, parts in chosen.items()}
    if choice.times:
        stamps = table[choice.times[0]]
        if choice.doubt:
            _report_guessed_time(stamps, choice.doubt, path)
            guessed["time"] = stamps.heading.text
        seconds, origin = _seconds(stamps, request, path, guessed)
    else:
        seconds, origin = np.round(np.arange(len(table[min(usable)].values)) * (request.dt or 1.0), 9), 0.0
        guessed["time"] = ROW

    sparse = request.names is None or _is_sparse(list(columns.values()))
    for column in columns.values() if sparse and request.names else ():
        if lost := int((~np.isfinite(column.values)).sum()) - column.blanks:
            warn(
                f"{path}: skipped {lost} of {len(seconds)} cells of {column.heading.text!r} that hold no finite number"
            )
    runs = []
    for run in clock.split_runs(seconds):
        signals: dict[Name, Signal] = {}
        for name, (heading, values, _, _) in columns.items():
            filled = np.isfinite(values[run])
            rows = filled if sparse and filled.any() and not filled.all() else slice(None)
            wraps = len(chosen[name]) > 1 and not heading.text.endswith("pitch")
            signals[name] = Signal(heading.text, seconds[run][rows], values[run][rows], heading.unit, origin, wraps)
        runs.append(signals)
    return Contents(runs, guessed=guessed)


def on_one_clock(parts: list[Contents]) -> Contents:
    """The signals of a file that has several time columns, counted from the earliest stamp of all."""
    if len(parts) == 1:
        return parts[0]
    if any(len(part.runs) > 1 for part in parts):
        raise SackError("it has several time columns, and one of them starts again")
    signals = {name: signal for part in parts for name, signal in part.runs[0].items()}
    origin = min((signal.origin for signal in signals.values()), default=0.0)
    guessed = {option: value for part in parts for option, value in part.guessed.items()}
    return Contents([{name: signal.counted_from(origin) for name, signal in signals.items()}], guessed=guessed)


def _one_column(name: Name, parts: list[Column]) -> Column:
    """A column as it is, or an angle from the four of a quaternion."""
    if len(parts) == 1:
        return parts[0]
    angle = next(angle for angle in EULER_ANGLES if str(name).endswith(angle))
    values = euler_angles(angle, *(part.values for part in parts))
    return Column(Heading(str(name), str(name), "rad"), values, parts[0].blanks)


def _is_sparse(columns: list[Column]) -> bool:
    """Whether signals come on rows of their own, so that a full row seldom follows another."""
    full = np.logical_and.reduce([np.isfinite(column.values) for column in columns])
    return bool((full[1:] & full[:-1]).sum() <= (full.sum() - 1) / 2 or not full.any())


def _report_guessed_time(stamps: Column, doubt: str, path: Path) -> None:
    steps = np.diff(stamps.values[np.abs(stamps.values) < 1e20])
    fix = f'Name the time column with `time`, or set `time` to "{ROW}" if the rows are dt apart'
    if min((steps < 0).sum(), (steps > 0).sum()) > len(steps) / 20:
        raise SackError(f"column {stamps.heading.text!r} rises and falls, and so is hardly the time. {fix}")
    warn(
        f"{path}: took column {stamps.heading.text!r} for the time of all {len(stamps.values)} rows, but {doubt}. {fix}"
    )


def _seconds(column: Column, request: Request, path: Path, guessed: dict[str, str]) -> tuple[Array, float]:
    """Seconds from the earliest stamp, and that stamp in seconds."""
    name = column.heading.text
    if column.origin is not None:
        first = np.nanmin(column.values)
        return np.round(column.values - first, 6), column.origin + first
    stamps = np.where(np.abs(column.values) < 1e20, column.values, np.nan)
    known = np.unique(stamps[np.isfinite(stamps)])
    if len(known) < 2:
        raise SackError(f"column {name!r} needs at least two different time stamps")
    stated = request.time_unit or column.heading.unit
    unit = stated or clock.evident_unit(known, request.dt)
    if unit is None:
        apart = f"the {len(known)} stamps in column {name!r} are {np.median(np.diff(known)):g} apart"
        unit = clock.likely_unit(known, request.dt)
        if unit is None:
            raise SackError(
                f"{apart}, and dt is {request.dt:g} s. If they are not in seconds, set `time_unit` to one of "
                f"{', '.join(SECONDS)}"
            )
        warn(f"{path}: {apart}, and were taken to be in {unit}. If they are not, set `time_unit`")
        guessed["time_unit"] = unit
    if unit not in SECONDS:
        raise SackError(f"column {name!r} is in {unit!r}, not one of {', '.join(SECONDS)}: set `time` or `time_unit`")
    scale = SECONDS[unit]
    digits = 3 if unit == "day" and not stated else 6 if np.median(np.abs(known)) * scale > 1e6 else 9
    return np.round((stamps - known[0]) * scale, digits), float(known[0]) * scale
