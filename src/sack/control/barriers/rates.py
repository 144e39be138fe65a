"""The share of the gap to each barrier that SACK+ may close in a step.

A low rate leaves room for a plant that brakes worse than its model. It also makes the robot near a limit slowly, and
pass an obstacle at a distance of about its motion in a step over the rate.
"""

from collections.abc import Sequence

import numpy as np

from sack.control.barriers.polygon import Polygon
from sack.control.barriers.shapes import Barrier, Obstacle, Shape
from sack.core.arrays import Array

CLOSING_TIME = 0.1  # Seconds. Lags that the model lacks last no longer for being sampled slowly.
MOST_HEAD_ON = 0.3
PASSING = 3.0  # At this many times (a step's motion) / (the radius), the detour is 5 % of the radius.


def usual_rate(least: float, dt: float, balances: bool) -> float:
    """A plant that balances must move towards a barrier before it can brake, so it keeps the least."""
    return least if balances else max(least, min(dt / CLOSING_TIME, MOST_HEAD_ON))


def passing_rates(owners: Sequence[Barrier | Shape], usual: float, cruise: Array) -> Array:
    """A vehicle that was logged at speed steers round an obstacle, and does not brake for it.

    `cruise` is the mean training state, and where the mean input takes it in a step.
    """
    rates = {}
    for owner in dict.fromkeys(owners):
        if isinstance(owner, Obstacle | Polygon):
            before, after = owner.locate(cruise)
            size = owner.radius + (np.ptp(owner.vertices, axis=0).max() / 2 if isinstance(owner, Polygon) else 0.0)
            rates[owner] = float(np.fmin(np.fmax(PASSING * np.linalg.norm(after - before, axis=1).max() / size, usual), 1))
    return np.array([rates.get(owner, usual) for owner in owners])
