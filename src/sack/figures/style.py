"""One look for every figure: sizes for print, and one colour, dash and marker for each controller.

Colours are from the palettes of Okabe and Ito and of Paul Tol, which suit colour-blind readers. Red means unsafe and
nothing else. A figure's module has `draw(results) -> Drawing`, which `render` calls inside `theme()`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

__all__ = [
    "BREACH",
    "COLUMN",
    "FILL",
    "GOAL",
    "GREY",
    "INK",
    "PAGE",
    "PALETTE",
    "Drawing",
    "look",
    "new_figure",
    "panel",
    "stacked",
    "theme",
]

COLUMN, PAGE = 3.5, 7.16  # widths, in inches
BREACH, INK, GREY, FILL = "#e0001b", "#222222", "#777777", "#ececec"
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#aa4499", "#56b4e9", "#332288")  # for series that are not controllers
GOAL: dict[str, Any] = {"color": INK, "linestyle": (0, (5, 1.5, 1, 1.5)), "linewidth": 0.6}  # a line that marks one
VERDICT_MARKS: dict[str, dict[str, Any]] = {
    "reproduced": {"marker": "o", "color": PALETTE[0]},
    "partly": {"marker": "o", "color": PALETTE[0], "fillstyle": "left"},
    "not reproduced": {"marker": "x", "color": PALETTE[1], "markeredgewidth": 1.3},
}


class Drawing(NamedTuple):
    """A figure, and the numbers that it plots."""

    figure: Figure
    data: pd.DataFrame


class Look(NamedTuple):
    color: str
    marker: str
    linestyle: Any = "-"


_DASHED, _DOTTED = (0, (4, 1.5)), (0, (1, 1.2))
_LOOKS = {
    "sack": Look("#0072b2", "o"),
    "sack_n": Look("#56b4e9", "v"),
    "nk": Look("#e69f00", "s"),
    "nak": Look("#aa4499", "^"),
    "ack": Look("#8c7a5b", "D"),
    "gmpc": Look("#332288", "p"),
    "sack_plus": Look("#009e73", "P", _DASHED),
    "oracle": Look(INK, "*", _DOTTED),
    "nk_barrier": Look("#c9b400", "<", _DASHED),
    "nk_conformal": Look("#8a5a00", ">", _DASHED),
    "nak_barrier": Look("#d99ac5", "h", _DASHED),
}
PAPER_CONTROLLERS = ("sack", "sack_n", "nk", "nak", "ack", "gmpc")


def look(controller: str) -> Look:
    """Controllers that are not in the paper have broken lines."""
    return _LOOKS.get(controller, Look(GREY, "d", _DOTTED))


_RC = {
    "font.family": "DejaVu Sans",  # It ships with matplotlib, so every machine draws the same.
    "font.size": 7,
    "axes.titlesize": 7.5,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.labelsize": 7,
    "axes.labelpad": 2,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "grid.linewidth": 0.4,
    "legend.fontsize": 6.5,
    "legend.title_fontsize": 6.5,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.0,
    "lines.markersize": 3,
    "patch.linewidth": 0.6,
    "pdf.fonttype": 42,
    **{f"{axis}tick.labelsize": 6.5 for axis in "xy"},
    **{f"{axis}tick.{kind}.width": 0.5 for axis in "xy" for kind in ("major", "minor")},
    **{f"{axis}tick.major.{key}": 2 for axis in "xy" for key in ("size", "pad")},
    **{f"{axis}tick.minor.size": 1 for axis in "xy"},
}


@contextmanager
def theme() -> Iterator[None]:
    """Draw in the project's style, whatever the user's own matplotlib settings."""
    import seaborn as sns  # It takes a second to load, and the tables need none of it.

    with mpl.rc_context():
        mpl.rcdefaults()
        sns.set_theme(context="paper", style="ticks", palette=list(PALETTE), rc=_RC)
        yield


def new_figure(height: float, width: float = PAGE) -> Figure:
    """An empty figure, in inches, that lays itself out. It needs no display."""
    return Figure(figsize=(width, height), layout="constrained")


def not_run(target: str) -> Drawing:
    """In the place of a study's figure, where there is no result to draw."""
    figure, words = new_figure(0.6), f"Not run: ./reproduce {target} makes this figure"
    figure.text(0.5, 0.65, words, ha="center", va="center")
    return Drawing(figure, pd.DataFrame({"remark": [words]}))


def stacked(figure: Figure, heights: tuple[float, ...]) -> list[SubFigure]:
    """Parts of a figure, one above another, that are laid out each by itself."""
    return list(figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False).flat)


def panel(ax: Axes, letter: str, title: str = "", xlabel: str = "", ylabel: str = "") -> None:
    ax.set_title(rf"$\mathbf{{({letter})}}$ {title}")
    ax.set(xlabel=xlabel, ylabel=ylabel)
