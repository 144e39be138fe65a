"""Fig. 6: two quadrotors that must keep apart."""

import numpy as np

from sack.core.arrays import Array
from sack.experiments.records import Run
from sack.experiments.results import Results
from sack.figures import comparison, marks, scenes
from sack.figures.style import BREACH, GREY, Drawing, look, new_figure, panel


def _distance(run: Run) -> Array:
    return np.linalg.norm(run.traces[0].positions - run.traces[1].positions, axis=1)


def draw(results: Results) -> Drawing:
    runs = comparison.load(results, "quad_pair", ["sack"])
    figure = new_figure(4.7)
    axes = figure.subplot_mosaic("aa;bc", height_ratios=(1.45, 1))
    a, b, c = (axes[letter] for letter in "abc")

    run, color, data = runs["sack"][0], look("sack").color, []
    scenes.course(a, run.scene)
    scenes.frame([a], [run], reach=0.05)
    closest = _distance(run).argmin()
    for agent, trace in enumerate(run.traces):
        data.append(("a", scenes.path(a, run, agent=agent)))
        a.plot(*trace.positions[0], marker="s", color=color)
        a.annotate(
            f"start {agent + 1}",
            trace.positions[0],
            (0, 5),
            textcoords="offset points",
            ha="right" if agent else "left",
        )
    pair = np.array([trace.positions[closest] for trace in run.traces])
    a.plot(*pair.T, marker="o", color=GREY, markerfacecolor="white", markeredgecolor=color, zorder=5)
    title = f"SACK's paths ({scenes.outcome(runs['sack'])}); circles mark the closest approach"
    panel(a, "a", title, "y (m)", "z (m)")

    data.append(("b", marks.bands(b, runs, _distance, logarithmic=False)))
    threshold = run.scene.separation or 0.0
    marks.log_axis(b, "y", [threshold, data[-1][1]["least"].min(), data[-1][1]["median"].max()])
    b.axhline(threshold, color=BREACH, linewidth=0.7)
    b.text(0.01, threshold, "threshold", transform=b.get_yaxis_transform(), va="bottom", color=BREACH, fontsize=6)
    panel(b, "b", "Distance between the two", "Time (s)", "Distance (m)")

    data.append(("c", comparison.prediction(c, runs)))
    marks.legend(figure, results, list(runs), "reference", "unsafe", "diverged")
    return Drawing(figure, marks.tidy(data))
