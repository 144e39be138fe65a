"""Fig. 7: every controller on one quadrotor among obstacles."""

from sack.experiments.results import Results
from sack.figures import comparison, marks
from sack.figures.style import Drawing, new_figure

EXPERIMENT = "quad_obstacles"


def draw(results: Results) -> Drawing:
    runs = comparison.load(results, EXPERIMENT)
    figure = new_figure(6.6)
    top, bottom = figure.subfigures(2, 1, height_ratios=(2.2, 1))
    b, c = bottom.subplots(1, 2, width_ratios=(1, 2))
    data = [
        ("a", comparison.paths(top, results, runs, columns=2, reach=0.03)),
        ("b", comparison.collisions(b, results, EXPERIMENT)),
        ("c", comparison.prediction(c, runs)),
    ]
    marks.legend(figure, results, list(runs), "reference", "unsafe", "diverged")
    return Drawing(figure, marks.tidy(data))
