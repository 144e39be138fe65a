"""The benefit of exploration against its dose, at each sampled point, on our arm and on the authors'."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sack.audit.claims.spec import Claim, load_claims
from sack.audit.sensitivity.robustness import LEAST_DOSE, dosed_points
from sack.experiments.results import Results
from sack.figures import marks
from sack.figures.style import GOAL, GREY, PALETTE, Drawing, new_figure, not_run, panel

ARMS = {"Our arm": "sensitivity.csv", "The authors' arm": "authors/sensitivity.csv"}
MARKS: dict[str, dict[str, Any]] = {
    "SACK meets C11": {"marker": "o", "color": PALETTE[0]},
    "SACK fails C11": {"marker": "o", "color": PALETTE[1], "fillstyle": "none"},
}
WIDEST = 1e3  # A benefit beyond this, either way, is drawn at the edge.


def _points(ax: Axes, points: pd.DataFrame, claim: Claim) -> str:
    shown = points.assign(benefit=points["benefit"].clip(1 / WIDEST, WIDEST))
    for marked, style in zip((False, True), MARKS.values(), strict=True):
        rows = shown[shown["marked"] == marked]
        ax.plot(rows["dose"], rows["benefit"], linestyle="", markersize=3.5, markeredgewidth=0.7, **style)
    ax.axhline(claim.parts[0].bound, **GOAL)
    ax.axhline(1, color=GREY, linewidth=0.6)
    ax.axvline(LEAST_DOSE, color=GREY, linestyle=":", linewidth=0.7)
    dosed = points[points["dose"] >= LEAST_DOSE]
    return f"holds at {points['holds'].sum()} of {len(points)} points, and {dosed['holds'].sum()} of {len(dosed)} dosed"


def draw(results: Results) -> Drawing:
    claim = next((each for each in load_claims(results.criteria) if each.on_exploration), None)
    samples = {arm: results.study(name) for arm, name in ARMS.items()}
    arms = {
        arm: dosed_points(sample, claim)
        for arm, sample in samples.items()
        if claim is not None and sample is not None and "dose" in sample
    }
    if claim is None or not arms:
        return not_run("sensitivity")
    figure, data = new_figure(2.8), pd.concat([points.assign(arm=arm) for arm, points in arms.items()])
    axes = figure.subplots(1, len(arms), sharex=True, sharey=True, squeeze=False)[0]
    for ax, letter, (arm, points) in zip(axes, "ab", arms.items(), strict=False):
        title = f"{arm}: {claim.id} {_points(ax, points, claim)}"
        panel(ax, letter, title, "Dose of exploration", "SACK-N's RMSE over SACK's" * (ax is axes[0]))
    marks.log_axis(axes[0], "x", [*data["dose"], LEAST_DOSE])
    marks.log_axis(axes[0], "y", [*data["benefit"].clip(1 / WIDEST, WIDEST), claim.parts[0].bound, 1])
    handles = [Line2D([], [], linestyle="", markersize=3.5, **style) for style in MARKS.values()]
    figure.legend([*handles, Line2D([], [], **GOAL)], [*MARKS, "criterion"], loc="outside upper center", ncols=3)
    return Drawing(figure, data)
