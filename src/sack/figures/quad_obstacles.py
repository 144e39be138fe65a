"""Fig. 7: every controller on one quadrotor among obstacles."""

from sack.experiments.results import Results
from sack.figures import comparison, marks
from sack.figures.style import Drawing, new_figure, stacked

EXPERIMENT = "quad_obstacles"


def draw(results: Results) -> Drawing:
    runs = comparison.load(results, EXPERIMENT, comparison.FIVE, "nk_conformal")
    height = 1.15 * (len(runs) // comparison.COLUMNS + 1)
    figure = new_figure(height + 2.3)
    top, bottom = stacked(figure, (height, 2.0))
    b, c = bottom.subplots(1, 2, width_ratios=(1, 2))
    data = [
        ("a", comparison.paths(top, results, runs, reach=0.03)),
        ("b", comparison.collisions(b, results, EXPERIMENT, comparison.FIVE)),
        ("c", comparison.prediction(c, runs)),
    ]
    marks.legend(figure, results, list(runs), "reference", "unsafe", "diverged")
    return Drawing(figure, marks.tidy(data))
