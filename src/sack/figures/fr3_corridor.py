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
from sack.figures import comparison, marks, scenes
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


def _every_seed(ax: Axes, results: Results, experiment: str, case: str) -> pd.DataFrame:
    rows = results.metrics(experiment)
    rows["clearance_mm"] = 1000 * rows["min_clearance"].mask(rows["diverged"], -np.inf)
    everyone = {name: marks.label(results, name) for name in results.config.controllers_of(experiment)}
    data = marks.dots(ax, rows[rows["case"] == case], "clearance_mm", everyone, worst="left")
    ax.axvline(0, color=BREACH, linewidth=0.7)
    ax.set_xscale("symlog", linthresh=30, linscale=2)
    ax.set_xticks([-1000, -100, -20, 0, 10, 20, 30])
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_xlim(1.4 * np.min(rows.loc[~rows["diverged"], "clearance_mm"].to_numpy(), initial=-5), 35)
    return data.assign(case=case)


def draw(results: Results, experiment: str = "fr3_corridor") -> Drawing:
    names = marks.present(results, experiment, DRAWN)
    cases = [case.name for case in results.config.cases(experiment)]
    runs = {(name, case): results.runs(experiment, name, case) for case in cases for name in names}
    shown = {key: _from_above(scenes.tightest(group)) for key, group in runs.items()}
    extras = comparison.has_extras(results, experiment)
    figure = new_figure(1.95 * len(cases) + 0.4 + 2.0 * extras)
    top, *bottom = stacked(figure, (1.95 * len(cases), *[2.0] * extras))
    grid = top.subplots(2 * len(cases), len(names), squeeze=False, height_ratios=(1.5, 1) * len(cases))
    plans, strips = list(grid[::2].flat), list(grid[1::2].flat)
    scenes.frame(plans, list(shown.values()), reach=0.04)
    letters, data, errors = iter(ascii_lowercase), [], []
    for plan, strip, ((name, case), run) in zip(plans, strips, shown.items(), strict=True):
        letter, first = next(letters), name == names[0]
        plan.invert_yaxis()  # From above, with y to the right, x points down the page.
        scenes.course(plan, run.scene)
        data += [(letter, scenes.path(plan, run)), (letter, _footprints(plan, run))]
        title = f"{marks.label(results, name)}, {case}\n{scenes.outcome(runs[name, case])}"
        panel(plan, letter, title, "y (m)", "x (m)" * first)
        errors.append(
            marks.bands(strip, {name: runs[name, case]}, lambda run: 1000 * run.trace.error, logarithmic=False)
        )
        data.append((letter, errors[-1].assign(case=case)))
        strip.set(xlabel="Time (s)", ylabel="Error (mm)" * first)
    for strip in strips:
        marks.log_axis(strip, "y", pd.concat(errors)["median"].quantile([0.01, 1]))
    if extras:
        axes = bottom[0].subplots(1, len(cases), sharex=True, sharey=True, squeeze=False)[0]
        for ax, letter, case in zip(axes, letters, cases, strict=False):
            data.append((letter, _every_seed(ax, results, experiment, case)))
            panel(ax, letter, f"Every seed, {case}", "Least clearance (mm)")
    marks.legend(figure, results, names, "reference", "unsafe", "diverged")
    return Drawing(figure, marks.tidy(data))
