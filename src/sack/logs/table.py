"""Delimited tables, as loggers and spreadsheets save them."""

import csv
import math
import re
import warnings
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from sack.core.arrays import Array, as_indices
from sack.core.errors import SackError, SackWarning
from sack.logs import cells
from sack.logs.cells import SECONDS, Heading
from sack.logs.header import Header, find_header
from sack.logs.recording import MAX_SAMPLES, PLANAR_INPUTS, PLANAR_STATES, Recording
from sack.storage.text import read_text

_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_ANGLES = {"rad": 1.0, "deg": math.pi / 180}
_PLANAR_UNITS = (
    _LENGTHS,
    _LENGTHS,
    _ANGLES,
    {f"{unit}/s": scale for unit, scale in _LENGTHS.items()},
    {f"{unit}/s": scale for unit, scale in _ANGLES.items()},
)


def read_table(
    path: Path,
    dt: float,
    time: str | None,
    states: Sequence[str] | None,
    inputs: Sequence[str] | None,
    angles: Sequence[str | int] | None,
    time_unit: str | None,
    decimal: str | None,
    encoding: str | None,
) -> list[Recording]:
    """Read the named columns: one recording, or one for each run if the time starts again."""
    if (states is None) != (inputs is None):
        raise SackError("name both `states` and `inputs`, or neither for the columns x, y, theta, v_cmd and w_cmd")
    if decimal not in (None, ".", ","):
        raise SackError(f'decimal must be "." or ",", got {decimal!r}')
    if time_unit not in (None, *SECONDS):
        raise SackError(f"time_unit must be one of {', '.join(SECONDS)}, got {time_unit!r}")
    planar = states is None
    state_names = PLANAR_STATES if states is None else _names(states, "states")
    input_names = PLANAR_INPUTS if inputs is None else _names(inputs, "inputs")
    wrapping = (2,) if planar else state_indices(angles, state_names, "angles")

    text = read_text(path, encoding=encoding)
    try:
        if text.count("\n") > MAX_SAMPLES:
            raise SackError(f"more than the limit of {MAX_SAMPLES:,} rows")
        header = find_header(text, None if time is None else _names(time, "time")[0], [*state_names, *input_names])
        seconds, values = _Body(text, header, path).read(dt, time_unit, decimal)
        for i, heading in enumerate(header.headings[1:]):
            if planar or i in wrapping:
                values[:, i] *= _scale(heading, _PLANAR_UNITS[i] if planar else _ANGLES)
    except (SackError, csv.Error) as error:
        raise SackError(f"{path}: {error}") from error

    nx = len(state_names)
    for i in wrapping:
        if _wraps_at_360(values[:, i]):
            name = header.headings[1 + i].text
            raise SackError(f"{path}: column {name!r} seems to be in degrees. If so, head it '{name} (deg)'")
    return [
        Recording(*_filled(seconds[run], values[run, :nx]), *_filled(seconds[run], values[run, nx:]), wrapping, planar)
        for run in _runs(seconds)
    ]


def state_indices(chosen: Sequence[str | int] | None, states: Sequence[str], option: str) -> tuple[int, ...]:
    """The positions among `states` of those chosen by name or by position."""
    spellings = [[*states], [*map(cells.fold, states)], [cells.parse_heading(name).name for name in states]]
    positions: list[str | int] = []
    for item in () if chosen is None else [chosen] if isinstance(chosen, str | int) else chosen:
        if isinstance(item, str):
            keys = (item, cells.fold(item), cells.fold(item))
            hits = [names.index(key) for names, key in zip(spellings, keys, strict=True) if key in names]
            if not hits:
                raise SackError(f"{option} names {item!r}, which is not among the states: {', '.join(states)}")
            item = hits[0]
        positions.append(item)
    return as_indices(positions, option, len(states))


