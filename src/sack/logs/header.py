"""Find a table's header row, its delimiter and the wanted columns."""

import csv
import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from sack.core.errors import SackError
from sack.logs.cells import Heading, fold, parse_heading, parse_unit, tidy

MAX_TITLE_LINES = 100
MAX_COLUMNS = 10_000

_DELIMITERS = (",", ";", "\t", "|", " ")
_TIME_NAMES = ("t", "time", "timestamp", "time_stamp", "stamp", "datetime", "date_time")


class Header(NamedTuple):
    lines: int  # how many lines precede the data
    delimiter: str
    cells: list[str]
    columns: list[int]  # where the time and then the wanted columns are
    headings: list[Heading]  # of those columns


def find_header(text: str, time: str | None, names: Sequence[str]) -> Header:
    """The first row that, split at one of the usual delimiters, names every wanted column."""
    lines = [match[1] for match in islice(re.finditer(r"([^\n]*)\n?", text), MAX_TITLE_LINES)]
    wanted = [[time] if time else list(_TIME_NAMES), *([name] for name in names)]
    best: tuple[tuple[int, bool], list[str], list[list[int]]] | None = None
    for number, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            row = _split(line, delimiter)
            if len(row) < 2:
                continue
            headings = [parse_heading(cell) for cell in row]
            found = [_locate(choices, headings) for choices in wanted]
            if all(found):
                header = Header(number + 1, delimiter, row, _distinct(found, headings), [])
                return _with_units(header, headings, lines[number + 1] if number + 1 < len(lines) else "")
            score = (sum(map(bool, found)), delimiter != " ")
            if best is None or score > best[0]:
                best = (score, row, found)
        if len(line) > 2**16:
            break  # no title is this long, so the header is not further down
    if best is None:
        raise SackError("no header row with two or more columns" if text.strip() else "the file is empty")
    missing = ", ".join(repr(choices[0]) for choices, hits in zip(wanted, best[2], strict=True) if not hits)
    present = ", ".join(repr(cell.strip()[:60]) for cell in best[1][:100])
    raise SackError(f"no column {missing}. The columns are {present}. Name yours with `time`, `states` and `inputs`")


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter != " " and line.count(delimiter) >= MAX_COLUMNS:
        raise SackError(f"more than the limit of {MAX_COLUMNS:,} columns")
    if delimiter == " ":
        line = line.strip().lstrip("#% ").replace("\t", " ")
        line = re.sub(r"(?<=\S) (?=[(\[])", "_", line)  # a unit belongs to the name before it
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])[:MAX_COLUMNS]
    except csv.Error:
        return []


def _locate(choices: Sequence[str], headings: list[Heading]) -> list[int]:
    """The columns that match most closely: to the letter, then in any case, then without their unit."""
    for name in choices:
        plain, folded = tidy(name), fold(name)
        for hits in (
            [i for i, heading in enumerate(headings) if heading.text == plain],
            [
                i
                for i, heading in enumerate(headings)
                if heading.unit and tidy(heading.text).startswith(plain) and heading.name == folded
            ],
            [i for i, heading in enumerate(headings) if fold(heading.text) == folded],
            [i for i, heading in enumerate(headings) if heading.name == folded],
        ):
            if hits:
                return hits
    return []


def _distinct(found: list[list[int]], headings: list[Heading]) -> list[int]:
    for hits in found:
        if len(hits) > 1:
            twins = " and ".join(f"{i + 1} ({headings[i].text!r})" for i in hits[:5])
            raise SackError(f"columns {twins} have the same name")
    columns = [hits[0] for hits in found]
    for column in columns:
        if columns.count(column) > 1:
            raise SackError(f"column {headings[column].text!r} is asked for twice")
    return columns


def _with_units(header: Header, headings: list[Heading], next_line: str) -> Header:
    """Add the wanted headings, with their units from a row of units if one follows the header."""
    chosen = [headings[column] for column in header.columns]
    row = _split(next_line.replace(" [", "  [").replace(" (", "  ("), header.delimiter)
    below = [tidy(row[column]).strip("[]()") if column < len(row) else "" for column in header.columns]
    if any(map(parse_unit, below)) and not any(re.match(r"[+-]?[.,]?\d[^/]*$", cell) for cell in below):
        units = [parse_unit(cell) or cell.strip("-") or None for cell in below]
        chosen = [heading._replace(unit=unit or heading.unit) for heading, unit in zip(chosen, units, strict=True)]
        return header._replace(lines=header.lines + 1, headings=chosen)
    return header._replace(headings=chosen)
