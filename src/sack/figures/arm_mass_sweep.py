"""Fig. 5: the arm's error over the whole range of mass."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes

from sack.experiments.results import Results
from sack.experiments.summaries import spread, sweep_errors
from sack.figures import marks
from sack.figures.style import Drawing, look, new_figure, panel

EXPERIMENT = "arm_mass_sweep"
DRAWN = ("sack", "sack_n", "nk", "nak", "ack", "sack_plus", "oracle")


def sweep(ax: Axes, results: Results, controllers: Sequence[str]) -> pd.DataFrame:
    """RMSE against the shift in mass."""
    table = spread(sweep_errors(results.metrics(EXPERIMENT)), ["controller", "mass_shift"])
    table["mass_shift_percent"] = 100 * table.pop("mass_shift")
    styles = {name: look(name)._asdict() for name in marks.present(results, EXPERIMENT, controllers)}
    ax.locator_params(axis="x", steps=[3, 10])
    return marks.curves(ax, table, "mass_shift_percent", styles, by="controller")


def draw(results: Results) -> Drawing:
    figure = new_figure(2.9)
    a, b = figure.subplots(1, 2)
    data = [
        ("a", sweep(a, results, ("sack", "nk", "nak", "ack", "sack_plus", "oracle"))),
        ("b", sweep(b, results, ("sack", "sack_n"))),
    ]
    panel(a, "a", "Against the baselines", "Shift in link mass (%)", "RMSE (m)")
    panel(b, "b", "With and without active learning", "Shift in link mass (%)", "RMSE (m)")
    marks.legend(figure, results, marks.present(results, EXPERIMENT, DRAWN), "diverged", markers=True)
    return Drawing(figure, marks.tidy(data))
