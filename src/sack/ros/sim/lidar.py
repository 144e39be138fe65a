"""A lidar like the TurtleBot3 Burger's LDS-01, among upright cylinders. All its rays are cast at one instant."""

import numpy as np

from sack.core.arrays import Array

FRAME, MOUNT = "base_scan", -0.032  # m ahead of the axle
ANGLES = np.radians(np.arange(360.0))
RANGE_MIN, RANGE_MAX = 0.12, 3.5  # m
PERIOD = 0.2  # s


def ranges(pose: Array, cylinders: Array, noise: float, rng: np.random.Generator) -> Array:
    """For cylinders as rows of x, y and radius. Too far is plus infinity, and too near minus infinity (REP 117)."""
    offsets = cylinders[:, :2] - pose[:2] - MOUNT * np.array([np.cos(pose[2]), np.sin(pose[2])])
    along = offsets @ np.array([np.cos(pose[2] + ANGLES), np.sin(pose[2] + ANGLES)])
    squared = along**2 + (cylinders[:, 2] ** 2 - (offsets**2).sum(axis=1))[:, None]
    half_chord = np.sqrt(np.maximum(squared, 0))
    hits = np.where((squared >= 0) & (along + half_chord > 0), along - half_chord, np.inf)
    found = hits.min(axis=0, initial=np.inf) + noise * rng.normal(size=len(ANGLES))
    return np.where(found < RANGE_MIN, -np.inf, np.where(found > RANGE_MAX, np.inf, found))
