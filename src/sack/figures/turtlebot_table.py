"""Table I: the TurtleBot's mean error and unsafe steps, in both frames, beside the paper's."""

from typing import Any

import pandas as pd

from sack.experiments.results import Results
from sack.experiments.summaries import finite_mean, number
from sack.figures.marks import heading
from sack.figures.tables import Table

FRAMES = {"turtlebot_courses": "Robot's frame", "turtlebot_world": "World frame"}
PAPER = {  # Table I of the paper, as a reference: RMSE in metres, and unsafe steps.
    ("open", "sack"): (0.244, 0),
    ("open", "nak"): (1.59, 384),
    ("open", "nk"): (1.26, 76),
    ("closed", "sack"): (0.112, 0),
    ("closed", "nak"): (0.984, 389),
    ("closed", "nk"): (1.329, 669),
}


def _summary(trials: pd.DataFrame) -> dict[str, Any]:
    return {
        "rmse": finite_mean(trials["rmse"]),
        "rmse_sd": trials.loc[~trials["diverged"], "rmse"].std(),
        "unsafe_steps": trials["unsafe_steps"].mean(),
        "trials": len(trials),
        "unsafe_trials": int((trials["unsafe_steps"] > 0).sum()),
        "diverged_trials": int(trials["diverged"].sum()),
        "incomplete_trials": int((~trials["completed"] & ~trials["diverged"]).sum()),
    }


def _error(row: dict[str, Any]) -> str:
    text = number(row["rmse"]) + ("" if pd.isna(row["rmse_sd"]) else f" ± {number(row['rmse_sd'], 2)}")
    counts = [(row["diverged_trials"], "diverged"), (row["incomplete_trials"], "not completed")]
    apart = ", ".join(f"{count}/{row['trials']} {what}" for count, what in counts if count)
    return f"{text} ({apart})" if apart else text


def table(results: Results) -> Table:
    cells: dict[Any, dict[str, str]] = {}
    data = []
    for case in results.config.cases("turtlebot_courses"):
        for name in results.config.controllers_of("turtlebot_courses"):
            paper = PAPER.get((case.name, name))
            line = {"Circuit": case.name, "Controller": heading(results, name)}
            line["Paper: RMSE (m), unsafe steps"] = f"{paper[0]}, {paper[1]}" if paper else ""
            key = {"circuit": case.name, "controller": name}
            if paper:
                data.append({"source": "paper (hardware)", **key, "rmse": paper[0], "unsafe_steps": paper[1]})
            for experiment, frame in FRAMES.items():
                rows = results.metrics(experiment)
                trials = rows[(rows["case"] == case.name) & (rows["controller"] == name)]
                if len(trials):
                    row = _summary(trials)
                    data.append({"source": f"{frame.lower()} (MuJoCo)", **key, **row})
                    line[f"{frame}: RMSE (m)"] = _error(row)
                    in_trials = f"in {row['unsafe_trials']}/{row['trials']} trials"
                    line[f"{frame}: unsafe steps"] = f"{number(row['unsafe_steps'])} ({in_trials})"
            cells[case.name, name] = line
    return Table(pd.DataFrame(cells.values()), pd.DataFrame(data))
