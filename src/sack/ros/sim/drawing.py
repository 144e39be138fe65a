"""A picture of a drive of the simulated robot."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from sack.core.arrays import Array
from sack.plants.turtlebot_model import Geometry
from sack.ros.sim.launch import Drive

BODY_RADIUS = Geometry().body_radius
PATH_COLOUR = "#009e73"


def gaps(positions: Array, cylinders: Array) -> Array:
    """From the robot's edge to the nearest cylinder, at each position. Below zero they overlap."""
    distances = np.linalg.norm(positions[:, None] - cylinders[:, :2], axis=2) - cylinders[:, 2]
    return np.asarray(distances.min(axis=1, initial=np.inf) - BODY_RADIUS)


def draw_cylinders(axes: Axes, cylinders: Array) -> None:
    """Each with the circle that the robot's centre must stay out of."""
    for i, (x, y, radius) in enumerate(cylinders):
        axes.add_patch(Circle((x, y), radius, color="#999999", label=None if i else "obstacle"))
        label = None if i else "where the robot would touch it"
        axes.add_patch(Circle((x, y), radius + BODY_RADIUS, fill=False, color="#999999", ls=":", label=label))
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")


def draw_drive(drive: Drive, cylinders: Array, goal: Sequence[float]) -> Figure:
    figure = Figure(figsize=(8, 6.5), layout="constrained")
    floor, speeds, turns = figure.subplots(3, 1, height_ratios=(3.5, 1, 1))
    truth, steps = drive.truth, drive.steps
    draw_cylinders(floor, cylinders)
    floor.plot(truth.x, truth.y, color=PATH_COLOUR, label="true path of its centre")
    floor.plot(truth.x.iloc[0], truth.y.iloc[0], "o", color="#222222", label="start")
    floor.plot(*goal[:2], "*", color="#e69f00", markersize=12, label="goal")
    floor.set_title("A simulated TurtleBot, driven over ROS 2 by its odometry and lidar")
    for axes, column, label in ((speeds, "v_cmd", "Speed (m/s)"), (turns, "w_cmd", "Yaw rate (rad/s)")):
        axes.step(steps.t - steps.t.min(), steps[column], where="post", color=PATH_COLOUR, linewidth=1)
        axes.set(ylabel=label)
        axes.grid(alpha=0.3)
    speeds.set_title("Commands", fontsize="medium")
    turns.set(xlabel="Time (s)")
    figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize="small")
    return figure
