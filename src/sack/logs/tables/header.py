"""Find where a table of text starts, its delimiter, and its header row if it has one."""

import csv
import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

from sack.core.errors import SackError
from sack.logs.signals import Request
from sack.logs.tables.cells import (
    Heading,
    is_comment,
    is_date_time,
    is_label,
    is_unit,
    is_value,
    parse_heading,
    tidy,
    usual_spelling,
)
from sack.logs.tables.choice import choose, is_number

MAX_TITLE_LINES = 100
MAX_COLUMNS = 10_000

_DELIMITERS = (",", ";", "\t", "|", " ")
_MAX_SEARCHED_CELLS = 100_000


class Header(NamedTuple):
    lines: int  # how many lines precede the data
    delimiter: str
    cells: list[str]  # as written; none if the table has no header
    headings: list[Heading]  # a table with no header has its columns' numbers
    starts_with_date: bool = False  # the first column holds dates and times


def find_header(text: str, request: Request) -> Header:
    """The first row that names every wanted column. Failing that, the row above the first row of numbers."""
    if not text or text.isspace():
        raise SackError("the file is empty")
    lines = [match[1] for match in islice(re.finditer(r"([^\n]*)\n?", text), MAX_TITLE_LINES + 30)]
    header = _find(lines, request)
    below = [_split(line, header.delimiter) for line in lines[header.lines : header.lines + 10] if line.strip()]
    if header.cells and header.delimiter != "," and _has_row_numbers(below, len(header.cells)):
        header = header._replace(headings=[Heading("", "", None), *header.headings])
    return header._replace(starts_with_date=bool(below and below[0] and is_date_time(below[0][0])))


def _has_row_numbers(rows: list[list[str]], width: int) -> bool:
    """Whether each row starts with its number, which has no cell in the header, as R and pandas print tables."""
    firsts = [row[0] for row in rows if len(row) == width + 1 and row[-1].strip()]
    return len(rows) > 2 and any(firsts == [str(start + i) for i in range(len(rows))] for start in (0, 1))


def _find(lines: list[str], request: Request) -> Header:
    best, most = None, (0, False)
    if not all(map(is_number, request.names or ())):
        for header in _candidates(lines):
            choice = choose(header.headings, request, by_number=False)
            if choice.is_complete(request):
                return _with_units(header, lines, choice.numbers())
            score = (len(choice.columns) + bool(choice.times), header.delimiter != " ")
            if choice.columns and score > most:
                best, most = header, score
    if best:
        return _with_units(best, lines, choose(best.headings, request).numbers())
    return _above_numbers(lines)


def _candidates(lines: list[str]) -> list[Header]:
    """Each of the first lines, split at each of the usual delimiters."""
    headers, searched = [], 0
    for number, line in enumerate(lines[:MAX_TITLE_LINES]):
        if not re.search(r"[^\d\s.,;|eE+-]", line) and number:
            continue  # a row of numbers
        for delimiter in _DELIMITERS:
            if len(row := _split(line, delimiter)) > 1:
                headers.append(Header(number + 1, delimiter, row, [parse_heading(cell) for cell in row]))
                searched += len(row)
        if len(line) > 2**16 or searched > _MAX_SEARCHED_CELLS:
            break  # no title is this long, so the header is not further down
    return headers


def _above_numbers(lines: list[str]) -> Header:
    """The layout that the rows of numbers show, with no name to go by."""
    while len(lines) > 3 and sum(map(len, lines)) > 10 * _MAX_SEARCHED_CELLS:
        lines = lines[: len(lines) // 2 + 1]
    # The comma comes late, as it may be the decimal mark. The first of equals wins.
    delimiter = max(";\t|, ", key=lambda each: _share_of_numbers(lines, each))
    rows = [_split(line, delimiter) for line in lines]
    numbers = [_count_numbers(line, row) for line, row in zip(lines, rows, strict=True)]
    widths = Counter(len(row) for row, count in zip(rows, numbers, strict=True) if count)
    if not widths:
        raise SackError("no header row with the columns, and no rows of numbers in two or more columns")
    width = max(widths, key=widths.__getitem__)
    first = _first_row_of_data(rows, numbers, width)
    wide = (i for i in range(first) if len(rows[i]) >= max(width - 1, 2) and "".join(rows[i]).strip())
    above = [i for i in wide if not tidy(lines[i]).startswith("sep=")]  # that line tells Excel the delimiter
    if not above:
        return Header(first, delimiter, [], [Heading(str(i), str(i), None) for i in range(width)])
    number = above[-1]
    if number - 1 in above and _is_units(rows[number]):
        number -= 1
    header = Header(number + 1, delimiter, rows[number], [parse_heading(cell) for cell in rows[number]])
    return _with_units(header, lines, list(range(len(header.cells))))


def _count_numbers(line: str, row: list[str]) -> int:
    return sum(map(is_value, row)) if len(row) > 1 and not is_comment(line.lstrip()) else 0


def _share_of_numbers(lines: list[str], delimiter: str) -> float:
    """The share of each row's filled cells that are numbers, summed over the rows."""
    rows = ((line, _split(line, delimiter)) for line in lines)
    return sum(_count_numbers(line, row) / max(1, sum(bool(cell.strip()) for cell in row)) for line, row in rows)


def _first_row_of_data(rows: list[list[str]], numbers: list[int], width: int) -> int:
    """`numbers` counts the numbers in each row, and `width` is the length of most rows of data."""
    data = [i for i, row in enumerate(rows) if numbers[i] and len(row) >= width]
    fewest = min(numbers[i] for i in data[len(data) // 2 :])
    first = next(i for i in data if numbers[i] >= min(fewest, 2))
    filled = [cell.strip() for cell in rows[first] if cell.strip()]
    if width > 2 and filled == [str(i) for i in range(len(filled))] and len(filled) >= width - 1:
        return first + 1  # pandas heads nameless columns 0, 1, 2
    below = rows[first + 1] if first + 1 < len(rows) else []
    if any(is_label(cell) and is_value(value) for cell, value in zip(rows[first], below, strict=False)):
        return first + 1  # a header in which some names are numbers
    while first and numbers[first - 1] and not any(map(is_label, rows[first - 1])):
        first -= 1  # rows of data that are short or mostly blank
    return first


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter != " " and line.count(delimiter) >= MAX_COLUMNS:
        raise SackError(f"more than the limit of {MAX_COLUMNS:,} columns")
    if delimiter == " ":
        line = line[: 2**20].strip().lstrip("#% ").replace("\t", " ")
        line = re.sub(r"(?<=\S) (?=[(\[])", "_", line)  # a unit belongs to the name before it
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])[:MAX_COLUMNS]
    except csv.Error:
        return []


def _is_units(row: list[str]) -> bool:
    bare = [tidy(cell).strip("[]()") for cell in row]
    return any(map(is_unit, bare)) and not any(re.match(r"[+-]?[.,]?\d[^/]*$", cell) for cell in bare)


def _with_units(header: Header, lines: list[str], wanted: list[int]) -> Header:
    """Take the wanted columns' units from a row of units, if one follows the header."""
    line = lines[header.lines] if header.lines < len(lines) else ""
    row = _split(line.replace(" [", "  [").replace(" (", "  ("), header.delimiter)
    below = {column: row[column] for column in wanted if column < len(row)}
    if not _is_units(list(below.values())):
        return header
    headings = list(header.headings)
    for column, cell in below.items():
        unit = usual_spelling(tidy(cell).strip("[]()").strip("-"))
        headings[column] = headings[column]._replace(unit=unit or headings[column].unit)
    return header._replace(lines=header.lines + 1, headings=headings)
