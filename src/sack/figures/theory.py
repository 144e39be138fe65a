"""Theorems 1 to 5, each against what the code measured."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sack.experiments.results import Results
from sack.figures.style import BREACH, GREY, INK, PALETTE, Drawing, new_figure, panel

BLUE, ORANGE = PALETTE[:2]
CONTROLLERS = {"certified": BLUE, "untightened": ORANGE}
SHOWN_STEPS = 40


def draw(results: Results) -> Drawing:
    figure = new_figure(4.3)
    panels = ((_estimation, 1), (_excitation, 2), (_barrier, 3), (_least_barrier, 3), (_coverage, 4), (_expansion, 5))
    plotted = [
        plot(ax, results.theory(f"theorem{number}")).assign(panel=letter)
        for ax, letter, (plot, number) in zip(figure.subplots(2, 3).flat, "abcdef", panels, strict=True)
    ]
    data = pd.concat(plotted, ignore_index=True)
    return Drawing(figure, data[["panel", *data.columns.drop("panel")]])


def _estimation(ax: Axes, table: pd.DataFrame) -> pd.DataFrame:
    table = table[table.seed == table.seed.min()]
    for colour, (case, run) in zip(PALETTE, table.groupby("case", sort=False), strict=False):
        ax.semilogy(run.step, run.error, color=colour, label=str(case).replace("_", " "))
        ax.semilogy(run.step, run.bound, color=colour, linestyle="--")
    ax.plot([], [], "--", color=GREY, label="bound")
    ax.set_ylim(top=table.bound.max() * 60)
    ax.legend(ncols=2, loc="upper right")
    panel(ax, "a", "Theorem 1: estimation", "step", r"$\|E_k\|_F$")
    return table[["case", "seed", "step", "error", "bound"]]


def _excitation(ax: Axes, table: pd.DataFrame) -> pd.DataFrame:
    ax.loglog(table.bound, table.lambda_min, "o", color=BLUE, alpha=0.6, label="as printed")
    ax.loglog(table.sharp_bound, table.lambda_min, "s", color=ORANGE, alpha=0.6, label="sharper")
    span = [table.lambda_min.min() / 30, table.lambda_min.max() * 2]
    ax.loglog(span, span, "--", color=INK, label="equality")
    ax.legend(loc="lower left")
    panel(ax, "b", "Theorem 2: excitation", r"bound $\lambda^*$", r"measured $\lambda_{\min}$")
    return table[["system", "seed", "beta", "plan", "lambda_min", "bound", "sharp_bound"]]


def _barrier(ax: Axes, table: pd.DataFrame) -> pd.DataFrame:
    table = table[(table.seed == table.seed.min()) & (table.system == "projected") & (table.step < SHOWN_STEPS)]
    for controller, colour in CONTROLLERS.items():
        run = table[table.controller == controller]
        ax.plot(run.step, run.barrier, color=colour, label=controller)
    unsafe = table[table.barrier < 0]
    ax.plot(unsafe.step, unsafe.barrier, ".", color=BREACH)
    ax.axhline(0, color=INK, linewidth=0.6)
    ax.set_yscale("symlog", linthresh=0.01)
    ax.set_ylim(top=12)
    ax.legend(loc="upper center", ncols=2)
    panel(ax, "c", "Theorem 3: one run", "step", "barrier $h$")
    return table[["system", "controller", "seed", "step", "barrier"]]


def _spread(count: int) -> np.ndarray:
    return np.linspace(-0.2, 0.2, count + 2)[1:-1]


def _least_barrier(ax: Axes, table: pd.DataFrame) -> pd.DataFrame:
    least = table.groupby(["system", "controller", "seed"], sort=False, as_index=False)[["barrier"]].min()
    systems = list(least.system.unique())
    for (system, controller), runs in least.groupby(["system", "controller"]):
        x = systems.index(system) + _spread(len(runs))
        edges = np.where(runs.barrier < 0, BREACH, "none").tolist()
        ax.scatter(x, runs.barrier, s=12, color=CONTROLLERS[str(controller)], edgecolors=edges, linewidths=0.5)
    for controller, colour in CONTROLLERS.items():
        ax.plot([], [], "o", color=colour, label=controller)
    ax.axhline(0, color=INK, linewidth=0.6)
    ax.set_xticks(range(len(systems)), systems)
    ax.margins(x=0.1, y=0.2)
    ax.legend(loc="upper right")
    panel(ax, "d", "Theorem 3: every run", "system", "least barrier $h$")
    return least


def _coverage(ax: Axes, table: pd.DataFrame) -> pd.DataFrame:
    cases = list(table.case.unique())
    for column, label, colour in (("coverage", "disturbance", BLUE), ("score_coverage", "score", ORANGE)):
        for i, case in enumerate(cases):
            values = table[column][table.case == case]
            ax.plot(i + _spread(len(values)), values, "o", color=colour, label=None if i else label)
    ax.axhline(1 - table.risk.max(), color=INK, linestyle="--", label=r"$1-\chi$")
    ax.set_xticks(range(len(cases)), cases)
    ax.margins(x=0.1)
    ax.legend(loc="lower left")
    panel(ax, "e", "Theorem 4: coverage", "case", "share covered")
    return table[["case", "seed", "coverage", "score_coverage", "risk"]]


def _expansion(ax: Axes, table: pd.DataFrame) -> pd.DataFrame:
    for column, colour in (("information_gain", ORANGE), ("remainder", BLUE)):
        for i, (_, run) in enumerate(table.groupby("seed")):
            ax.loglog(run.beta, run[column], "o-", color=colour, label=None if i else column.replace("_", " "))
    ends = np.array([table.beta.min(), table.beta.max()])
    ax.loglog(ends, ends**2 * (table.remainder / table.beta**2).min() / 4, "--", color=INK, label=r"slope of $\beta^2$")
    ax.set_ylim(bottom=table.remainder.min() / 300)
    ax.legend(loc="lower right")
    panel(ax, "f", "Theorem 5: expansion", r"exploration weight $\beta$", "size")
    return table[["seed", "beta", "remainder", "information_gain"]]
