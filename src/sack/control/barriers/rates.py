"""The share of the gap to each barrier that SACK+ may close in a step.

A low rate leaves room for a plant that brakes worse than its model. It also makes the robot near a limit slowly, and
pass an obstacle at a distance of about its motion in a step over the rate.
"""

from collections.abc import Sequence

import numpy as np

from sack.control.barriers.points import Points
from sack.control.barriers.polygon import Polygon
from sack.control.barriers.shapes import Barrier, Obstacle, Shape
from sack.core.arrays import Array

SETTLING_RATE = 0.3
SETTLES, SWINGS = 0.99, 0.5  # The most that is left of an error a step later, and the least damping ratio.
PASSING = 3.0  # At this many times (a step's motion) / (the radius), the detour is 5 % of the radius.


def usual_rate(least: float, transition: Array) -> float:
    """More for a plant that settles by itself without swinging, as a heated or a drained tank does.

    Any other has momentum, which a plan that may near a wall fast would leave no room to lose.
    """
    if not np.isfinite(transition).all():
        return least
    poles = np.linalg.eigvals(transition).astype(complex)
    slowest = abs(poles).max()
    lasting = np.log(poles[abs(poles) >= max(slowest**2, 1.0 - SETTLING_RATE)])  # The others fade twice as fast.
    settles = slowest < SETTLES and (-lasting.real >= SWINGS * abs(lasting)).all()
    return max(least, SETTLING_RATE) if settles else least


def raised_rates(owners: Sequence[Barrier | Shape], least: float, usual: float, cruise: Array) -> Array:
    """One for each scalar barrier. `cruise` is the mean training state, and where the mean input takes it in a step.

    A vehicle that was logged at speed steers round an obstacle, and does not brake for it. Points come from a sensor,
    which sees late and sees only some, so they keep the least rate.
    """
    rates: dict[Barrier | Shape, float] = {owner: least if isinstance(owner, Points) else usual for owner in owners}
    for owner in rates:
        if isinstance(owner, Obstacle | Polygon):
            before, after = owner.locate(cruise)
            size = owner.radius + (np.ptp(owner.vertices, axis=0).max() / 2 if isinstance(owner, Polygon) else 0.0)
            passing = PASSING * np.linalg.norm(after - before, axis=1).max() / size
            rates[owner] = min(passing, 1.0) if passing > usual else usual
    return np.array([rates[owner] for owner in owners])
