"""The figure that opens the report: for each claim, its three readings, its control and its share of the settings."""

import textwrap

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sack.audit.claims.spec import load_claims
from sack.experiments.results import Results
from sack.figures import marks
from sack.figures.style import GREY, INK, PALETTE, Drawing, new_figure

BLUE, ORANGE, PURPLE = PALETTE[0], PALETTE[1], PALETTE[3]
READINGS = {"reference": "Reference", "literal": "Literal", "closest": "Closest"}
MARKS = {
    "reproduced": {"marker": "o", "color": BLUE},
    "partly": {"marker": "o", "color": BLUE, "fillstyle": "left"},
    "not reproduced": {"marker": "x", "color": ORANGE, "markeredgewidth": 1.3},
    "fitted": {"marker": "s", "color": GREY, "fillstyle": "none"},
    "not run": {"marker": "_", "color": GREY},
    "a control passes too": {"marker": "^", "color": PURPLE},
    "the controls fail": {"marker": ".", "color": GREY},
}
CONTROLS = {"True": "a control passes too", "False": "the controls fail"}


def _verdicts(ax: Axes, table: pd.DataFrame) -> set[str]:
    """Returns the marks that it drew."""
    columns = [*(table[name] for name in READINGS), table["control_passes"].map(CONTROLS)]
    for x, column in enumerate(columns):
        for y, mark in column.dropna().items():
            ax.plot(x, y, markersize=5, linestyle="", **MARKS[mark])  # type: ignore[arg-type]
    ax.set_xticks(range(len(columns)), [*READINGS.values(), "Control"])
    ax.set_xlim(-0.6, len(columns) - 0.4)
    return {mark for column in columns for mark in column.dropna()}


def _shares(ax: Axes, table: pd.DataFrame) -> None:
    sampled = table[table["points"] > 0]
    ax.barh(sampled.index, sampled["share"], height=0.6, color=BLUE, alpha=0.45, linewidth=0)
    ax.hlines(sampled.index, sampled["low"], sampled["high"], color=INK, linewidth=0.7)
    ax.plot(sampled["share"], sampled.index, "|", color=INK, markersize=4, clip_on=False)
    for y, reason in table.loc[table["points"] == 0, "left_out"].items():
        ax.text(0.02, y, f"left out: {reason}", color=GREY, fontsize=6, va="center", style="italic")
    ax.set_xlim(0, 1)
    ax.set_xticks([0, 0.5, 1], ["0", "50", "100 %"])
    ax.set_title(f"Share of {table['points'].max()} settings", fontsize=7, loc="center")


def _causes(ax: Axes, table: pd.DataFrame) -> None:
    for y, row in table[table["points"] > 0].iterrows():
        plain = "no single setting" if 0 < row["share"] < 1 else "the same at every point"
        words = textwrap.fill(marks.literal(row["decided_by"] or plain), 44)
        ax.text(0.02, y, words, color=INK if row["decided_by"] else GREY, fontsize=6, va="center", linespacing=0.9)
    ax.set(xlim=(0, 1), xticks=[])
    ax.set_title("Decided by", fontsize=7)


def draw(results: Results) -> Drawing:
    table, claims = results.robustness(), {claim.id: claim for claim in load_claims(results.criteria)}
    figure = new_figure(0.2 * len(table) + 0.9)
    axes = figure.subplots(1, 3, sharey=True, width_ratios=(2.05, 1.25, 2.1))
    for ax in axes:
        ax.xaxis.tick_top()
        ax.tick_params(length=0)
        ax.grid(False)
        ax.spines[:].set_visible(False)
        for y in range(0, len(table), 2):
            ax.axhspan(y - 0.5, y + 0.5, color="#f3f3f3", linewidth=0, zorder=0)
    drawn = _verdicts(axes[0], table)
    _shares(axes[1], table)
    _causes(axes[2], table)
    names = [
        f"{claims[name].short or claims[name].statement}  {name}{'*' if claims[name].starred else ' '}"
        for name in table["id"]
    ]
    axes[0].set_yticks(range(len(table)), names)
    axes[0].set_ylim(len(table) - 0.5, -0.5)
    keys = [name for name in MARKS if name in drawn]
    handles = [Line2D([], [], markersize=5, linestyle="", **MARKS[name]) for name in keys]  # type: ignore[arg-type]
    committed = table["committed"].iloc[0]
    source = f"Not run here, and taken from the committed results: {committed}" if committed else None
    figure.legend(handles, keys, loc="outside upper center", ncols=len(keys), title=source)
    return Drawing(figure, table[["id", *READINGS, "control_passes", "share", "low", "high", "decided_by"]])
