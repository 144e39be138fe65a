"""The panels that Figs. 3 and 7 share: every controller on one course."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from sack.experiments.records import Run
from sack.experiments.results import Results
from sack.figures import marks, scenes
from sack.figures.style import BREACH, panel

__all__ = ["collisions", "has_extras", "load", "paths", "prediction"]

DRAWN = ("sack", "sack_n", "nk", "nak", "ack", "gmpc", "sack_plus", "oracle")
FIVE = ("sack", "nk", "ack", "nak", "gmpc")  # as in the captions of Figs. 3 and 7
COLUMNS = 3
TITLE_CHARACTERS = 116  # across the page


def has_extras(results: Results, experiment: str) -> bool:
    """Whether this is the companion of one of the paper's figures."""
    return bool(results.config.experiment(experiment).extras)


def load(results: Results, experiment: str, papers: Sequence[str], *also: str) -> dict[str, list[Run]]:
    """The runs of `papers`, which the paper's figure shows. Its companion has all of `DRAWN`, and those in `also`."""
    wanted = (*DRAWN, *also) if has_extras(results, experiment) else papers
    return {name: results.runs(experiment, name) for name in marks.present(results, experiment, wanted)}


def paths(area: SubFigure, results: Results, runs: Mapping[str, list[Run]], reach: float) -> pd.DataFrame:
    """Panel (a): a small plot for each controller, and one that compares their clearances."""
    rows = len(runs) // COLUMNS + 1
    axes = list(area.subplots(rows, COLUMNS, squeeze=False).flat)
    scenes.frame(axes[: len(runs)], [run for group in runs.values() for run in group], reach)
    drawn = []
    for index, (ax, (name, group)) in enumerate(zip(axes, runs.items(), strict=False)):
        shown = scenes.tightest(group)
        scenes.course(ax, shown.scene)
        scenes.outlines(ax, group)
        drawn += [scenes.path(ax, run, faint=run is not shown) for run in group]
        letter = r"$\mathbf{(a)}$ " if index == 0 else ""
        title = f"{marks.label(results, name)}: {scenes.outcome(group)}"
        fits = len(title) * COLUMNS <= TITLE_CHARACTERS
        ax.set_title(letter + (title if fits else title.replace(": ", ":\n", 1)), fontsize=6.5)
        ax.set(xlabel="y (m)" * (index + COLUMNS > len(runs)), ylabel="z (m)" * (index % COLUMNS == 0))
    drawn.append(_clearance(axes[len(runs)], runs))
    axes[len(runs)].set_title("Clearance of each", fontsize=6.5)
    for ax in axes[len(runs) + 1 :]:
        ax.set_axis_off()
    return pd.concat(drawn)


def _clearance(ax: Axes, runs: Mapping[str, list[Run]]) -> pd.DataFrame:
    """The distance from being unsafe. Where it spans decades, its scale is logarithmic away from zero."""
    data = marks.bands(ax, runs, lambda run: 1000 * run.trace.clearance, logarithmic=False)
    low, high = data["least"].min(), data["greatest"].max()
    if low < 0.2 * high:
        ax.set_yscale("symlog", linthresh=10, linscale=0.7)
        ax.yaxis.set_major_formatter("{x:g}")
        ax.set_ylim(min(1.5 * low, -3), 1.3 * max(high, 3))
        ax.axhline(0, color=BREACH, linewidth=0.7)
    ax.set(xlabel="Time (s)", ylabel="mm")
    return data


def collisions(ax: Axes, results: Results, experiment: str, papers: Sequence[str]) -> pd.DataFrame:
    """Panel (b). A companion has every controller of the experiment."""
    rows, everyone = results.metrics(experiment), results.config.controllers_of(experiment)
    shown = everyone if has_extras(results, experiment) else marks.present(results, experiment, papers)
    data = marks.dots(ax, rows, "collisions", {name: marks.label(results, name) for name in shown}, rings=False)
    most = max(data["collisions"].max(), 1)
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
