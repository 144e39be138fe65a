"""The table and the figure, from a row for each run."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from benchmarks.proving.tasks import TASKS
from benchmarks.proving.trials import CONTROLLERS
from benchmarks.report import Row
from sack.cli.outputs import save_figure
from sack.figures.style import BREACH, GREY, PALETTE, look, new_figure, theme

HEADINGS = {
    "task": "Plant",
    "controller": "Controller",
    "error": "RMS error",
    "lost": "Runs lost",
    "unsafe": "Unsafe steps",
    "clearance": "Least clearance",
    "variation": "Input's variation (%)",
    "step_ms": "Step (ms)",
}
COLOURS = {"sack_plus": look("sack_plus").color, "linear": PALETTE[1], "do_mpc": PALETTE[5]}


def runs_of(table: pd.DataFrame, task: str) -> dict[str, pd.DataFrame]:
    runs = {name: table[(table.task == task) & (table.controller == name)] for name in CONTROLLERS}
    return {name: each for name, each in runs.items() if len(each)}


def rows_of(table: pd.DataFrame) -> list[Row]:
    """Medians over the seeds, in which a lost run counts as infinite; and totals."""
    return [
        {
            "task": task.label,
            "controller": CONTROLLERS[controller],
            "error": f"{runs.error.median():.3g} {task.unit}" if np.isfinite(runs.error.median()) else "lost",
            "lost": f"{np.isinf(runs.error).sum()} of {len(runs)}",
            "unsafe": int(runs.unsafe_steps.sum()),
            "clearance": f"{runs.least_clearance.min():.2g}",
            "variation": 100 * float(runs.input_variation.median()),
            "step_ms": float(runs.step_ms.median()),
        }
        for name, task in TASKS.items()
        for controller, runs in runs_of(table, name).items()
    ]


def draw(table: pd.DataFrame, path: Path) -> None:
    """A panel for each plant: a bar for each controller's median error, and a mark for each run."""
    names = [name for name in TASKS if runs_of(table, name)]
    columns = 3 if len(names) % 3 == 0 else 4
    rows = -(-len(names) // columns)
    with theme():
        figure = new_figure(0.35 + 1.5 * rows)
        for place, name in enumerate(names, start=1):
            axes, task = figure.add_subplot(rows, columns, place), TASKS[name]
            _draw_runs(axes, runs_of(table, name))
            axes.set(title=f"{task.label}\n({task.source})", ylabel=f"RMS error ({task.unit})")
        marks = {"A safe run": ("o", "black"), "A run with unsafe steps": ("X", BREACH)}
        handles = [Line2D([], [], ls="", marker=m, ms=4, color=c, label=label) for label, (m, c) in marks.items()]
        figure.legend(handles=handles, loc="outside lower center", ncols=2)
        save_figure(figure, path)


def _draw_runs(axes: Axes, runs: dict[str, pd.DataFrame]) -> None:
    for at, (controller, each) in enumerate(runs.items()):
        if np.isfinite(each.error.median()):
            axes.bar(at, each.error.median(), 0.7, color=COLOURS[controller], alpha=0.6)
        for shift, run in zip(np.linspace(-0.22, 0.22, len(each)), each.itertuples(), strict=True):
            marker, colour = ("X", BREACH) if run.unsafe_steps else ("o", "black")
            axes.plot(at + shift, run.error, marker, color=colour, ms=4 if run.unsafe_steps else 2.5, mew=0)
        if lost := np.isinf(each.error).sum():
            where = {"transform": axes.get_xaxis_transform(), "ha": "center", "color": GREY}
            axes.text(at, 0.05, f"{lost} of {len(each)}\nlost", **where)
    axes.set_xticks(range(len(runs)), [CONTROLLERS[name].replace(" ", "\n") for name in runs])
    axes.set(xlim=(-0.6, len(runs) - 0.4), ylim=(0, None))
    axes.grid(axis="x", visible=False)
