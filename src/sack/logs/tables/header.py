"""Find where a table of text starts, its delimiter, and its header row if it has one."""

import csv
import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

from sack.core.errors import SackError
from sack.logs.signals import Request
from sack.logs.tables.cells import Heading, is_comment, is_label, is_unit, is_value, parse_heading, tidy, usual_spelling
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


def find_header(text: str, request: Request) -> Header:
    """The first row that names every wanted column. Failing that, the row above the first row of numbers."""
    if not text or text.isspace():
        raise SackError("the file is empty")
    lines = [match[1] for match in islice(re.finditer(r"([^\n]*)\n?", text), MAX_TITLE_LINES + 30)]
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
            continue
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
    splits = {delimiter: [_split(line, delimiter) for line in lines] for delimiter in ";\t|, "}
    counts = {
        delimiter: [
            0 if is_comment(line.lstrip()) else sum(map(is_value, row)) for line, row in zip(lines, rows, strict=True)
        ]
        for delimiter, rows in splits.items()
    }

    def share_of_numbers(delimiter: str) -> float:
        pairs = zip(counts[delimiter], splits[delimiter], strict=True)
        return sum(count / sum(bool(cell.strip()) for cell in row) for count, row in pairs if count and len(row) > 1)

    delimiter = max(splits, key=share_of_numbers)
    rows, numbers = splits[delimiter], counts[delimiter]
    if not share_of_numbers(delimiter):
        raise SackError("no header row with the columns, and no rows of numbers in two or more columns")
    width = Counter(len(row) for row, count in zip(rows, numbers, strict=True) if count and row[1:]).most_common(1)[0][
        0
    ]
    data = [i for i, row in enumerate(rows) if numbers[i] and len(row) >= width]
    fewest = min(numbers[i] for i in data[len(data) // 2 :])
    first = next(i for i in data if numbers[i] >= min(fewest, 2))
    if [cell.strip() for cell in rows[first] if cell.strip()] == [str(i) for i in range(numbers[first])] and width > 2:
        return Header(
            first + 1, delimiter, rows[first], [parse_heading(cell) for cell in rows[first]]
        )  # as pandas does
    if first + 1 < len(rows) and any(
        is_label(a) and is_value(b) for a, b in zip(*rows[first : first + 2], strict=False)
    ):
        first += 1  # a header in which some names are numbers
    while first and numbers[first - 1] and rows[first - 1][1:] and not any(map(is_label, rows[first - 1])):
        first -= 1  # rows of data that are short or mostly blank
    wide = (i for i in range(first) if len(rows[i]) >= max(width - 1, 2) and "".join(rows[i]).strip())
    above = [i for i in wide if not tidy(lines[i]).startswith("sep=")]  # that line tells Excel the delimiter
    if not above:
        return Header(first, delimiter, [], [Heading(str(i), str(i), None) for i in range(width)])
    number = above[-2] if above[-2:-1] == [above[-1] - 1] and _is_units(rows[above[-1]]) else above[-1]
    header = Header(number + 1, delimiter, rows[number], [parse_heading(cell) for cell in rows[number]])
    return _with_units(header, lines, list(range(len(header.cells))))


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
