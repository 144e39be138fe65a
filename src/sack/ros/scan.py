"""From a lidar's ranges to points in the plane, as `LaserScan` and REP 117 define them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array
from sack.ros.history import History


class Scan(NamedTuple):
    """One turn of a lidar. `mount` is its x, y and yaw on the robot, and `times` has each ray's."""

    ranges: Array
    angles: Array
    times: Array
    range_min: float
    range_max: float
    mount: Sequence[float] = (0.0, 0.0, 0.0)

    def fault(self) -> str:
        """Why the robot cannot go by this scan, or nothing."""
        if not (np.isfinite(self.angles).all() and np.isfinite(self.times).all() and self.range_min < self.range_max):
            return "has angles, times or limits of range that make no sense"
        if np.isnan(self.ranges).all():
            return "has no valid range"
        return "sees something too near to measure" if np.isneginf(self.ranges).any() else ""

    def points(self, poses: History) -> Array:
        """What was hit, in the odometry's frame. Each ray starts from where the robot was at that ray's time.

        Plus infinity is free space. NaN, and a number outside the limits of range, is no measurement.
        """
        hit = np.isfinite(self.ranges) & (self.ranges >= self.range_min) & (self.ranges <= self.range_max)
        x, y, yaw = poses.along(self.times[hit]).T
        on_robot = complex(*self.mount[:2]) + self.ranges[hit] * np.exp(1j * (self.angles[hit] + self.mount[2]))
        turned = on_robot * np.exp(1j * yaw)
        return np.column_stack([x + turned.real, y + turned.imag])
