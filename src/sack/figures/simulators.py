"""MuJoCo and Gazebo side by side."""

import math
from typing import Any

import pandas as pd

from sack.experiments.results import Results
from sack.experiments.studies.gazebo.layout import SIMULATORS
from sack.experiments.summaries import number
from sack.figures.tables import Table

QUANTITIES = {"open loop": ": move (mm)", "bags": ": error (mm)", "error": ": SACK's RMSE (mm)", "verdict": ""}


def _cells(row: Any) -> dict[str, str]:
    line = {"Compared": f"{row.subject}{QUANTITIES[row.kind]}"}
    if row.kind == "verdict":
        return line | {"MuJoCo": row.mujoco, "Gazebo": row.gazebo}
    if math.isnan(float(row.mujoco)):
        return line | {"Remark": "needs ./reproduce download_logs" if row.kind == "bags" else ""}
    line |= {"MuJoCo": number(float(row.mujoco)), "Gazebo": number(float(row.gazebo))}
    remarks = {"open loop": f"{number(row.apart)} apart", "bags": f"{number(row.mujoco_lag)} with the fitted lag"}
    return line | {"Remark": remarks.get(row.kind, "")}


def table(results: Results) -> Table:
    data = results.study(SIMULATORS)
    if data is None:
        nothing = pd.DataFrame({"Compared": ["Not run: ./reproduce gazebo makes this table"]})
        return Table(nothing, nothing)
    cells = pd.DataFrame(map(_cells, data.itertuples()), columns=["Compared", "MuJoCo", "Gazebo", "Remark"])
    own_run = results.made_here(SIMULATORS)
    return Table(cells, data, "" if own_run else "It was not run here, and is the committed result.")
