"""The figure that opens the report: for each claim, its readings, its control and its outcomes over the sample."""

import textwrap
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sack.audit.claims.spec import SUBJECTS, load_claims
from sack.audit.sensitivity.robustness import outcomes
from sack.experiments.results import Results
from sack.figures import marks
from sack.figures.style import BREACH, GREY, INK, PALETTE, VERDICT_MARKS, Drawing, new_figure

READINGS = {"reference": "Reference", "literal": "Literal", "closest": "Closest", "authors": "Authors'"}
MARKS: dict[str, dict[str, Any]] = VERDICT_MARKS | {
    "fitted": {"marker": "s", "color": GREY, "fillstyle": "none"},
    "not run": {"marker": "_", "color": GREY},
    "a control passes too": {"marker": "^", "color": PALETTE[3]},
    "the controls fail": {"marker": ".", "color": GREY},
}
CONTROLS = {"True": "a control passes too", "False": "the controls fail"}
OUTCOMES = {
    "reproduced": PALETTE[0],
    "partly": "#a6d0ea",
    "not reproduced": "#d9d9d9",
    "inaccurate": "#f3d58a",
    "stalled": "#8c7a5b",
    "unsafe": BREACH,
    "diverged": INK,
}
OVER_ALL: dict[str, Any] = {"marker": "D", "color": "white", "markeredgecolor": INK, "markeredgewidth": 0.5}


def _verdicts(ax: Axes, table: pd.DataFrame) -> set[str]:
    """Returns the marks that it drew."""
    columns = [*(table[name] for name in READINGS), table["control_passes"].map(CONTROLS)]
    for x, column in enumerate(columns):
        for y, mark in zip(table["y"], column, strict=True):
            if pd.notna(mark):
                ax.plot(x, y, markersize=5, linestyle="", **MARKS[mark])
    ax.set_xticks(range(len(columns)), [*READINGS.values(), "Control"], fontsize=6)
    ax.set_xlim(-0.55, len(columns) - 0.45)
    return {mark for column in columns for mark in column.dropna()}


def _shares(ax: Axes, table: pd.DataFrame) -> None:
    sampled = table[table["points"] > 0]
    counts, left = sampled[list(OUTCOMES)].fillna(0), 0.0
    totals = counts.sum(axis=1)
    for name, color in OUTCOMES.items():
        ax.barh(sampled["y"], counts[name] / totals, left=left, height=0.65, color=color, linewidth=0)
        left += counts[name] / totals
    judged_fairly = sampled[sampled["fair_points"].notna()]
    ax.plot(judged_fairly["share"], judged_fairly["y"], linestyle="", markersize=2.6, **OVER_ALL)
    for y, count, total, fair in zip(sampled["y"], counts["reproduced"], totals, sampled["fair_points"], strict=True):
        ax.text(1.03, y, f"{count:.0f}/{total:.0f}{' fair' * pd.notna(fair)}", fontsize=5.5, va="center")
    for y, reason in table.loc[table["points"] == 0, ["y", "left_out"]].to_numpy():
        ax.text(0.02, y, f"left out: {reason}", color=GREY, fontsize=6, va="center", style="italic")
    ax.set_xlim(-0.03, 1.42)
    ax.set_xticks([0, 0.5, 1], ["0", "50", "100 %"])
    ax.set_title("Outcomes at sampled settings", fontsize=7)


def _causes(ax: Axes, table: pd.DataFrame) -> None:
    for _, row in table[table["points"] > 0].iterrows():
        plain = (
            "never reproduced" if row["share"] == 0 else "always reproduced" if row["share"] == 1 else "no one setting"
        )
        words = textwrap.fill(marks.literal(row["decided_by"] or plain), 26)
        color = INK if row["decided_by"] else GREY
        ax.text(0.02, row["y"], words, color=color, fontsize=5.5, va="center", linespacing=0.9)
    ax.set(xlim=(0, 1), xticks=[])
    ax.set_title("Decided by", fontsize=7)


def draw(results: Results) -> Drawing:
    claims = {claim.id: claim for claim in load_claims(results.criteria)}
    table = results.robustness().drop(columns=list(OUTCOMES), errors="ignore")
    table = table.join(outcomes(results.study("sensitivity.csv")).reindex(columns=list(OUTCOMES)), on="id")
    rows: dict[str, str] = {}  # each line's label, by its claim or its heading
    for subject, heading in SUBJECTS.items():
        own = [claims[name] for name in table["id"] if claims[name].about == subject]
        rows |= {heading: heading} if own else {}
        rows |= {c.id: f"{marks.literal(c.short or c.statement)}  {c.id}{'*' if c.starred else ' '}" for c in own}
    table["y"] = table["id"].map(list(rows).index)

    figure = new_figure(0.19 * len(rows) + 1.2)
    axes = figure.subplots(1, 3, sharey=True, width_ratios=(2.35, 1.8, 1.15))
    for ax in axes:
        ax.xaxis.tick_top()
        ax.tick_params(length=0)
        ax.grid(False)
        ax.spines[:].set_visible(False)
        ax.patch.set_visible(False)
        for y in sorted(table["y"])[::2]:
            ax.axhspan(y - 0.5, y + 0.5, color="#f3f3f3", linewidth=0, zorder=0)
    drawn = _verdicts(axes[0], table)
    _shares(axes[1], table)
    _causes(axes[2], table)
    axes[0].set_yticks(range(len(rows)), list(rows.values()))
    axes[0].set_ylim(len(rows) + 1, -0.5)  # The last line is the bars' legend.
    for name, label in zip(rows, axes[0].get_yticklabels(), strict=True):
        label.set_fontweight("normal" if name in claims else "bold")

    keys = [name for name in MARKS if name in drawn]
    handles = [Line2D([], [], markersize=5, linestyle="", **MARKS[name]) for name in keys]
    committed = table["committed"].iloc[0]
    source = f"Not run here, and taken from the committed results: {committed}" if committed else None
    figure.legend(handles, keys, loc="outside upper center", ncols=len(keys), title=source)
    kinds = [name for name in OUTCOMES if table[name].sum()]
    patches: list[Any] = [Patch(color=OUTCOMES[name], label=name) for name in kinds]
    if table["fair_points"].notna().any():
        patches.append(Line2D([], [], linestyle="", markersize=3, label="share of all points", **OVER_ALL))
    if patches:
        place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.1, 0), "borderaxespad": 0}
        axes[1].legend(handles=patches, ncols=len(patches), handlelength=1, columnspacing=0.8, **place).set_in_layout(
            False
        )
    columns = ["id", *READINGS, "control_passes", "share", "low", "high", "fair_points", "fair_share", *OUTCOMES]
    return Drawing(figure, table[[*columns, "decided_by"]])