@dataclass
class _Body:
    """The rows below the header."""

    text: str
    header: Header
    path: Path
    footer: int | None = None  # the first of the closing lines that are no data: totals, or a row cut short

    def read(self, dt: float, time_unit: str | None, decimal: str | None) -> tuple[Array, Array]:
        """Seconds from the earliest stamp, and the other wanted columns."""
        first_stamp = next((row[0] for _, row in self.rows() if row[0].strip()), None)
        if first_stamp is None:
            raise SackError("no rows of data with a time stamp below the header")
        skip = int(cells.is_date_time(first_stamp))
        numeric = ((line, cell) for line, row in self.rows() for cell in row[skip:])
        decimal = decimal or cells.find_decimal(numeric, self.header.delimiter)
        numbers, stamps = array("d"), []
        for line, row in self.rows():
            if skip:
                stamps.append((line, row[0]))
            for heading, cell in zip(self.header.headings[skip:], row[skip:], strict=True):
                try:
                    numbers.append(cells.parse_number(cell, decimal))
                except ValueError:
                    problem = f"{cell[:40]!r} is not a number with {decimal!r} as its decimal mark"
                    raise SackError(f"line {line}, column {heading.text!r}: {problem}") from None
        if self.footer:
            message = f"{self.path}: skipped the end from line {self.footer}, which is cut short or has no time stamp"
            warnings.warn(message, SackWarning, stacklevel=2)
        table = np.asarray(numbers).reshape(-1, len(self.header.headings) - skip)
        for heading, column in zip(self.header.headings[skip:], table.T, strict=True):
            if not np.isfinite(column).any():
                raise SackError(f"column {heading.text!r} holds no number")
        if skip:
            seconds = np.array(cells.parse_date_times(stamps))
            return np.round(seconds - np.nanmin(seconds), 6), table
        return _seconds(table[:, 0], self.header.headings[0], time_unit, dt), table[:, 1:]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The line number and the wanted cells of each row of data."""
        header, footer, fault = self.header, None, ""
        lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", self.text))
        body: Iterator[str] = islice(lines, header.lines, None)
        if header.delimiter == " ":
            body = (line.strip().replace("\t", " ") for line in body)
        reader = csv.reader(body, delimiter=header.delimiter, skipinitialspace=True, strict=False)
        needed, end = max(header.columns) + 1, header.lines
        for row in reader:
            line, end = end + 1, header.lines + reader.line_num
            if not "".join(row).strip() or cells.is_comment(row[0]) or row == header.cells:
                continue
            if end > line and any(cell.count(header.delimiter) >= 2 * needed - 2 for cell in row):
                raise SackError(f"line {line} opens a quotation that runs over the rows below it")
            if len(row) < needed:
                footer, fault = footer or line, fault or f"has {len(row)} cells, and the header {len(header.cells)}"
            elif not (stamp := row[header.columns[0]])[:1].isdigit() and cells.is_label(stamp):
                footer, fault = footer or line, fault or f"has {stamp[:40]!r} for a time stamp"
            elif footer is not None:
                raise SackError(f"line {footer} {fault}")
            elif "".join(row[len(header.cells) :]).strip():
                hint = " Decimal commas need quotes or another delimiter" if header.delimiter == "," else ""
                raise SackError(f"line {line} has {len(row)} cells, and the header {len(header.cells)}.{hint}")
            else:
                yield line, [row[column] for column in header.columns]
        self.footer = footer


def _names(value: Sequence[str], option: str) -> list[str]:
    names = [value] if isinstance(value, str) else list(value) if np.iterable(value) else []
    if not names or not all(isinstance(name, str) and name.strip() for name in names):
        raise SackError(f"{option} must name columns, got {value!r}")
    return names


def _scale(heading: Heading, units: dict[str, float]) -> float:
    if heading.unit is not None and heading.unit not in units:
        hint = "" if heading.unit.isascii() else ". If the unit looks garbled, set `encoding`"
        raise SackError(f"column {heading.text!r} is in {heading.unit!r}, not one of {', '.join(units)}{hint}")
    return units[heading.unit] if heading.unit else 1.0


def _seconds(stamps: Array, heading: Heading, unit: str | None, dt: float) -> Array:
    """Numeric stamps as seconds. With no stated unit, the size of stamps counted from 1970 shows it."""
    stamps = np.where(np.abs(stamps) < 1e20, stamps, np.nan)
    known = np.unique(stamps[np.isfinite(stamps)])
    if len(known) < 2:
        raise SackError(f"column {heading.text!r} needs at least two different time stamps")
    size, step = float(np.median(np.abs(known))), float(np.median(np.diff(known)))
    if unit or heading.unit:
        scale = SECONDS[unit] if unit else _scale(heading, SECONDS)
    elif since_1970 := [scale for scale in (1e-3, 1e-6, 1e-9) if 1e9 < size * scale < 4e9 and step > 10 * dt]:
        scale = since_1970[0]
    elif 3e4 < size < 8e4 and known[-1] - known[0] < dt and step < 1e-4:  # a spreadsheet's days since 1900
        return np.round((stamps - known[0]) * SECONDS["day"], 3)
    elif step * 1e-6 > 10 * dt:  # too far apart for any other unit
        scale = 1e-9
    elif step > 10 * dt:
        raise SackError(
            f"the stamps in column {heading.text!r} are {step:g} apart, and dt is {dt:g} s. "
            f"If they are not in seconds, set `time_unit` to one of {', '.join(SECONDS)}"
        )
    else:
        scale = 1.0
    return np.round((stamps - known[0]) * scale, 6 if size * scale > 1e6 else 9)


def _wraps_at_360(angle: Array) -> bool:
    steps = np.abs(np.diff(angle[np.abs(angle) <= 360]))
    return bool((steps > 300).any() and np.mean(np.abs(angle) > 2 * math.pi) > 0.5)


def _runs(seconds: Array) -> list[slice]:
    """Split where the time falls far back, as in runs saved one after another. Rows merely out of order stay whole."""
    rows = np.flatnonzero(np.isfinite(seconds))
    steps = np.diff(seconds[rows])
    moving = np.abs(steps[steps != 0])
    restarts = rows[1:][steps < -5 * np.median(moving)].tolist() if len(moving) else []
    edges = [0, *restarts, len(seconds)]
    if len(restarts) > len(seconds) / 5 or min(np.diff(edges)) < 2:
        return [slice(None)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _filled(seconds: Array, values: Array) -> tuple[Array, Array]:
    """Leave out the rows where all these columns are blank: states and inputs may come on rows of their own."""
    filled = ~np.isnan(values).all(axis=1)
    return seconds[filled], values[filled]
