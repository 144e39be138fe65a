"""From the authors' arm and network to ours, one change at a time: where each verdict flips."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sack.experiments.results import Results
from sack.experiments.summaries import number
from sack.figures import marks
from sack.figures.style import GOAL, GREY, INK, VERDICT_MARKS, Drawing, new_figure, not_run, panel

TITLES = {
    "C13": ("SACK-N over SACK", "Ratio of RMSEs"),
    "C11": ("SACK's worst shift", "RMSE (m)"),
    "C09": ("Three shapes", "RMSE over its bound"),
    "C12": ("NK's worst shift", "RMSE (m)"),
}


def _claim(ax: Axes, rows: pd.DataFrame, steps: list[str]) -> None:
    """Of a claim with several parts, each is drawn against its own bound. An infinite value lies on the right edge."""
    parts = list(rows["part"].unique())
    scaled = rows[["value", "low", "high", "bound"]].div(rows["bound"] if len(parts) > 1 else 1.0, axis=0)
    marks.log_axis(ax, "x", scaled.to_numpy())
    edge = ax.get_xlim()[1]
    levels = rows["step"].map(steps.index) + 0.25 * (rows["part"].map(parts.index) - (len(parts) - 1) / 2)
    ax.hlines(levels, scaled["low"].clip(upper=edge), scaled["high"].clip(upper=edge), color=INK, linewidth=0.7)
    for level, value, verdict in zip(levels, scaled["value"], rows["verdict"], strict=True):
        ax.plot(min(value, edge), level, markersize=4, linestyle="", clip_on=False, **VERDICT_MARKS[verdict])
        if np.isinf(value):
            ax.annotate("diverged", (edge, level), (-4, 2), textcoords="offset points", ha="right", fontsize=5.5)
    ax.axvline(scaled["bound"].iloc[0], **GOAL)


def draw(results: Results) -> Drawing:
    if (table := results.study("bridge.csv")) is None:
        return not_run("bridge")
    labels = dict(zip(table["step"], table["label"], strict=True))
    claims = sorted(table["id"].unique(), key=lambda name: [*TITLES, name].index(name))
    figure = new_figure(0.3 * len(labels) + 1.0)
    axes = figure.subplots(1, len(claims), sharey=True, squeeze=False, width_ratios=[1.4] + [1] * (len(claims) - 1))[0]
    for ax, letter, claim in zip(axes, "abcdefgh", claims, strict=False):
        _claim(ax, table[table["id"] == claim], list(labels))
        title, unit = TITLES.get(claim, ("", ""))
        panel(ax, letter, f"{claim}\n{title}", unit)
    doses = table.groupby("step")["dose"].first()
    names = [f"{marks.literal(label)}\ndose {number(doses[step], 2)}" for step, label in labels.items()]
    axes[0].set_yticks(range(len(labels)), names)
    axes[0].set_ylim(len(labels) - 0.5, -0.5)
    verdicts = ["reproduced", "partly", "not reproduced"]
    handles = [Line2D([], [], markersize=4, linestyle="", **VERDICT_MARKS[name]) for name in verdicts]
    handles += [Line2D([], [], color=GREY), Line2D([], [], **GOAL)]
    figure.legend(handles, [*verdicts, "95 % interval", "criterion"], loc="outside upper center", ncols=len(handles))
    return Drawing(figure, table)
