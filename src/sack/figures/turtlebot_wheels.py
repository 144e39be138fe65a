"""Fig. 9: the simulated TurtleBot and its wheel rings, drawn from the model's geometry, in millimetres."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyBboxPatch, Rectangle

from sack.experiments.results import Results
from sack.figures.style import FILL, GREY, INK, Drawing, new_figure, panel
from sack.plants.turtlebot_model import WHEELS, Geometry

TITLES = ("Nominal robot", "Axisymmetric ring", "Eccentric ring", "With a ring")
RING, TYRE = "#ddcc77", "#555555"
TYRE_WIDTH = 18  # Only drawn: the simulated wheels touch the floor at a point.
_ARROW = {"arrowstyle": "<->", "color": INK, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 6}


def _from_above(ax: Axes, g: Geometry) -> None:
    """The robot drives up the page."""
    ax.add_patch(Circle((0, 0), g.body_radius, fill=False, edgecolor=GREY, linestyle=(0, (3, 2))))
    half = (g.track - TYRE_WIDTH) / 2 - 2
    body = FancyBboxPatch((-half, -g.caster_offset - 12), 2 * half, 2 * half - 8, "round,pad=0,rounding_size=45")
    body.set(facecolor=FILL, edgecolor=GREY)
    ax.add_patch(body)
    for side, radius, color in ((-1, g.left_radius, RING), (-1, g.wheel_radius, TYRE), (1, g.wheel_radius, TYRE)):
        ax.add_patch(Rectangle(((side * g.track - TYRE_WIDTH) / 2, -radius), TYRE_WIDTH, 2 * radius, facecolor=color))
    ax.add_patch(Circle((0, -g.caster_offset), g.caster_radius, facecolor=TYRE))
    ax.text(0, -g.caster_offset + 9, "caster", ha="center")
    level = g.left_radius + 10
    ax.annotate("", (-g.track / 2, level), (g.track / 2, level), arrowprops=_ARROW)
    ax.text(0, level + 3, f"track {g.track:g} mm", ha="center", va="bottom")
    ax.annotate("forward", (0, 15), (0, -35), ha="center", arrowprops=_ARROW | {"arrowstyle": "->"})
    ax.text(0, -g.body_radius - 8, f"footprint radius {g.body_radius:g} mm", ha="center", va="top")
    ax.set(xlim=(-1.08 * g.body_radius, 1.08 * g.body_radius), ylim=(-1.3 * g.body_radius, 1.05 * g.body_radius))


def _from_the_side(ax: Axes, g: Geometry, size: float) -> None:
    """The left wheel on the floor, with the ring's centre level with the axle."""
    axle = g.left_radius
    if g.left_radius > g.wheel_radius:
        ax.add_patch(Circle((g.eccentricity, axle), g.left_radius, facecolor=RING, edgecolor=INK))
    ax.add_patch(Circle((0, axle), g.wheel_radius, facecolor=TYRE, edgecolor=INK))
    ax.add_patch(Circle((0, axle), 0.8 * g.wheel_radius, facecolor=FILL, edgecolor=INK))
    ax.plot(0, axle, marker="o", color=INK, markersize=2.5)
    ax.annotate("", (g.eccentricity, 0), (g.eccentricity, axle), arrowprops=_ARROW | {"arrowstyle": "->"})
    ax.plot([-size, size], [0, 0], color=INK, linewidth=0.8)
    offset = f"\n{g.eccentricity:g} mm off the axle" if g.eccentricity else ""
    ax.text(0, -4, f"radius {g.left_radius:g} mm{offset}", ha="center", va="top")
    ax.set(xlim=(-size, size), ylim=(-0.45 * size, 1.85 * size))


def draw(results: Results) -> Drawing:
    wheels = {name: Geometry(*(round(1000 * length, 6) for length in WHEELS[name])) for name in WHEELS}
    figure = new_figure(2.2)
    axes = figure.subplots(1, 4)
    size = 1.15 * max(g.left_radius + g.eccentricity for g in wheels.values())
    _from_above(axes[0], wheels["nominal"])
    _from_the_side(axes[1], wheels["ring"], size)
    _from_the_side(axes[2], wheels["eccentric"], size)
    _from_above(axes[3], wheels["ring"])
    for ax, letter, title in zip(axes, "abcd", TITLES, strict=True):
        panel(ax, letter, title)
    for ax in axes:
        ax.set(aspect="equal", anchor="N")
        ax.set_axis_off()
    table = pd.DataFrame(
        [geometry._asdict() for geometry in wheels.values()], index=pd.Index(list(wheels), name="wheel")
    )
    return Drawing(figure, table.add_suffix("_mm").reset_index())
