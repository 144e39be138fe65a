"""What every benchmark shares: its options, its CSV, and its Markdown table."""

import argparse
import csv
import io
import re
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sack.storage.files import write_text

RESULTS = Path(__file__).parent / "results"
DOCUMENT = Path(__file__).parent.parent / "docs" / "performance.md"
Row = dict[str, Any]
Clock = Callable[[], float]


def parser(description: str | None) -> argparse.ArgumentParser:
    """The options of every benchmark."""
    options = argparse.ArgumentParser(description=description)
    options.add_argument(
        "--models", type=Path, help="a folder of PLATFORM.npz (default: the pipeline's, or trained once)"
    )
    options.add_argument("--out", type=Path, default=RESULTS, help="the folder for the CSV files")
    options.add_argument("--docs", action="store_true", help="also replace the tables in docs/")
    options.add_argument(
        "--cpu-time",
        dest="clock",
        action="store_const",
        const=time.thread_time,
        default=time.perf_counter,
        help="time by the thread's CPU clock, for a loaded machine",
    )
    return options


def write_csv(path: Path, rows: Sequence[Row]) -> None:
    """Every column of every row."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(
        {key: f"{cell:.6g}" if isinstance(cell, float) else cell for key, cell in row.items()} for row in rows
    )
    write_text(path, text.getvalue())


def publish(
    options: argparse.Namespace, name: str, rows: Sequence[Row], headings: Mapping[str, str], page: Path = DOCUMENT
) -> None:
    """Write NAME.csv with every column, and print those in `headings` as a table."""
    write_csv(options.out / f"{name}.csv", rows)
    lines = [
        list(headings.values()),
        ["---"] * len(headings),
        *([_cell(row.get(key)) for key in headings] for row in rows),
    ]
    table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    print(table, flush=True)
    if options.docs:
        place = re.compile(rf"(<!-- {name}\.csv -->\n\n)(\|.*\n)*\n*")
        document, found = place.subn(lambda match: match[1] + table + "\n", page.read_text(encoding="utf-8"))
        if not found:
            raise SystemExit(f"{page} has no line <!-- {name}.csv --> to put the table under")
        write_text(page, document)


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if abs(value) >= 10 or not value:
        return f"{value:,.0f}"
    return f"{value:.1f}" if abs(value) >= 1 else f"{value:.2g}" if abs(value) >= 0.01 else f"{value:.0e}"
