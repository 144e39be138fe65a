"""One fault at a time, on all four robots."""

from string import ascii_lowercase

from sack.experiments.results import Results
from sack.experiments.summaries import spread
from sack.figures import marks
from sack.figures.style import Drawing, new_figure, panel
from sack.figures.tables import Table, error_cell

EXPERIMENT = "stress"


def draw(results: Results) -> Drawing:
    rows, names = results.long_metrics(EXPERIMENT), results.config.controllers_of(EXPERIMENT)
    faults = {group: marks.fault(group) for group in rows["group"]}
    figure = new_figure(0.33 * len(faults) + 1)
    axes = figure.subplots(1, rows["platform"].nunique(), sharey=True, squeeze=False)[0]
    data = []
    for letter, ax, (platform, mine) in zip(ascii_lowercase, axes, rows.groupby("platform", sort=False), strict=False):
        data.append((letter, marks.dots(ax, mine, "rmse", faults, "group", names).assign(platform=platform)))
        marks.log_axis(ax, "x", mine["rmse"])
        panel(ax, letter, marks.robot(platform), "RMSE (m)")
    marks.legend(figure, results, names, "unsafe run", "diverged", markers=True)
    return Drawing(figure, marks.tidy(data))


def table(results: Results) -> Table:
    data = spread(results.long_metrics(EXPERIMENT), ["platform", "group", "controller"])
    cells = data.assign(
        Robot=data["platform"].map(marks.robot),
        Fault=data["group"].map(marks.fault),
        name=[marks.heading(results, name) for name in data["controller"]],
        text=[error_cell(row) for row in data.itertuples()],
    ).pivot_table(index=["Robot", "Fault"], columns="name", values="text", aggfunc="first", sort=False)
    return Table(cells.reset_index(), data)
