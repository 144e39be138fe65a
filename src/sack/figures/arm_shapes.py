"""Fig. 4: the arm tracing three shapes."""

from dataclasses import replace
from string import ascii_lowercase

import numpy as np

from sack.experiments.records import Run
from sack.experiments.results import Results
from sack.experiments.summaries import number, spread
from sack.figures import marks, scenes
from sack.figures.style import Drawing, new_figure

EXPERIMENT = "arm_shapes"
DRAWN = ("sack", "nk", "ack", "nak", "sack_plus", "oracle")
ELEVATION = np.radians(15)  # Seen level, the helix would be a zigzag.


def _from_above(run: Run) -> Run:
    """The run as a camera sees it that looks along x, from a little above."""
    centre = np.array([run.scene.paths[0][:, 0].mean(), 0, 0])
    view = np.array([[0, 1, 0], [np.sin(ELEVATION), 0, np.cos(ELEVATION)]]).T
    scene = replace(run.scene, paths=[(line - centre) @ view for line in run.scene.paths])
    return replace(run, scene=scene, traces=[replace(run.trace, positions=(run.trace.positions - centre) @ view)])


def draw(results: Results) -> Drawing:
    names = marks.present(results, EXPERIMENT, DRAWN)
    shapes = [case.name for case in results.config.cases(EXPERIMENT)]
    errors = spread(results.metrics(EXPERIMENT), ["case", "controller"])
    first = {name: results.runs(EXPERIMENT, name, seed=results.config.first_seed) for name in names}
    figure = new_figure(1.65 * len(shapes) + 0.5)
    grid = figure.subplots(len(shapes), len(names), sharex="row", sharey="row", squeeze=False)
    data = [("rmse", errors[errors["controller"].isin(names)])]
    for letter, shape, axes in zip(ascii_lowercase, shapes, grid, strict=False):
        runs = [_from_above(run) for name in names for run in first[name] if run.case == shape]
        scenes.frame(axes, runs, reach=0.15)
        for ax, run in zip(axes, runs, strict=True):
            scenes.course(ax, run.scene)
            data.append((shape, scenes.path(ax, run)))
            row = errors.set_index(["case", "controller"]).loc[shape, run.controller]
            middle, least, greatest = (number(1000 * row[key]) for key in ("median", "least", "greatest"))
            value = f"RMSE {middle} mm" if np.isfinite(row["median"]) else "diverged"
            lost = f"{row['diverged_runs']:.0f}/{row['runs']:.0f} diverged"
            detail = lost if row["diverged_runs"] else f"{least} to {greatest}"
            heading = f"{marks.label(results, run.controller)}\n" if shape == shapes[0] else ""
            ax.set_title(f"{heading}{value}\n({detail})", loc="center", fontsize=6.5)
            ax.locator_params(nbins=3)
        axes[0].set_ylabel(rf"$\mathbf{{({letter})}}$ {marks.literal(shape.capitalize())}" + "\nheight (m)")
    for ax in grid[-1]:
        ax.set_xlabel("y (m)")
    marks.legend(figure, results, names, "reference", "diverged")
    return Drawing(figure, marks.tidy(data))
