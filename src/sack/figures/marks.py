"""The marks that the figures share. Each returns the numbers that it drew, and each shows a diverged run as a cross."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, NullFormatter
from numpy.typing import ArrayLike

from sack.core.arrays import Array
from sack.experiments.records import Run
from sack.experiments.results import Results
from sack.experiments.summaries import median, number
from sack.figures.style import BREACH, GOAL, GREY, INK, PAPER_CONTROLLERS, look

__all__ = [
    "bands",
    "curves",
    "dots",
    "fault",
    "heading",
    "label",
    "legend",
    "literal",
    "log_axis",
    "present",
    "robot",
    "tidy",
]

BEYOND = 1e30  # Stands for infinity where a band must reach the top of its axes.
DECADES = 7  # The most that a logarithmic axis spans.
_ROBOTS = {"arm": "3R arm", "quadrotor": "Quadrotor", "fr3": "FR3", "turtlebot": "TurtleBot"}
_FAULTS = {"clean": "no fault", "noise": "noise #", "delay": "#-step delay", "rest": "rest, then shift"}
_KEYS: dict[str, dict[str, Any]] = {
    "reference": {"color": GREY, "linestyle": (0, (3, 2)), "linewidth": 0.7},
    "goal": GOAL,
    "unsafe": {"color": BREACH, "linewidth": 2},
    "unsafe run": {"color": BREACH, "marker": "o", "markerfacecolor": "none", "markersize": 5, "linestyle": ""},
    "diverged": {"color": INK, "marker": "x", "markersize": 4, "markeredgewidth": 1, "linestyle": ""},
}


def literal(text: str) -> str:
    """A user's text for a plot, in which a dollar sign is not mathematics."""
    return text.replace("$", r"\$")


def heading(results: Results, controller: str) -> str:
    """A controller's name for a table, with a dagger if it is not in the paper."""
    return results.label(controller) + ("" if controller in PAPER_CONTROLLERS else " †")


def label(results: Results, controller: str) -> str:
    """The same name, for a plot."""
    return literal(heading(results, controller))


def robot(platform: str) -> str:
    return _ROBOTS.get(platform, platform)


def fault(group: str) -> str:
    """A stress case's group, such as "delay_2", in words."""
    kind, _, size = group.partition("_")
    return _FAULTS.get(kind, group.replace("_", " ")).replace("#", size)


def present(results: Results, experiment: str, wanted: Iterable[str]) -> list[str]:
    """Those of the wanted controllers that the experiment ran."""
    return [name for name in wanted if name in results.config.controllers_of(experiment)]


