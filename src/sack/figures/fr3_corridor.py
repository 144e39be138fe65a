"""Fig. 8: the FR3's hand in a corridor."""

from dataclasses import replace
from string import ascii_lowercase

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from sack.experiments.records import Run
from sack.experiments.results import Results
from sack.figures import marks, scenes
from sack.figures.style import BREACH, Drawing, look, new_figure, panel, stacked

DRAWN = ("sack", "nak", "nk", "sack_plus")
OUTLINES, SWEPT = 3, 150
SIDEWAYS = [1, 0]  # The corridor runs along y, which is drawn across the page.


def _from_above(run: Run) -> Run:
    scene, trace = run.scene, run.trace
    corridor = None if scene.corridor is None else scene.corridor[:, SIDEWAYS]
    footprint = trace.positions[:, None] if trace.footprint is None else trace.footprint
    return replace(
        run,
        scene=replace(scene, paths=[line[:, SIDEWAYS] for line in scene.paths], corridor=corridor),
        traces=[replace(trace, positions=trace.positions[:, SIDEWAYS], footprint=footprint[..., SIDEWAYS])],
    )


def _footprints(ax: Axes, run: Run) -> pd.DataFrame:
    """The area that the hand swept, and its outline at even intervals and where its clearance was least."""
    trace = run.trace
    assert trace.footprint is not None
    swept = slice(None, None, -(-len(trace.time) // SWEPT))
    safe, breached = (sns.light_palette(color, 5)[1] for color in (look(run.controller).color, BREACH))
    tints = [breached if outside else safe for outside in trace.clearance[swept] < 0]
    ax.add_collection(
        PolyCollection(list(trace.footprint[swept]), facecolors=tints, linewidths=0, zorder=1.5), autolim=False
    )
    even = np.linspace(0, len(trace.time) - 1, OUTLINES).astype(int)
    steps = np.unique([*even, np.nan_to_num(trace.clearance).argmin()])
    outlines, unsafe = trace.footprint[steps], trace.clearance[steps] < 0
    edges = [BREACH if outside else look(run.controller).color for outside in unsafe]
    ax.add_collection(PolyCollection(list(outlines), edgecolors=edges, facecolors="none", zorder=2.5), autolim=False)
    corners, (horizontal, vertical) = outlines.shape[1], outlines.reshape(-1, 2).T
    columns = {"time": trace.time[steps].repeat(corners), "unsafe": unsafe.repeat(corners)}
    names = {"controller": run.controller, "case": run.case, "seed": run.seed}
    return pd.DataFrame(names | columns | {"footprint_y": horizontal, "footprint_x": vertical})


def draw(results: Results, experiment: str = "fr3_corridor") -> Drawing:
    names = marks.present(results, experiment, DRAWN)
    cases = [case.name for case in results.config.cases(experiment)]
    rows = results.metrics(experiment)
    rows["clearance_mm"] = 1000 * rows["min_clearance"].mask(rows["diverged"], -np.inf)
    runs = {(name, case): results.runs(experiment, name, case) for name in names for case in cases}
    first = {key: _from_above(group[0]) for key, group in runs.items()}
    figure = new_figure(1.15 * len(names) + 2.2)
    top, bottom = stacked(figure, (1.15 * len(names), 1.7))
    grid = top.subplots(len(names), len(cases), sharex=True, sharey=True, squeeze=False)
    scenes.frame(grid.flat, list(first.values()), reach=0.04)
    grid[0, 0].invert_yaxis()  # From above, with y to the right, x points down the page.
    letters, data = iter(ascii_lowercase), []
    for ax, ((name, case), run) in zip(grid.flat, first.items(), strict=True):
        letter = next(letters)
        scenes.course(ax, run.scene)
        data += [(letter, scenes.path(ax, run)), (letter, _footprints(ax, run))]
        title = f"{marks.label(results, name)}, {case}: {scenes.outcome(runs[name, case])}"
        panel(ax, letter, title, "y (m)" if name == names[-1] else "", "x (m)" if case == cases[0] else "")

    everyone = {name: marks.label(results, name) for name in results.config.controllers_of(experiment)}
    for ax, case in zip(bottom.subplots(1, len(cases), sharex=True, sharey=True, squeeze=False)[0], cases, strict=True):
        letter = next(letters)
        data.append(
            (
                letter,
                marks.dots(ax, rows[rows["case"] == case], "clearance_mm", everyone, worst="left").assign(case=case),
            )
        )
        ax.axvline(0, color=BREACH, linewidth=0.7)
        ax.set_xscale("symlog", linthresh=30, linscale=2)
        ax.set_xticks([-1000, -100, -20, 0, 10, 20, 30])
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set_xlim(1.4 * np.min(rows.loc[~rows["diverged"], "clearance_mm"].to_numpy(), initial=-5), 35)
        panel(ax, letter, f"Every seed, {case}", "Least clearance (mm)")
    marks.legend(figure, results, names, "reference", "unsafe", "diverged")
    return Drawing(figure, marks.tidy(data))
