"""SACK+ against SACK: one figure, and the table of its goals."""

import pandas as pd
from matplotlib.axes import Axes

from sack.experiments.results import Results
from sack.experiments.summaries import number, sweep_errors
from sack.figures import arm_mass_sweep, marks, plus_goals, replay
from sack.figures.style import GOAL, GREY, Drawing, new_figure, panel
from sack.figures.tables import Table

PAIR = ("sack", "sack_plus")
DRAWN = (*PAIR, "oracle")
TASKS = {
    "arm_obstacles/main": "Arm, obstacles",
    "arm_corridor/main": "Arm, corridor",
    "arm_mass_sweep": "Arm, whole sweep",
    "quad_obstacles/main": "One quadrotor",
    "quad_pair/main": "Two quadrotors",
    "fr3_corridor/nominal": "FR3, nominal",
    "fr3_corridor/disturbed": "FR3, disturbed",
    "turtlebot_courses/open": "TurtleBot, open",
    "turtlebot_courses/closed": "TurtleBot, closed",
}


def _tasks(ax: Axes, results: Results) -> pd.DataFrame:
    rows = pd.concat(map(results.metrics, plus_goals.CONSTRAINED))
    sweep = sweep_errors(results.metrics("arm_mass_sweep").assign(mass_shift=0))  # One shift: all of them are pooled.
    parts = [rows.assign(task=rows["experiment"] + "/" + rows["case"]), sweep.assign(task="arm_mass_sweep")]
    data = marks.dots(ax, pd.concat(parts, ignore_index=True), "rmse", TASKS, "task", DRAWN)
    marks.log_axis(ax, "x", data["rmse"])
    return data


def _ratios(ax: Axes, rows: pd.DataFrame, names: dict[str, str], bounds: list[float]) -> pd.DataFrame:
    data = marks.dots(ax, rows.assign(seed=0, unsafe_steps=0), "ratio", names, "name", PAIR)
    marks.log_axis(ax, "x", [*data["ratio"], *bounds, 1])
    ax.axvline(1, color=GREY, linewidth=0.6, zorder=1)
    for level, bound in enumerate(bounds):
        ax.plot([bound, bound], [level - 0.5, level + 0.5], **GOAL)
    return data.drop(columns=["seed", "unsafe_steps"])


def draw(results: Results) -> Drawing:
    figure = new_figure(5.8)
    (a, b), (c, d) = figure.subplots(2, 2, height_ratios=(1.1, 1))
    data = [("a", _tasks(a, results)), ("b", arm_mass_sweep.sweep(b, results, DRAWN))]
    panel(a, "a", "Tracking error", "RMSE (m)")
    b.axhline(plus_goals.SWEEP_ERROR, **GOAL)
    b.set_ylim(top=max(b.get_ylim()[1], 1.5 * plus_goals.SWEEP_ERROR))
    panel(b, "b", "The arm's sweep", "Shift in link mass (%)", "RMSE (m)")

    noise = plus_goals.noise_ratios(results).drop_duplicates(["platform", "noise", "controller"])
    noise["name"] = [f"{marks.robot(row.platform)}, SD {row.noise:g}" for row in noise.itertuples()]
    names = {name: name for name in noise["name"]}
    noise["diverged"] = noise["diverged_runs"] > 0
    data.append(("c", _ratios(c, noise, names, [plus_goals.NOISE_RATIO] * len(names))))
    panel(c, "c", "Sensor noise, no shift", "RMSE / the frozen model's")

    logs = plus_goals.replay_ratios(results)
    real = logs[logs["source"] == "real"].drop_duplicates(["log", "controller"])
    shown = real if len(real) else logs[logs["source"] == "simulated"]
    bounds = [plus_goals.replay_bound(log) for log in real["log"].unique()]
    data.append(("d", _ratios(d, shown, replay.short_names(shown), bounds)))
    panel(d, "d", f"Prediction {shown['look_ahead'].max():g} s ahead", "Position error / a unicycle's")
    marks.legend(figure, results, DRAWN, "goal", "unsafe run", "diverged", markers=True)
    return Drawing(figure, marks.tidy(data))


def table(results: Results) -> Table:
    data = pd.DataFrame(plus_goals.goals(results))
    measured = [
        "" if row.met == "not run" else number(row.value, 4 if row.goal == "Coverage" else 3)
        for row in data.itertuples()
    ]
    counts = data["met"].value_counts()
    remark = f"Met: {counts.get('yes', 0)}. Not met: {counts.get('no', 0)}. Not run: {counts.get('not run', 0)}."
    return Table(data.assign(value=measured).rename(columns=str.capitalize), data, remark)
