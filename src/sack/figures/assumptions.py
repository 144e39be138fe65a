"""For each robot, which of the theory's assumptions held in SACK's runs."""

from typing import Any

import numpy as np
import pandas as pd

from sack.experiments.results import Results
from sack.experiments.summaries import median, number, pooled_coverage
from sack.figures.tables import Table

ROBOTS = {
    "3R arm": ("arm_obstacles", "arm_corridor"),
    "Quadrotor": ("quad_pair", "quad_obstacles"),
    "FR3": ("fr3_corridor",),
    "TurtleBot": ("turtlebot_courses",),
}
COVERAGE = 0.97  # As in claim C23.


def _measure(runs: pd.DataFrame) -> dict[str, Any]:
    return {
        "runs": len(runs),
        "diverged_runs": int(runs["diverged"].sum()),
        "regressor_dim": int(runs["regressor_dim"].max()),
        **{key: median(runs[key].dropna()) for key in ("gramian_rank", "gramian_condition", "contraction")},
        "coverage": pooled_coverage(runs),
        "slack_share": np.average(runs["slack_share"], weights=runs["steps"]),
        "failed_solves": int(runs["failures"].sum()),
    }


def _words(row: dict[str, Any]) -> dict[str, str]:
    def judged(text: str, held: bool) -> str:
        return f"{text} ({'held' if held else 'did not hold'})"

    rank, size = row["gramian_rank"], row["regressor_dim"]
    return {
        "Runs": f"{row['runs']}" + (f" ({row['diverged_runs']} diverged)" if row["diverged_runs"] else ""),
        "Gramian of full rank": judged(f"{number(rank)} of {size}", rank >= size),
        "Its condition number": number(row["gramian_condition"]),
        "Contraction factor below 1": judged(number(row["contraction"], 6), row["contraction"] < 1),
        f"Coverage of at least {COVERAGE}": judged(number(row["coverage"], 4), row["coverage"] >= COVERAGE),
        "No step with slack": judged(f"{number(100 * row['slack_share'], 2)} % of steps", row["slack_share"] == 0),
        "Failed solves": f"{row['failed_solves']}",
    }


def table(results: Results) -> Table:
    rows = {
        robot: _measure(pd.concat(map(results.metrics, experiments)).query("controller == 'sack'"))
        for robot, experiments in ROBOTS.items()
    }
    cells = pd.DataFrame({robot: _words(row) for robot, row in rows.items()}).reset_index(names="Assumption")
    return Table(cells, pd.DataFrame([{"robot": robot, **row} for robot, row in rows.items()]))
