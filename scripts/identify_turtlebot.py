"""Fit the simulated TurtleBot's gap (delay, lag, gains, noise) to logs of a real one.

    python scripts/identify_turtlebot.py LOG...

The commands go through the simulator's own drive model, and the distance and the turn that it gives over each
half second are matched to the odometry's. The last row is what `REAL_GAP` in sack/plants/turtlebot_drive.py holds.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from sack import SackError, Trajectory
from sack.core.arrays import Array
from sack.logs import read_log
from sack.plants.turtlebot_drive import TRACK, Drive, Gap

DT = 0.05  # s, the period of the odometry
TICKS = 5  # of the drive in each period, so that they are as long as the simulator's
WINDOW = 10  # periods
RESOLUTION = 0.01  # of the ROS 2 driver's commands: known, so not fitted
LIMITS = np.array([0.22, 2.84])  # m/s and rad/s; logged commands can ask for more


def residuals(gap: Gap, trajectories: Sequence[Trajectory]) -> Array:
    """Logged minus simulated distance (m) and turn (rad), over each window in which the robot is told to move."""
    rows = []
    for _, states, inputs in trajectories:
        commands = np.clip(inputs[: len(states) - 1], -LIMITS, LIMITS)
        drive = Drive(gap, DT / TICKS)
        left, right = np.array([drive.run(speed, turn, TICKS) for speed, turn in commands.tolist()]).mean(axis=1).T
        moves = np.diff(states, axis=0)
        heading = states[:-1, 2] + moves[:, 2] / 2
        forward = moves[:, 0] * np.cos(heading) + moves[:, 1] * np.sin(heading)
        errors = np.column_stack([forward - DT * (left + right) / 2, moves[:, 2] - DT * (right - left) / TRACK])
        for start in range(WINDOW, len(errors) - WINDOW + 1, WINDOW):  # the first window starts the drive
            if commands[start : start + WINDOW].any():
                rows.append(errors[start : start + WINDOW].sum(axis=0))
    if len(rows) < 10:
        raise SackError("the logs hold less than 5 s of driving")
    return np.array(rows)


def identify(trajectories: Sequence[Trajectory]) -> Gap:
    """Least squares on the wheels' travel. What is left over becomes the noise."""

    def travel(values: Array) -> Array:
        return (residuals(Gap(RESOLUTION, *values), trajectories) * (1, TRACK / 2)).ravel() / 1e-3

    fit = least_squares(travel, [0.075, 0.05, 1, 1], bounds=([0, 0, 0.1, 0.1], [1, 1, 2, 2]), x_scale=0.1)
    gap = Gap(RESOLUTION, *fit.x.tolist())
    speed_noise, turn_noise = (residuals(gap, trajectories).std(axis=0) / np.sqrt(WINDOW * DT)).tolist()
    return gap._replace(speed_noise=speed_noise, turn_noise=turn_noise)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("logs", nargs="+", type=Path)
    paths = parser.parse_args().logs
    try:
        groups = [(path.name, read_log(path, dt=DT)) for path in paths]
        groups.append(("all", [trajectory for _, group in groups for trajectory in group]))
        print(f"{'log':32}", *(f"{name:>11}" for name in Gap._fields), " RMS mm, mrad: ideal -> fitted")
        for name, group in groups:
            gap = identify(group)
            before, after = (1e3 * np.sqrt((residuals(g, group) ** 2).mean(axis=0)) for g in (Gap(), gap))
            print(f"{name:32}", *(f"{value:11.4f}" for value in gap), "", before.round(1), "->", after.round(1))
    except SackError as error:
        parser.exit(1, f"error: {error}\n")


if __name__ == "__main__":
    main()
