"""SACK+ with only the positions measured, beside SACK+ with the whole state."""

import pandas as pd

from sack.experiments.results import Results
from sack.experiments.summaries import number
from sack.figures.tables import Table


def table(results: Results) -> Table:
    rows = results.long_metrics("positions_only")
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
    return Table(pd.DataFrame(lines), rows)