def tidy(panels: Iterable[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """Join the panels' numbers into one table."""
    table = pd.concat([data.assign(panel=letter) for letter, data in panels], ignore_index=True)
    return table[["panel", *table.columns.drop("panel")]]


def legend(figure: Figure, results: Results, controllers: Sequence[str], *keys: str, markers: bool = False) -> None:
    """One legend above the figure, of controllers and then of the named keys."""
    looks = [look(name) if markers else look(name)._replace(marker="") for name in controllers]
    handles = [Line2D([], [], **each._asdict()) for each in looks] + [Line2D([], [], **_KEYS[key]) for key in keys]
    names = [label(results, name) for name in controllers] + list(keys)
    if any(name.endswith("†") for name in names):
        handles, names = [*handles, Line2D([], [], linestyle="")], [*names, "† not in the paper"]
    rows = 1 + (sum(len(name) + 9 for name in names) > 21 * figure.get_figwidth())
    figure.legend(handles, names, loc="outside upper center", ncols=-(-len(names) // rows), handlelength=1.8)


def log_axis(ax: Axes, axis: str, values: ArrayLike) -> None:
    """A logarithmic axis around the finite, positive values. A value about to diverge does not flatten the rest."""
    known = np.asarray(values, dtype=float).ravel()
    known = known[np.isfinite(known) & (known > 0)]
    low, high = (known.min(), known.max()) if known.size else (0.1, 1.0)
    high = min(high, low * 10**DECADES)
    room = max((high / low) ** 0.07, np.sqrt(6 * low / high))
    ax.set(**{f"{axis}lim": (low / room, high * room), f"{axis}scale": "log"})
    ticks = ax.xaxis if axis == "x" else ax.yaxis
    if high / low < 50:
        steps = (1, 2, 5) if high / low < 10 else (1, 3)
        ticks.set_major_locator(
            FixedLocator(np.outer(10.0 ** (np.floor(np.log10(low)) + np.arange(-1, 4)), steps).ravel().tolist())
        )
        ticks.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    ticks.set_minor_formatter(NullFormatter())


def _crosses(ax: Axes, at: ArrayLike, color: str, edge: str = "top", row: int = 0) -> None:
    """Crosses on the top, right or left edge, where an infinite value lies."""
    along = np.asarray(at, dtype=float)
    if not along.size:
        return
    across = np.full(along.shape, 0.0 if edge == "left" else 1.0 - 0.035 * row)
    points = (along, across) if edge == "top" else (across, along)
    transform = ax.get_xaxis_transform() if edge == "top" else ax.get_yaxis_transform()
    style = _KEYS["diverged"] | {"color": color}
    ax.plot(*points, **style, transform=transform, clip_on=False, zorder=5, in_layout=False)


def _band(ax: Axes, x: ArrayLike, table: pd.DataFrame, **style: Any) -> None:
    low, middle, high = (np.minimum(table[key].to_numpy(), BEYOND) for key in ("least", "median", "greatest"))
    ax.fill_between(np.asarray(x), low, high, color=style["color"], alpha=0.16, linewidth=0)
    ax.plot(x, np.where(middle < BEYOND, middle, np.nan), **style)


def bands(
    ax: Axes, runs: Mapping[str, list[Run]], signal: Callable[[Run], Array], *, logarithmic: bool = True
) -> pd.DataFrame:
    """A signal against time: each controller's median and range over seeds.

    On logarithmic axes the signal is an error, infinite once a run has diverged, and the first 0.1 s is stretched to
    show settling. Otherwise it is a distance, and a diverged run's is unknown from then on.
    """
    tables = []
    for index, (name, group) in enumerate(runs.items()):
        time = max((run.trace.time for run in group), key=len)
        values = pd.DataFrame([signal(run) for run in group]).T
        ends = {column: run.trace.time[-1] for column, run in enumerate(group) if run.metrics["diverged"]}
        if logarithmic:
            values = values.fillna(dict.fromkeys(ends, np.inf))
        middle = values.median(axis=1, skipna=not logarithmic)
        table = pd.DataFrame({"controller": name, "time": time, "median": middle})
        table = table.assign(least=values.min(axis=1), greatest=values.max(axis=1))
        table["diverged_runs"] = np.searchsorted(sorted(ends.values()), time, side="right")
        color, _, dashes = look(name)
        _band(ax, time, table, color=color, linestyle=dashes, linewidth=0.8, zorder=3 + (name == "sack"))
        _crosses(ax, list(ends.values()), color, row=index)
        tables.append(table)
    data = pd.concat(tables)
    ax.set_xlim(0, end := data["time"].max() or 1)
    if logarithmic:
        typical = data.groupby("controller")["median"].apply(lambda line: line[line > 0].quantile(0.01, "lower"))
        log_axis(ax, "y", data["median"].clip(lower=typical.min()))
        ax.set_xscale("symlog", linthresh=0.1, linscale=0.7)
        ax.xaxis.set_major_locator(FixedLocator([tick for tick in (0, 0.1, 1, 10, 100) if tick <= end]))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    return data


def curves(ax: Axes, table: pd.DataFrame, x: str, styles: Mapping[Any, dict[str, Any]], by: str) -> pd.DataFrame:
    """A line and band for each style, from a table of `summaries.spread`, on a logarithmic y axis."""
    table = table[table[by].isin(list(styles))].sort_values([by, x])
    for row, (key, style) in enumerate(styles.items()):
        line = table[table[by] == key]
        _band(ax, line[x], line, **style)
        _crosses(ax, line.loc[line["diverged_runs"] > 0, x], style["color"], row=row)
    log_axis(ax, "y", table[["least", "median", "greatest"]])
    return table


def dots(
    ax: Axes,
    rows: pd.DataFrame,
    column: str,
    names: Mapping[Any, str],
    by: str = "controller",
    controllers: Sequence[str] = (),
    *,
    rings: bool = True,
    worst: str = "right",
) -> pd.DataFrame:
    """A dot for each run and a bar at the median, on one line for each of `names`, shared among `controllers`.

    A diverged run is a cross on the `worst` edge, whatever its value. With `rings`, an unsafe run is ringed in red.
    """
    rows = rows[rows[by].isin(list(names)) & (rows["controller"].isin(controllers) if controllers else True)]
    lane = 0.8 / max(len(controllers), 1)
    levels = rows[by].map({key: float(level) for level, key in enumerate(names)})
    if controllers:
        levels += lane * (rows["controller"].map(list(controllers).index) - (len(controllers) - 1) / 2)
    for name, mine in rows.assign(level=levels).groupby("controller"):
        color, marker, _ = look(str(name))
        lines = mine.groupby("level")[column]
        count = lines.transform("size")
        y = mine["level"] + 0.6 * lane * (lines.cumcount() - (count - 1) / 2) / count
        shown, unsafe = ~mine["diverged"], mine["unsafe_steps"] > 0
        ax.scatter(
            mine[column][shown],
            y[shown],
            s=np.where(count[shown] > 1, 8, 14),
            color=color,
            marker=marker,
            linewidths=0,
            alpha=0.85,
            zorder=3,
        )
        if rings and (ringed := shown & unsafe).any():
            ax.scatter(mine[column][ringed], y[ringed], s=22, facecolors="none", edgecolors=BREACH, linewidths=0.5)
        middles = lines.agg(median)
        middles = middles[np.isfinite(middles) & (lines.size() > 1)]
        ax.vlines(middles, middles.index - 0.45 * lane, middles.index + 0.45 * lane, color=color, linewidth=1)
        _crosses(ax, y[~shown], color, edge=worst)
    ax.set_yticks(range(len(names)), list(names.values()))
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")
    for level in range(0, len(names), 2):
        ax.axhspan(level - 0.5, level + 0.5, color="#f5f5f5", linewidth=0, zorder=0)
    return rows[list(dict.fromkeys([by, "controller", "seed", column, "unsafe_steps", "diverged"]))]
