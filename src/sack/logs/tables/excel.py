"""Excel workbooks, through openpyxl. A sheet is as untidy as any table, and so is read as delimited text."""

import csv
import io
import warnings
import zipfile
from contextlib import closing, suppress
from dataclasses import replace
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from sack.core.errors import SackError
from sack.logs.signals import Contents, Request, optional_library, refusing_damage, warn
from sack.logs.tables.choice import choose
from sack.logs.tables.delimited import parse_table
from sack.logs.tables.header import MAX_COLUMNS, MAX_TITLE_LINES, find_header
from sack.storage.text import MAX_BYTES

MAX_ROWS = 2**20  # Excel's own limit
MAX_CELLS = 10_000_000


def read_signals(path: Path, request: Request) -> Contents:
    openpyxl = optional_library("openpyxl")
    with refusing_damage("an Excel workbook"), path.open("rb") as file:
        _check_size(file)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions, which hold no data
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
                sheets = {sheet.title: sheet for sheet in book.worksheets}
                titles = _fitting_sheets(sheets, request)
                text = _as_text(sheets[titles[0]])
    contents = parse_table(text, request, path)
    if len(titles) == 1:
        return contents
    warn(f"{path} has {len(titles)} sheets with numbers, and this is {titles[0]!r}. Choose another with `sheet`")
    return replace(contents, guessed=contents.guessed | {"sheet": titles[0]})


def _check_size(file: BinaryIO) -> None:
    """Count the cells in the raw XML, which takes a hundredth of the time that openpyxl needs to reach them."""
    with zipfile.ZipFile(file) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            raise SackError(f"it unpacks to more than the limit of {MAX_BYTES // 2**20} MiB")
        cells = 0
        for name in archive.namelist():
            with archive.open(name) as part:
                while "worksheets/" in name and (block := part.read(2**20)):
                    cells += sum(map(block.count, (b"<c ", b"<c>", b"<c/")))
                    if cells > MAX_CELLS:
                        raise SackError(f"more than the limit of {MAX_CELLS:,} cells")


def _fitting_sheets(sheets: dict[str, Any], request: Request) -> list[str]:
    """The sheet that was named, or those that have the most of the wanted columns."""
    if request.sheet is not None:
        if request.sheet not in list(sheets):
            raise SackError(f"no sheet {request.sheet!r}. The sheets are {', '.join(map(repr, sheets))}")
        return [request.sheet]
    found = {}
    for title, sheet in sheets.items():
        start = _as_text(sheet, MAX_TITLE_LINES + 30)
        with suppress(SackError):
            columns = choose(find_header(start, request).headings, request).columns
            found[title] = len(columns) if request.names else 1
    best = [title for title, count in found.items() if count == max(found.values())] or list(sheets)[:1]
    if len(best) > 1 and request.names and found[best[0]]:
        raise SackError(f"the sheets {', '.join(map(repr, best))} all have the columns: choose one with `sheet`")
    return best if request.names is None else best[:1]


def _as_text(sheet: Any, rows: int | None = None) -> str:
    sheet.reset_dimensions()  # some programs state a sheet's size wrongly
    text, cells, width = io.StringIO(), 0, 0
    writer = csv.writer(text, lineterminator="\n")
    for number, row in enumerate(islice(sheet.iter_rows(values_only=True), rows)):
        width = max(width, len(row))  # a workbook omits the empty cells that end a row
        cells += width if row else 0
        if number >= MAX_ROWS or width > MAX_COLUMNS or cells > MAX_CELLS or text.tell() > MAX_BYTES:
            raise SackError(
                f"sheet {sheet.title!r} is beyond the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns, "
                f"{MAX_CELLS:,} cells or {MAX_BYTES // 2**20} MiB"
            )
        writer.writerow([*map(_cell_text, row), *[""] * (width - len(row))] if row else [])
    return text.getvalue()


def _cell_text(value: Any) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else " ".join(str(value).split())
