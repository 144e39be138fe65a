"""Fig. 1: the closed loop as a block diagram."""

import pandas as pd
from matplotlib.patches import FancyBboxPatch

from sack.experiments.results import Results
from sack.figures.style import FILL, GREY, INK, Drawing, new_figure

Point = tuple[float, float]

WIDTH, HEIGHT = 21, 11
ONLINE, SAFETY = "#dcebf5", "#fdf1d6"

# Name: centre x, centre y, colour and what the block does.
BLOCKS = {
    "Offline training": (12, 43, FILL, "nominal trajectories,\nKoopman autoencoder"),
    "Lifting": (12, 25, FILL, "frozen encoder\n" r"$z_k = \psi(x_k)$"),
    "Adaptation law": (45, 43, ONLINE, "contractive update from\na window of recent steps"),
    "Active-learning MPC": (45, 25, ONLINE, r"tracking $-\ \beta\, \times$ information," "\nunder tightened barriers"),
    "Conformal margin": (78, 43, SAFETY, "smoothed residuals,\n" r"their $1 - \chi$ quantile"),
    "Robot": (45, 7, "white", "shifted dynamics,\ndisturbances"),
}
# The points of each arrow, its label, and where that stands.
ARROWS: list[tuple[list[Point], str, Point]] = [
    ([(12, 37.5), (12, 30.5)], r"$\psi$", (10, 34)),
    ([(22.5, 45), (34.5, 45)], r"$A_0,\ B_0$", (28.5, 47)),
    ([(22.5, 25), (34.5, 25)], r"$z_k$", (28.5, 23)),
    ([(28.5, 25), (28.5, 41), (34.5, 41)], r"$z_k,\ u_{k-1}$", (24, 34)),
    ([(45, 37.5), (45, 30.5)], r"model $A_k,\ B_k$", (52, 34)),
    ([(55.5, 43), (67.5, 43)], "residual", (61.5, 45)),
    ([(78, 37.5), (78, 28), (55.5, 28)], r"margin $\sigma_k$", (67, 30)),
    ([(70, 22), (55.5, 22)], "reference, obstacles,\ncorridor, input limits", (79, 22)),
    ([(45, 19.5), (45, 12.5)], r"input $u_k$", (50, 16)),
    ([(34.5, 7), (12, 7), (12, 19.5)], r"state $x_k$", (23, 9)),
]


def draw(results: Results) -> Drawing:
    figure = new_figure(3.3, width=6.0)
    ax = figure.subplots()
    for name, (x, y, color, text) in BLOCKS.items():
        box = FancyBboxPatch((x - WIDTH / 2, y - HEIGHT / 2), WIDTH, HEIGHT, "round,pad=0,rounding_size=1.2")
        box.set(facecolor=color, edgecolor=GREY, linewidth=0.8)
        ax.add_patch(box)
        ax.text(x, y + 3.1, name, ha="center", va="center", weight="bold")
        ax.text(x, y - 1.6, text, ha="center", va="center", fontsize=6.2, linespacing=1.4)
    head = {"arrowstyle": "-|>", "color": INK, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 8}
    for points, text, where in ARROWS:
        ax.plot(*zip(*points[:-1], strict=True), color=INK, linewidth=0.8)
        ax.annotate("", points[-1], points[-2], arrowprops=head)
        ax.text(*where, text, ha="center", va="center", fontsize=6.5)
    ax.set(xlim=(1, 89), ylim=(1, 49), aspect="equal")
    ax.set_axis_off()
    return Drawing(figure, pd.DataFrame([{"block": name, "x": x, "y": y} for name, (x, y, *_) in BLOCKS.items()]))
