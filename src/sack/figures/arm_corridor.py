"""Fig. 3: every controller on the arm in a corridor."""

import pandas as pd
from matplotlib.axes import Axes

from sack.experiments.results import Results
from sack.experiments.summaries import number
from sack.figures import comparison, marks
from sack.figures.style import GREY, INK, Drawing, look, new_figure, panel, stacked

EXPERIMENT = "arm_corridor"


def _step_times(ax: Axes, results: Results) -> pd.DataFrame:
    rows = results.timing().query("experiment == @EXPERIMENT")
    order = [name for name in comparison.DRAWN if name in set(rows["controller"])]
    rows = rows.set_index("controller").loc[order].reset_index()
    middle, period = rows["median_ms"], 1e3 * rows["dt"].max()
    ax.barh([marks.label(results, name) for name in order], middle, color=[look(name).color for name in order])
    ax.hlines(range(len(rows)), rows["p25_ms"], rows["p75_ms"], color=INK, linewidth=0.7)
    for level, (value, end) in enumerate(zip(middle, rows["p75_ms"], strict=True)):
        ax.annotate(number(value, 2), (end, level), (2, 0), textcoords="offset points", va="center", fontsize=6)
    ax.axvline(period, color=GREY, linestyle=":", linewidth=0.7, zorder=0.8)
    marks.log_axis(ax, "x", [middle.min() / 2, 3 * rows["p75_ms"].max(), period])
    ax.invert_yaxis()
    ax.grid(False, axis="y")
    panel(ax, "d", "Time of a step", "ms (dotted: the period)")
    return rows[["controller", "median_ms", "p25_ms", "p75_ms"]]


def draw(results: Results) -> Drawing:
    runs = comparison.load(results, EXPERIMENT)
    figure = new_figure(4.6)
    top, bottom = stacked(figure, (1.0, 1))
    b, c, d = bottom.subplots(1, 3, width_ratios=(1, 1.9, 1))
    data = [
        ("a", comparison.paths(top, results, runs, columns=4, reach=0.15)),
        ("b", comparison.collisions(b, results, EXPERIMENT)),
        ("c", comparison.prediction(c, runs)),
        ("d", _step_times(d, results)),
    ]
    marks.legend(figure, results, list(runs), "reference", "unsafe", "diverged")
    return Drawing(figure, marks.tidy(data))
