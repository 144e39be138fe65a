"""Every controller on the paper's tasks, with what its RMSE does not show."""

import pandas as pd

from sack.experiments.results import Results
from sack.experiments.summaries import median, number, spread
from sack.figures import marks
from sack.figures.registry import ARTIFACTS
from sack.figures.tables import Table, error_cell

KEYS = ["experiment", "case", "controller"]


def table(results: Results) -> Table:
    sources = ARTIFACTS["table_controllers"].sources
    experiments = [*sources.experiments, *(name for name in sources.if_defined if name in results.experiments)]
    rows = pd.concat(map(results.metrics, experiments), ignore_index=True)
    effort = rows.groupby(KEYS, sort=False)[["saturated_share", "input_variation"]].agg(median)
    data = spread(rows, KEYS).join(effort, on=KEYS)
    data = pd.concat([task for _, task in data.groupby(KEYS[:2], sort=False)])
    cells = [
        {
            "Task": row.experiment + ("" if row.case == "main" else f", {row.case}"),
            "Controller": marks.heading(results, row.controller),
            "RMSE (m)": error_cell(row),
            "Saturated steps (%)": number(100 * row.saturated_share),
            "Change in a step (%)": number(100 * row.input_variation, 2),
        }
        for row in data.itertuples()
    ]
    return Table(pd.DataFrame(cells), data)
