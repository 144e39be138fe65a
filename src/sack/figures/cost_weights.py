"""How much of NK's failure is the cost, and how much of SACK's safety is the margin."""

from sack.experiments.results import Results
from sack.experiments.summaries import spread
from sack.figures import marks
from sack.figures.style import Drawing, new_figure, panel
from sack.figures.tables import Table, error_cell

EXPERIMENT = "cost_weights"


def _costs(results: Results) -> dict[str, str]:
    rows = results.metrics(EXPERIMENT).drop_duplicates("case")
    return {
        row.case: f"R = {row.input_weight:g}" + (", on increments" if row.input_cost == "increment" else "")
        for row in rows.itertuples()
    }


def draw(results: Results) -> Drawing:
    rows, costs = results.metrics(EXPERIMENT), _costs(results)
    names = results.config.controllers_of(EXPERIMENT)
    figure = new_figure(2.6)
    a, b = figure.subplots(1, 2, sharey=True)
    data = [("a", marks.dots(a, rows, "rmse", costs, "case", names))]
    marks.log_axis(a, "x", rows["rmse"])
    panel(a, "a", "Tracking error", "RMSE (m)")
    data.append(("b", marks.dots(b, rows, "unsafe_steps", costs, "case", names, rings=False)))
    b.set_xscale("symlog", linthresh=1)
    b.set_xlim(-0.3, 1.5 * rows["steps"].max())
    b.xaxis.set_major_formatter("{x:g}")
    panel(b, "b", "Time outside the corridor", f"Unsafe steps, of {rows['steps'].max()}")
    marks.legend(figure, results, names, "unsafe run", "diverged", markers=True)
    return Drawing(figure, marks.tidy(data))


def table(results: Results) -> Table:
    data, costs = spread(results.metrics(EXPERIMENT), ["case", "controller"]), _costs(results)
    cells = data.assign(text=[error_cell(row) for row in data.itertuples()]).pivot(
        index="case", columns="controller", values="text"
    )
    cells = cells.loc[list(costs), results.config.controllers_of(EXPERIMENT)]
    return Table(cells.rename(index=costs, columns=results.label).reset_index(names="Input cost"), data)
