"""Fig. 11: one trial of each controller, on each circuit, with each wheel."""

from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes

from sack.experiments.records import Run
from sack.experiments.results import Results
from sack.figures import marks, scenes
from sack.figures.style import BREACH, Drawing, look, new_figure, panel

EXPERIMENT = "turtlebot_courses"
WHEELS = {"nominal": "nominal wheel", "ring": "ring", "eccentric": "eccentric ring"}
WIDTHS = {"sack": 0.9, "nk": 2.2, "nak": 0.7, "sack_plus": 0.9}  # NAK can follow NK closely, and is drawn over it.


def _when_unsafe(ax: Axes, results: Results, runs: list[Run]) -> None:
    """A line for each controller, along the time of its run."""
    for level, run in enumerate(runs):
        time, unsafe = run.trace.time, run.trace.clearance < 0
        ax.plot(time[[0, -1]], [level, level], color=look(run.controller).color, linewidth=1)
        ax.plot(time[unsafe], np.full(unsafe.sum(), level), "|", color=BREACH, markersize=5, markeredgewidth=1)
    ax.set_yticks(
        range(len(runs)), [f"{marks.label(results, r.controller)}: {r.metrics['unsafe_steps']}" for r in runs]
    )
    ax.set(ylim=(len(runs) - 0.4, -0.6), xlabel="Time (s)")
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(False)


def draw(results: Results) -> Drawing:
    names = marks.present(results, EXPERIMENT, WIDTHS)
    seeds = results.metrics(EXPERIMENT).groupby("wheel")["seed"].min().sort_values().to_dict()
    wheels = [wheel for wheel in WHEELS if wheel in seeds]
    figure = new_figure(4.7)
    grid = figure.subplots(4, len(wheels), squeeze=False, height_ratios=(1, 0.42, 1.6, 0.42))
    letters, data = iter(ascii_lowercase), []
    for case, plans, strips in zip(("open", "closed"), grid[::2], grid[1::2], strict=True):
        trials = {w: [run for name in names for run in results.runs(EXPERIMENT, name, case, seeds[w])] for w in wheels}
        scenes.frame(plans, [run for runs in trials.values() for run in runs], reach=0.08)
        for ax, strip, (wheel, runs) in zip(plans, strips, trials.items(), strict=True):
            letter = next(letters)
            scenes.course(ax, runs[0].scene)
            for run in runs:
                data.append((letter, scenes.path(ax, run, halo=True, width=WIDTHS[run.controller]).assign(wheel=wheel)))
            panel(ax, letter, f"{case.capitalize()}, {WHEELS[wheel]}", "x (m)", "y (m)" if ax is plans[0] else "")
            _when_unsafe(strip, results, runs)
    marks.legend(figure, results, names, "reference", "unsafe", "diverged")
    return Drawing(figure, marks.tidy(data))
