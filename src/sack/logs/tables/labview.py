"""LabVIEW measurement files (.lvm): segments of rows, each below a header that describes its channels."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sack.core.errors import SackError
from sack.logs.signals import Contents, Request, check_size, warn
from sack.logs.tables.cells import Heading, parse_heading, parse_number, usual_spelling
from sack.logs.tables.choice import Choice, check, choose
from sack.logs.tables.columns import Column, on_one_clock, to_signals
from sack.logs.tables.header import MAX_COLUMNS
from sack.storage.text import read_text

_TIME = "X_Value"


@dataclass
class _Layout:
    """What the headers have said so far."""

    delimiter: str
    settings: dict[str, list[str]] = field(default_factory=dict)  # such as Delta_X, with a cell for each column
    names: list[str] = field(default_factory=list)
    row: int = 0  # rows since the last header

    def setting(self, key: str, column: int = 1) -> str:
        return "".join(self.settings.get(key, [])[column : column + 1]).strip()


def read_signals(path: Path, request: Request) -> Contents:
    """The channels that the request names. Each is timed by the X_Value to its left, or by X0 and Delta_X."""
    text = read_text(path, encoding=request.encoding)
    check_size(text.count("\n"))
    layout = _Layout("," if text.startswith("LabVIEW Measurement,") else "\t")
    next(_rows(text, layout), None)
    if not layout.row:
        raise SackError(f"no rows of data below a row that starts with {_TIME}")
    headings = [_heading(layout, i) for i in range(len(layout.names))]
    wanted = choose(headings, replace(request, time=0 if request.time is None else request.time))
    check(wanted, headings, request)
    channels = {name: numbers for name, numbers in wanted.columns.items() if layout.names[numbers[0]] != _TIME}
    if request.names and len(channels) < len(wanted.columns):
        raise SackError(f"{_TIME} is the time, and cannot be a state or an input")
    check_size(0, 2 * len(channels) * text.count("\n"))

    read = sorted({*wanted.times, *(i for numbers in channels.values() for i in numbers)})
    stamps, values, blanks = _columns(text, _Layout(layout.delimiter), read, request, path)
    clocks: dict[bytes | None, Choice] = {}
    table = {i: Column(headings[i], np.asarray(values[i]), blanks[i]) for i in values}
    for name, numbers in channels.items():
        if request.names or (numbers[0] in values and np.isfinite(table[numbers[0]].values).any()):
            own = numbers[0] + len(headings)  # where this channel's stamps go in the table
            table[own] = Column(Heading(_TIME, _TIME, "s"), np.asarray(stamps[numbers[0]]))
            key, times = (stamps[numbers[0]].tobytes(), [own]) if request.time is None else (None, wanted.times)
            clocks.setdefault(key, Choice(times, {}, [])).columns[name] = numbers
    parts = [to_signals({i: table[i] for i in each.numbers()}, each, request, path) for each in clocks.values()]
    return replace(on_one_clock(parts), offered=[name for name in layout.names if name != _TIME])


def _heading(layout: _Layout, column: int) -> Heading:
    heading = parse_heading(layout.names[column])
    label = layout.setting("Y_Unit_Label", column) if layout.names[column] != _TIME else ""
    return heading._replace(unit=heading.unit or usual_spelling(label) or None)


def _rows(text: str, layout: _Layout) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each row of data. Headers go into `layout` as they are passed."""
    special = False
    for line, match in enumerate(re.finditer(r"([^\n]*)\n?", text), 1):
        row = match[1].split(layout.delimiter, MAX_COLUMNS)
        if len(row) > MAX_COLUMNS:
            raise SackError(f"more than the limit of {MAX_COLUMNS:,} columns")
        key = row[0].strip()
        if special or key.startswith("***Start_Special"):
            special = not key.startswith("***End_Special")
        elif key == _TIME:
            names = [cell.strip() for cell in row]
            if layout.names and names != layout.names:
                raise SackError(f"line {line} starts a segment with other channels than the first has")
            layout.names, layout.row = names, 0
        elif re.match(r"[A-Za-z*]", key) and key.casefold() not in ("nan", "inf"):
            layout.settings[key] = row
        elif layout.names and "".join(row).strip():
            layout.row += 1
            yield line, row


def _columns(
    text: str, layout: _Layout, numbers: list[int], request: Request, path: Path
) -> tuple[dict[int, "array[float]"], dict[int, "array[float]"], dict[int, int]]:
    """For each column: its stamps, its values, and how many of those are blank."""
    stamps, values = ({i: array("d") for i in numbers} for _ in range(2))
    blanks, clock_of, decimal, short = dict.fromkeys(numbers, 0), {}, ".", 0
    for line, row in _rows(text, layout):
        if layout.row == 1:
            decimal = request.decimal or ("," if layout.setting("Decimal_Separator") == "," else ".")
            clock_of = {i: i - layout.names[i::-1].index(_TIME) for i in numbers}
        short += len(row) < len(layout.names) - 1  # the comment's cell is usually absent
        row += [""] * (len(layout.names) - len(row))
        for i in list(values):
            try:
                if layout.setting("X_Columns") == "No":
                    start, step = (parse_number(layout.setting(key, max(i, 1)), decimal) for key in ("X0", "Delta_X"))
                    stamps[i].append(start + step * (layout.row - 1))
                else:
                    stamps[i].append(parse_number(row[clock_of[i]], decimal))
                values[i].append(parse_number(row[i], decimal) if row[i].strip() else math.nan)
                blanks[i] += not row[i].strip()
            except ValueError:
                if request.names is not None:
                    raise SackError(f"line {line}: {layout.names[i]!r} or its time is not a number") from None
                del values[i]
    if short:
        warn(f"{path}: {short} row(s) have fewer cells than there are channels")
    return stamps, values, blanks
