"""SACK+ with only the positions measured, beside SACK+ with the whole state."""

import pandas as pd

from sack.core.errors import SackError
from sack.experiments.results import Results
from sack.experiments.summaries import number
from sack.figures.tables import Table

STUDY = "metrics/positions_only.csv"


def table(results: Results) -> Table:
    if (rows := results.study(STUDY)) is None:
        raise SackError(f"there is no {STUDY}: run ./reproduce positions_only")
    lines = []
    for (case, controller), runs in rows.groupby(["case", "controller"], sort=False):
        robot, _, measured = str(case).partition("_")
        lines.append(
            {
                "Robot": robot.capitalize(),
                "Measured": measured.replace("_", " "),
                "Controller": results.label(str(controller)),
                "Completed": f"{runs['completed'].sum()} of {len(runs)}",
                "RMSE (m)": number(runs["rmse"].median()),
                "Unsafe steps": str(runs["unsafe_steps"].sum()),
                "Least clearance (m)": number(runs["min_clearance"].min()),
                "Input variation": number(runs["input_variation"].median(), 2),
            }
        )
    own_run = (results.config.results / STUDY).is_file()
    return Table(pd.DataFrame(lines), rows, "" if own_run else "It was not run here, and is the committed result.")
