"""Fig. 2: SACK on the arm in a corridor with obstacles."""

import numpy as np

from sack.core.arrays import Array
from sack.experiments.records import Run
from sack.experiments.results import Results
from sack.figures import comparison, marks, scenes
from sack.figures.style import BREACH, Drawing, new_figure, panel


def _obstacle_distance(run: Run) -> Array:
    distances = np.linalg.norm(run.trace.positions[:, None] - run.scene.obstacles, axis=2)
    return (distances - run.scene.radii).min(axis=1)


def draw(results: Results) -> Drawing:
    runs = comparison.load(results, "arm_obstacles", ["sack"])
    figure = new_figure(4.0)
    (a, b), (c, d) = figure.subplots(2, 2)

    seed = scenes.tightest(runs["sack"]).seed
    first = [run for group in runs.values() for run in group if run.seed == seed]
    scenes.course(a, first[0].scene)
    scenes.frame([a], first)
    data = [("a", scenes.path(a, run, halo=True)) for run in first]
    panel(a, "a", f"Path (SACK: {scenes.outcome(runs['sack'])})", "y (m)", "z (m)")

    data.append(("b", marks.bands(b, runs, _obstacle_distance, logarithmic=False)))
    b.set_yscale("symlog", linthresh=0.01, linscale=0.6)
    b.set_ylim(min(1.3 * data[-1][1]["least"].min(), -0.003), 1)
    b.yaxis.set_major_formatter("{x:g}")
    b.axhline(0, color=BREACH, linewidth=0.7)
    panel(b, "b", "Distance to the nearest obstacle", "Time (s)", "Distance (m)")

    data.append(("c", comparison.prediction(c, runs)))
    tightened = {name: group for name, group in runs.items() if name.startswith("sack")}
    data.append(("d", marks.bands(d, tightened, lambda run: run.trace.margin)))
    panel(d, "d", "Conformal margin", "Time (s)", r"$\sigma$ (rad)")
    marks.legend(figure, results, list(runs), "reference", "unsafe", "diverged")
    return Drawing(figure, marks.tidy(data))
