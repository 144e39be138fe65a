"""Delimited tables, as loggers and spreadsheets save them."""

import csv
import math
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from sack.core.errors import SackError
from sack.logs.signals import Contents, Request, check_size, warn
from sack.logs.tables import cells
from sack.logs.tables.choice import TEMPERATURE_DOUBT, Choice, check, choose
from sack.logs.tables.columns import Column, date_column, to_signals
from sack.logs.tables.header import Header, find_header
from sack.storage.text import read_text


def read_signals(path: Path, request: Request) -> Contents:
    return parse_table(read_text(path, encoding=request.encoding), request, path)


def parse_table(text: str, request: Request, path: Path) -> Contents:
    """The signals in a table's text."""
    rows = text.count("\n")
    check_size(rows)
    header = find_header(text, request)
    choice = choose(header.headings, request)
    if request.time is None and header.starts_with_date and (not choice.times or choice.doubt == TEMPERATURE_DOUBT):
        choice = choose(header.headings, replace(request, time=0))
    if not header.cells and not choice.columns and not request.partial:
        raise SackError(
            f"no header row has the columns {', '.join(map(repr, request.names or ()))}. If there is no header, give "
            f"`time`, `states` and `inputs` as column numbers, from 0 to {len(header.headings) - 1}"
        )
    check(choice, header.headings, request)
    check_size(rows, rows * len(choice.numbers()))
    try:
        table = _Body(text, header, choice, path).read(request) if choice.columns else {}
    except csv.Error as error:
        raise SackError(str(error)) from error
    contents = to_signals(table, choice, request, path) if table else Contents([{}])
    return replace(contents, offered=[heading.text for heading in header.headings])


@dataclass
class _Body:
    """The rows below the header."""

    text: str
    header: Header
    choice: Choice
    path: Path
    footer: int | None = None  # the first of the closing lines that are no data: totals, or a row cut short
    fault: str = ""  # what is wrong with that line
    empty: int = 0  # rows of empty cells between rows of data
    widest: int = 0  # the most cells in a row of data

    def read(self, request: Request) -> dict[int, Column]:
        """The chosen columns, by number. With every column asked for, those that hold text are left out."""
        numbers, timed = self.choice.numbers(), bool(self.choice.times)
        if request.names is None:
            width = max((len(row) for _, row in islice(self.rows(numbers[:1]), 100)), default=0)
            numbers = [i for i in numbers if i < width]
        first = (
            next((row for _, row in self.rows(numbers) if not timed or row[numbers[0]].strip()), None)
            if numbers
            else None
        )
        if first is None:
            cause = f": line {self.footer} {self.fault}" if self.footer else ""
            raise SackError(f"no rows of data{' with a time stamp' * timed} below the header{cause}")
        dated = timed and cells.is_date_time(first[numbers[0]])
        numeric = numbers[dated:]
        everything = ((line, row[i]) for line, row in self.rows(numbers) for i in numeric)
        decimal = request.decimal or cells.find_decimal(everything, self.header.delimiter)

        values, blanks, stamps = {i: array("d") for i in numeric}, Counter[int](), []
        for line, row in self.rows(numbers):
            if dated:
                stamps.append((line, row[numbers[0]]))
            for i in numeric:
                if not row[i] or row[i].isspace():
                    blanks[i] += 1
                    values[i].append(math.nan)
                    continue
                try:
                    values[i].append(cells.parse_number(row[i], decimal))
                except ValueError:
                    if request.names is not None or i in self.choice.times:
                        problem = f"{row[i][:40]!r} is not a number with {decimal!r} as its decimal mark"
                        raise SackError(f"line {line}, column {self.header.headings[i].text!r}: {problem}") from None
                    numeric = [other for other in numeric if other != i]
        self._report()
        table = {i: Column(self.header.headings[i], np.asarray(values[i]), blanks[i]) for i in numeric}
        return table | ({numbers[0]: date_column(self.header.headings[numbers[0]], stamps)} if dated else {})

    def rows(self, numbers: list[int]) -> Iterator[tuple[int, list[str]]]:
        """The line number and the cells of each row of data. Each reaches the columns in `numbers`."""
        header, footer, fault = self.header, None, ""
        lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", self.text))
        body: Iterator[str] = islice(lines, header.lines, None)
        if header.delimiter == " ":
            body = (line.strip().replace("\t", " ") for line in body)
        reader = csv.reader(body, delimiter=header.delimiter, skipinitialspace=True, strict=False)
        needed, width, end = max(numbers) + 1, len(header.headings), header.lines
        usual = f"the header {width}" if header.cells else f"most rows {width}"
        empty = 0
        for row in reader:
            line, end = end + 1, header.lines + reader.line_num
            empty += len(row) > 1 and not "".join(row).strip()
            if not "".join(row).strip() or cells.is_comment(row[0]) or row == header.cells:
                continue
            if end > line and any(cell.count(header.delimiter) >= 2 * needed - 2 for cell in row):
                raise SackError(f"line {line} opens a quotation that runs over the rows below it")
            if len(row) < needed:
                footer, fault = footer or line, fault or f"has {len(row)} cells, and {usual}"
            elif self.choice.times and not (stamp := row[numbers[0]])[:1].isdigit() and cells.is_label(stamp):
                footer, fault = footer or line, fault or f"has {stamp[:40]!r} for a time stamp"
            elif footer is not None:
                raise SackError(f"line {footer} {fault}")
            elif "".join(row[width:]).strip():
                hint = " Decimal commas need quotes or another delimiter" if header.delimiter == "," else ""
                raise SackError(f"line {line} has {len(row)} cells, and {usual}.{hint}")
            else:
                self.widest, self.empty = max(self.widest, len(row)), empty
                yield line, row
        self.footer, self.fault = footer, fault

    def _report(self) -> None:
        if self.footer:
            count = self.text.count("\n") + (not self.text.endswith("\n")) - self.footer + 1
            warn(
                f"{self.path}: skipped {count} line(s) from line {self.footer}, which is cut short or has no time stamp"
            )
        if self.header.cells and all(cells.is_value(cell) for cell in self.header.cells if cell):
            warn(f"{self.path}: took line {self.header.lines}, which counts up from 0, for a header and not for data")
        if self.empty and not self.choice.times:
            warn(f"{self.path}: skipped {self.empty} empty row(s), which were taken to last no time")
        if "".join(self.header.cells[self.widest :]).strip():
            warn(
                f"{self.path}: the header has {len(self.header.cells)} cells, and its rows only {self.widest}. "
                "The last columns were taken to be the empty ones"
            )
