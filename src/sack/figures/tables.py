"""Write a table as CSV (its numbers), and as Markdown and LaTeX (its cells). Text stays text in all three."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.experiments.summaries import number
from sack.figures.latex import latex_table
from sack.figures.registry import Artifact, run_note
from sack.storage.files import write_text

__all__ = ["Table", "error_cell", "write_csv", "write_table"]


class Table(NamedTuple):
    """`cells` are for people, and `data` holds the same numbers for programs. `remark` joins the caption."""

    cells: pd.DataFrame
    data: pd.DataFrame
    remark: str = ""


def error_cell(row: Any) -> str:
    """A row of `summaries.spread` in words: its median, and how many runs were unsafe or diverged."""
    counts = [(row.unsafe_runs, "unsafe"), (row.diverged_runs, "diverged")]
    trouble = ", ".join(f"{count}/{row.runs} {kind}" for count, kind in counts if count)
    return number(row.median) + (f" ({trouble})" if trouble else "")


def write_csv(path: Path, data: pd.DataFrame) -> None:
    """Numbers keep six significant digits."""

    def cell(value: Any) -> Any:
        if value is pd.NA or value is None:
            return math.nan
        if isinstance(value, float) and math.isfinite(value):
            return int(value) if value.is_integer() and abs(value) < 1e15 else float(f"{value:.6g}")
        return value

    columns = list(data.columns)
    rows = data.itertuples(index=False, name=None)
    write_rows(path, [dict(zip(columns, map(cell, row), strict=True)) for row in rows])


def write_table(table: Table, item: Artifact, config: Config, files: list[Path]) -> None:
    csv, markdown, latex = files
    caption = " ".join(filter(None, [item.caption(config), table.remark, run_note(config)]))
    rows = [[str(cell) for cell in row] for row in [table.cells.columns, *table.cells.fillna("").to_numpy()]]
    write_csv(csv, table.data)
    write_text(markdown, _markdown(rows, item.title, caption))
    write_text(latex, latex_table(rows, item.name, caption))


def _markdown(rows: list[list[str]], title: str, caption: str) -> str:
    def escape(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", " ".join(text.split()))

    lines = ["| " + " | ".join(map(escape, row)) + " |" for row in rows]
    lines.insert(1, "|" + " --- |" * len(rows[0]))
    return "\n".join([f"**{escape(title)}.** {escape(caption)}", "", *lines, ""])
