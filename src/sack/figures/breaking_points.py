"""Each method's hardest level with no unsafe run, on each robot."""

from matplotlib.lines import Line2D

from sack.experiments.results import Results
from sack.figures import marks
from sack.figures.style import GOAL, Drawing, look, new_figure, not_run, panel

PAPERS_LEVEL = 1


def draw(results: Results) -> Drawing:
    if (table := results.study("breaking_points.csv")) is None:
        return not_run("breaking_points")
    robots = table.groupby("robot", sort=False)
    figure = new_figure(1.55 * -(-robots.ngroups // 2) + 0.3)
    axes = figure.subplots(-(-robots.ngroups // 2), 2, squeeze=False).flat
    for ax, letter, (robot, rows) in zip(axes, "abcdefgh", robots, strict=False):
        names, levels = [marks.label(results, name) for name in rows["controller"]], rows["levels"].max()
        ax.barh(names, rows["level"] + 1, left=-1, height=0.6, color=[look(name).color for name in rows["controller"]])
        for place, row in enumerate(rows.itertuples()):
            unfinished = f"{row.unfinished} of {row.seeds} unfinished" if row.unfinished else ""
            text, start = ("unsafe at every level", PAPERS_LEVEL) if row.level == -1 else (unfinished, row.level)
            ax.annotate(text, (start, place), (3, 0), textcoords="offset points", va="center", fontsize=6)  # type: ignore[arg-type]
        ax.axvline(PAPERS_LEVEL, **GOAL)
        ax.set(xlim=(-1, levels + 1.8), xticks=range(levels), ylim=(len(rows) - 0.5, -0.5))
        ax.grid(False, axis="y")
        panel(ax, letter, marks.robot(str(robot)), "Hardest level with no unsafe run")
    figure.legend([Line2D([], [], **GOAL)], ["the paper's task"], loc="outside upper center")
    return Drawing(figure, table)
