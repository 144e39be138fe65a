"""The panels that Figs. 3 and 7 share: every controller on one course."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from sack.experiments.records import Run
from sack.experiments.results import Results
from sack.figures import marks, scenes
from sack.figures.style import panel

__all__ = ["collisions", "load", "paths", "prediction"]

DRAWN = ("sack", "sack_n", "nk", "nak", "ack", "gmpc", "sack_plus", "oracle")
TITLE_CHARACTERS = 116  # across the page


def load(results: Results, experiment: str, *also: str) -> dict[str, list[Run]]:
    return {name: results.runs(experiment, name) for name in marks.present(results, experiment, (*DRAWN, *also))}


def paths(area: SubFigure, results: Results, runs: Mapping[str, list[Run]], columns: int, reach: float) -> pd.DataFrame:
    """Panel (a): one small plot for each controller, with the course of its first seed."""
    axes = area.subplots(-(-len(runs) // columns), columns, sharex=True, sharey=True, squeeze=False)
    scenes.frame(axes.flat, [run for group in runs.values() for run in group], reach)
    drawn = []
    for index, (ax, (name, group)) in enumerate(zip(axes.flat, runs.items(), strict=False)):
        scenes.course(ax, group[0].scene)
        same = [run for run in group if np.array_equal(run.scene.obstacles, group[0].scene.obstacles)]
        drawn += [scenes.path(ax, run, faint=run is not group[0]) for run in same]
        letter = r"$\mathbf{(a)}$ " if index == 0 else ""
        title = f"{marks.label(results, name)}: {scenes.outcome(group)}"
        fits = len(title) * columns <= TITLE_CHARACTERS
        ax.set_title(letter + (title if fits else title.replace(": ", ":\n", 1)), fontsize=6.5)
    for ax in axes.flat[len(runs) :]:
        ax.set_axis_off()
    for ax in axes.flat[max(len(runs) - columns, 0) : len(runs)]:
        ax.set_xlabel("y (m)")
        ax.tick_params(labelbottom=True)
    for ax in axes[:, 0]:
        ax.set_ylabel("z (m)")
    return pd.concat(drawn)


def collisions(ax: Axes, results: Results, experiment: str) -> pd.DataFrame:
    """Panel (b), with every controller of the experiment."""
    rows = results.metrics(experiment)
    names = {name: marks.label(results, name) for name in results.config.controllers_of(experiment)}
    data = marks.dots(ax, rows, "collisions", names, rings=False)
    most = max(rows["collisions"].max(), 1)
    ax.set_xlim(-0.06 * most, 1.12 * most)
    ax.locator_params(axis="x", integer=True, nbins=5)
    panel(ax, "b", "Collisions", "Entries into the unsafe set")
    return data


def prediction(ax: Axes, runs: Mapping[str, list[Run]]) -> pd.DataFrame:
    """Panel (c). The true-plant MPC learns no model, so it is left out."""
    learned = {name: group for name, group in runs.items() if name in DRAWN and name != "oracle"}
    data = marks.bands(ax, learned, lambda run: np.max([trace.e_dyn for trace in run.traces], axis=0))
    panel(ax, "c", "Prediction error", "Time (s)", r"$e_\mathrm{dyn}$ (state units)")
    return data
