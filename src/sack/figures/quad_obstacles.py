"""Fig. 7: every controller on one quadrotor among obstacles."""

from sack.experiments.results import Results
from sack.figures import comparison, marks
from sack.figures.style import Drawing, new_figure, stacked

EXPERIMENT = "quad_obstacles"


def draw(results: Results) -> Drawing:
    runs = comparison.load(results, EXPERIMENT, "nk_conformal")
    figure = new_figure(5.6)
    top, bottom = stacked(figure, (1.65, 1))
    b, c = bottom.subplots(1, 2, width_ratios=(1, 2))
    data = [
        ("a", comparison.paths(top, results, runs, columns=3, reach=0.03)),
        ("b", comparison.collisions(b, results, EXPERIMENT)),
        ("c", comparison.prediction(c, runs)),
    ]
    marks.legend(figure, results, list(runs), "reference", "unsafe", "diverged")
    return Drawing(figure, marks.tidy(data))
