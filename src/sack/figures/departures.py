"""Which of our departures from the paper the method needs."""

import pandas as pd

from sack.experiments.results import Results
from sack.experiments.summaries import number
from sack.figures import marks
from sack.figures.tables import Table


def _cell(rows: pd.DataFrame) -> str:
    failed = rows.loc[rows["starred"] & (rows["verdict"] != "reproduced"), "id"]
    return number(rows["rmse"].iloc[0]) + (f"; fails {', '.join(failed)}" if len(failed) else "")


def table(results: Results) -> Table:
    data, study = results.study("departures.csv"), results.config.sensitivity
    if data is None:
        nothing = pd.DataFrame({"Undone": ["Not run: ./reproduce departures makes this table"]})
        return Table(nothing, nothing)
    labels = {name: each.label for name, each in study.departures.items()} if study else {}
    lines = [
        {"Undone": labels.get(str(name), name)}
        | {marks.robot(str(robot)): _cell(rows) for robot, rows in own.groupby("robot", sort=False)}
        for name, own in data.groupby("departure", sort=False)
    ]
    own_run = results.made_here("departures.csv")
    return Table(pd.DataFrame(lines), data, "" if own_run else "It was not run here, and is the committed result.")
