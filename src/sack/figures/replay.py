"""The TurtleBot's model replayed on logs, frozen and under each adaptation law."""

import pandas as pd

from sack.experiments.results import Results
from sack.experiments.summaries import number, spread
from sack.figures import marks
from sack.figures.style import GREY, Drawing, look, new_figure, panel
from sack.figures.tables import Table

SOURCES = {"simulated": "simulated", "real": "real robot", "gazebo": "Gazebo", "user": "your own"}
LONGEST_NAME = 22
NOMINAL_COVERAGE = 0.975


def load(results: Results) -> pd.DataFrame:
    """The replay's rows, in the shape that the shared marks take. `name` tells the logs apart."""
    rows = results.replay()
    return rows.assign(name=rows["source"] + "/" + rows["log"], seed=0, unsafe_steps=0)


def furthest(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["steps_ahead"] == rows["steps_ahead"].max()]


def short_names(rows: pd.DataFrame) -> dict[str, str]:
    """The logs' labels for an axis."""

    def short(log: str) -> str:
        log = log.removeprefix("rosbag2_")
        return marks.literal(log if len(log) <= LONGEST_NAME else "..." + log[3 - LONGEST_NAME :])

    return {row.name: f"{short(row.log)}\n({SOURCES[row.source]})" for row in rows.itertuples()}


def draw(results: Results) -> Drawing:
    rows = load(results)
    names, last = list(dict.fromkeys(rows["controller"])), furthest(rows)
    logs = short_names(last)
    figure = new_figure(min(max(0.42 * len(logs) + 1, 2.8), 30))
    sources = list(dict.fromkeys(rows["source"]))
    axes = figure.subplot_mosaic([[source, "b", "c"] for source in sources], width_ratios=(1.2, 1.3, 0.9))
    b, c, data = axes["b"], axes["c"], []

    styles = {name: look(name)._asdict() for name in names}
    for source in sources:
        growth = spread(rows[rows["source"] == source], ["source", "controller", "look_ahead"], "position_error")
        growth = growth.assign(least=growth["median"], greatest=growth["median"])  # Panel (b) shows the spread.
        drawn = marks.curves(axes[source], growth, "look_ahead", styles, by="controller")
        data.append(("a", drawn.drop(columns=["least", "greatest", "unsafe_runs"])))
        panel(axes[source], "a", f"Median log, {SOURCES[source]}", "Look-ahead (s)", "RMS position error (m)")

    data.append(("b", marks.dots(b, last, "position_error", logs, "name", names)))
    marks.log_axis(b, "x", last["position_error"])
    panel(b, "b", f"After {last['look_ahead'].max():g} s", "RMS position error (m)")

    data.append(("c", marks.dots(c, last, "coverage", logs, "name", names)))
    c.axvline(NOMINAL_COVERAGE, color=GREY, linestyle=":", linewidth=0.7)
    c.tick_params(labelleft=False)
    c.locator_params(axis="x", nbins=3)
    panel(c, "c", "Coverage", f"Share (dotted: {NOMINAL_COVERAGE})")
    marks.legend(figure, results, names, "diverged", markers=True)
    return Drawing(figure, marks.tidy(data).drop(columns=["seed", "unsafe_steps"]))


def table(results: Results) -> Table:
    last = furthest(load(results))
    lines: dict[str, dict[str, str]] = {}
    for row in last.itertuples():
        source = SOURCES[row.source] + (f", {row.use}" if row.use else "")
        cell = number(row.position_error) + ("" if pd.isna(row.coverage) else f" ({row.coverage:.3f})")
        line = lines.setdefault(row.name, {"Log": row.log, "Source": source})
        line[marks.heading(results, row.controller)] = "diverged" if row.diverged else cell
    credits = "; ".join(sorted(set(last["credit"]) - {""}))
    remark = f"The look-ahead is {last['look_ahead'].max():g} s." + (
        f" Logs recorded by: {credits}." if credits else ""
    )
    return Table(pd.DataFrame(lines.values()), last.drop(columns=["name", "seed", "unsafe_steps"]), remark)
