"""Fig. 3: every controller on the arm in a corridor."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from sack.experiments.results import Results
from sack.experiments.summaries import number
from sack.figures import comparison, marks
from sack.figures.style import GREY, Drawing, look, new_figure, panel, stacked

EXPERIMENT = "arm_corridor"
BOX = {"whislo": "p1_ms", "q1": "p25_ms", "med": "median_ms", "q3": "p75_ms", "whishi": "p99_ms"}


def _step_times(ax: Axes, results: Results) -> pd.DataFrame:
    rows = results.timing().query("experiment == @EXPERIMENT")
    order = [name for name in marks.present(results, EXPERIMENT, comparison.DRAWN) if name in set(rows["controller"])]
    rows = rows.set_index("controller").loc[order]
    boxes = rows[list(BOX.values())].set_axis(list(BOX), axis=1)
    for level, (name, box) in enumerate(boxes.iterrows()):
        line = {"color": look(str(name)).color, "linewidth": 0.7}
        styles: dict[str, Any] = {"boxprops": line, "whiskerprops": line, "capprops": line, "medianprops": line}
        ax.bxp([box.to_dict()], [level], widths=0.6, orientation="horizontal", showfliers=False, **styles)
        ax.annotate(
            number(box["med"], 2), (box["whishi"], level), (2, 0), textcoords="offset points", va="center", fontsize=6
        )
    ax.set_yticks(range(len(order)), [marks.label(results, name) for name in order])
    period = 1e3 * rows["dt"].max()
    ax.axvline(period, color=GREY, linestyle=":", linewidth=0.7, zorder=0.8)
    marks.log_axis(ax, "x", [boxes["whislo"].min(), 3 * boxes["whishi"].max(), period])
    ax.set_ylim(len(order) - 0.5, -0.5)
    ax.grid(False, axis="y")
    panel(ax, "d", "Time of a step", "ms (dotted: the period)")
    return rows[list(BOX.values())].reset_index()


def draw(results: Results) -> Drawing:
    runs = comparison.load(results, EXPERIMENT, comparison.FIVE)
    height = 1.3 * (len(runs) // comparison.COLUMNS + 1)
    figure = new_figure(height + 2.3)
    top, bottom = stacked(figure, (height, 2.0))
    b, c, d = bottom.subplots(1, 3, width_ratios=(1, 1.9, 1.2))
    data = [
        ("a", comparison.paths(top, results, runs, reach=0.15)),
        ("b", comparison.collisions(b, results, EXPERIMENT, comparison.FIVE)),
        ("c", comparison.prediction(c, runs)),
        ("d", _step_times(d, results)),
    ]
    marks.legend(figure, results, list(runs), "reference", "unsafe", "diverged")
    return Drawing(figure, marks.tidy(data))
