"""What a run that has succeeded says at its end."""

import csv
from collections import Counter
from pathlib import Path

__all__ = ["summary_of"]


def summary_of(results: Path, quick: bool) -> list[str]:
    """A line for the verdicts and one for the report, where this folder has them."""
    lines = []
    if (results / "claims.csv").exists():
        with (results / "claims.csv").open(encoding="utf-8", newline="") as file:
            verdicts = Counter(row["verdict"] for row in csv.DictReader(file))
        counts = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common())
        lines.append(f"Verdicts: {counts}." + " A quick run is too short for them to mean anything." * quick)
    if (results / "report.html").exists():
        lines.append(f"The report is {(results / 'report.html').resolve()}")
    return lines
