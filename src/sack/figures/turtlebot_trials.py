"""Fig. 11: one trial of each controller, on each circuit, with each wheel."""

from string import ascii_lowercase

from sack.experiments.results import Results
from sack.figures import marks, scenes
from sack.figures.style import Drawing, new_figure, panel

EXPERIMENT = "turtlebot_courses"
WHEELS = {"nominal": "nominal wheel", "ring": "ring", "eccentric": "eccentric ring"}


def draw(results: Results) -> Drawing:
    names = marks.present(results, EXPERIMENT, ("sack", "nak", "nk", "sack_plus"))
    seeds = results.metrics(EXPERIMENT).groupby("wheel")["seed"].min().sort_values().to_dict()
    wheels = [wheel for wheel in WHEELS if wheel in seeds]
    figure = new_figure(3.9)
    grid = figure.subplots(2, len(wheels), sharex="row", sharey="row", squeeze=False, height_ratios=(1, 1.6))
    letters, data = iter(ascii_lowercase), []
    for case, axes in zip(("open", "closed"), grid, strict=True):
        trials = {w: [run for name in names for run in results.runs(EXPERIMENT, name, case, seeds[w])] for w in wheels}
        scenes.frame(axes, [run for runs in trials.values() for run in runs], reach=0.08)
        for ax, (wheel, runs) in zip(axes, trials.items(), strict=True):
            letter = next(letters)
            scenes.course(ax, runs[0].scene)
            data += [(letter, scenes.path(ax, run, halo=True).assign(wheel=wheel)) for run in runs]
            panel(ax, letter, f"{case.capitalize()}, {WHEELS[wheel]}", "x (m)", "y (m)" if ax is axes[0] else "")
    marks.legend(figure, results, names, "reference", "unsafe", "diverged")
    return Drawing(figure, marks.tidy(data))
