"""Forecast errors on five real machines: ARX, the paper's model and SACK+'s, frozen and adapting."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from sack.core.errors import SackError
from sack.experiments.results import Results
from sack.experiments.studies.machines.layout import LABELS
from sack.experiments.summaries import number
from sack.figures.style import GREY, Drawing, look, new_figure, panel
from sack.figures.tables import Table

MODELS = {"arx": "ARX", "sack": "SACK", "sack_plus": "SACK+"}
CONDITIONS = {"recorded": "As recorded", "stronger": "Inputs 30 % stronger"}
MODES: dict[bool, tuple[str, Any]] = {False: ("frozen", (0, (3, 1.5))), True: ("adapting", "-")}
SHOWN = (0.05, 50.0)  # Of the ratio to ARX's error.


def load(results: Results) -> pd.DataFrame:
    """With each error's `ratio` to frozen ARX's, under the same condition and as far ahead."""
    if (rows := results.study("machines.csv")) is None:
        raise SackError("there is no machines.csv: run ./reproduce machines")
    keys = ["machine", "condition", "steps_ahead"]
    yardstick = rows[(rows["model"] == "arx") & ~rows["adapts"]].set_index(keys)["error"].rename("arx")
    return rows.assign(ratio=rows["error"] / rows.join(yardstick, on=keys)["arx"])


def draw(results: Results) -> Drawing:
    rows, figure = load(results), new_figure(3.6)
    axes = figure.subplots(len(CONDITIONS), len(LABELS), sharey=True, sharex="col")
    colours = {name: GREY if name == "arx" else look(name).color for name in MODELS}
    for (condition, title), row in zip(CONDITIONS.items(), axes, strict=True):
        for letter, (machine, label), ax in zip("abcde", LABELS.items(), row, strict=True):
            own = rows[(rows["machine"] == machine) & (rows["condition"] == condition)]
            for (name, adapts), line in own.groupby(["model", "adapts"], sort=False):
                ax.plot(line["look_ahead"], line["ratio"], color=colours[name], linestyle=MODES[adapts][1])
            ax.set(yscale="log", ylim=SHOWN, xlim=(0, None))
            if condition == "recorded":
                panel(ax, letter, label)
            else:
                ax.set_xlabel("Look-ahead (s)")
        row[0].set_ylabel(f"{title}:\nerror over frozen ARX's")
    handles = [
        Line2D([], [], color=colours[name], linestyle=style, label=f"{label}, {mode}")
        for name, label in MODELS.items()
        for mode, style in MODES.values()
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))
    return Drawing(figure, rows.drop(columns=["credit", "licence"]))


def table(results: Results) -> Table:
    rows = load(results)
    last = rows[rows["steps_ahead"] == rows.groupby("machine")["steps_ahead"].transform("max")]
    lines = []
    for condition, title in CONDITIONS.items():
        own = last[last["condition"] == condition]
        for machine, label in LABELS.items():
            each = own[own["machine"] == machine]
            facts = {
                "Steps ahead": str(each["steps_ahead"].iloc[0]),
                "ARX, frozen: error": number(each["error"].iloc[0]),
            }
            facts["SACK+'s history"] = str(each["history"].iloc[-1])
            lines.append({"Condition": title, "Machine": label} | facts | _ratios(each))
        lines.append({"Condition": title, "Machine": "Geometric mean"} | _ratios(own))
    credits = "; ".join(
        f"{LABELS[row.machine]}: {row.credit} ({row.licence})" for row in last.drop_duplicates("machine").itertuples()
    )
    own_run = results.made_here("machines.csv")
    remark = (
        f"{'' if own_run else 'It was not run here, and is the committed result. '}The data are by others. {credits}."
    )
    return Table(pd.DataFrame(lines), last, remark)


def _ratios(rows: pd.DataFrame) -> dict[str, str]:
    means = rows.groupby(["model", "adapts"], sort=False)["ratio"].agg(lambda ratios: np.exp(np.log(ratios).mean()))
    return {
        f"{MODELS[name]}, {MODES[adapts][0]}": number(ratio, 2) if np.isfinite(ratio) else "diverged"
        for (name, adapts), ratio in means.items()
        if adapts or name != "arx"
    }
