"""How much of SACK+'s gain over SACK comes from options that SACK can have too."""

import math

import pandas as pd

from sack.experiments.results import Results
from sack.experiments.summaries import number, ratio, spread, sweep_errors
from sack.figures import plus_goals
from sack.figures.sack_plus import TASKS
from sack.figures.tables import Table, error_cell

COMPARED = {"sack": "SACK", "sack_equipped": "SACK with those options", "sack_plus": "SACK+"}


def table(results: Results) -> Table:
    rows = pd.concat(map(results.metrics, plus_goals.CONSTRAINED))
    sweep = sweep_errors(results.metrics("arm_mass_sweep").assign(mass_shift=0))  # One shift: all of them are pooled.
    rows = pd.concat([rows.assign(task=rows["experiment"] + "/" + rows["case"]), sweep.assign(task="arm_mass_sweep")])
    data = spread(rows[rows["controller"].isin(COMPARED)], ["task", "controller"])
    lines = []
    for task, label in TASKS.items():
        found = {row.controller: row for row in data[data["task"] == task].itertuples()}
        plain, equipped, plus = (found[name].median if name in found else math.nan for name in COMPARED)
        line = {"Task": label} | {title: error_cell(found[name]) for name, title in COMPARED.items() if name in found}
        ratios = {"SACK+ / SACK": ratio(plus, plain), "SACK+ / SACK with those options": ratio(plus, equipped)}
        lines.append(line | {title: number(value, 2) for title, value in ratios.items()})
    return Table(pd.DataFrame(lines), data)
