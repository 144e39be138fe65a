"""Fig. 10: the TurtleBot's mean path, and its spread along the path's normal."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from sack.experiments.curves import arc_length
from sack.experiments.records import Run
from sack.experiments.results import Results
from sack.figures import marks, scenes
from sack.figures.style import BREACH, GREY, Drawing, look, new_figure, panel

EXPERIMENT = "turtlebot_courses"


def mean_path(runs: Sequence[Run]) -> pd.DataFrame:
    """At each step: the mean position, and the mean and standard deviation of the offset along the reference's normal.

    The runs share one reference and none has diverged.
    """
    reference, positions = runs[0].trace.reference, np.array([run.trace.positions for run in runs])
    normal = scenes.normals(runs[0].scene.paths[0])[: len(reference)]
    offsets = np.einsum("rtd,td->rt", positions - reference, normal)
    return pd.DataFrame(
        {
            "distance": arc_length(reference),
            **dict(zip(("x", "y"), positions.mean(axis=0).T, strict=True)),
            **dict(zip(("normal_x", "normal_y"), normal.T, strict=True)),
            "offset": offsets.mean(axis=0),
            "sd": offsets.std(axis=0, ddof=min(1, len(runs) - 1)),
            "unsafe_runs": np.sum([run.trace.clearance < 0 for run in runs], axis=0),
        }
    )


def _draw_mean(plan: Axes, side: Axes, name: str, table: pd.DataFrame) -> None:
    color, _, dashes = look(name)
    mean, width = table[["x", "y"]].to_numpy(), table[["normal_x", "normal_y"]].mul(table["sd"], axis=0).to_numpy()
    plan.fill(*np.vstack([mean + width, (mean - width)[::-1]]).T, color=color, alpha=0.25, linewidth=0, zorder=2.5)
    plan.plot(*mean.T, color=color, linestyle=dashes, zorder=3)
    along, offset, sd = table["distance"], table["offset"], table["sd"]
    side.fill_between(along, offset - sd, offset + sd, color=color, alpha=0.2, linewidth=0)
    side.plot(along, offset, color=color, linestyle=dashes)
    unsafe = (table["unsafe_runs"] > 0).to_numpy()
    for ax, (x, y) in ((plan, mean[unsafe].T), (side, (along[unsafe], offset[unsafe]))):
        ax.scatter(x, y, s=6, color=BREACH, linewidths=0, zorder=1.8)


def draw(results: Results) -> Drawing:
    names = marks.present(results, EXPERIMENT, ("sack", "sack_plus"))
    figure = new_figure(4.3)
    plans, sides = figure.subplots(2, 2, height_ratios=(1.7, 1))
    data = []
    for case, plan, side, letter in zip(("open", "closed"), plans, sides, "ab", strict=True):
        runs = {name: results.runs(EXPERIMENT, name, case) for name in names}
        scenes.course(plan, runs["sack"][0].scene, obstacles=False)
        for run in runs["sack"]:
            for centre, radius in zip(run.scene.obstacles, run.scene.radii, strict=True):
                plan.add_patch(Circle(tuple(centre), radius, facecolor="#ececec", edgecolor="none", zorder=1))
        scenes.outlines(plan, runs["sack"])
        for name, group in runs.items():
            if finished := [run for run in group if not run.metrics["diverged"]]:
                table = mean_path(finished)
                _draw_mean(plan, side, name, table)
            else:
                table = pd.DataFrame({"distance": [np.nan]})
            data.append((letter, table.assign(controller=name, case=case, diverged_runs=len(group) - len(finished))))
        counts = "\n".join(f"{marks.label(results, name)}: {scenes.outcome(group)}" for name, group in runs.items())
        panel(plan, letter, f"{case.capitalize()} circuit", "x (m)", "y (m)")
        plan.set_title(counts, loc="right", fontsize=6)
        plan.set_adjustable("datalim")
        side.axhline(0, color=GREY, linestyle=(0, (3, 2)), linewidth=0.6)
        side.set(xlabel="Distance along the reference (m)", ylabel="Offset to the left (m)")
    marks.legend(figure, results, names, "reference", "unsafe")
    return Drawing(figure, marks.tidy(data))
