"""The share of the gap to each barrier that SACK+ may close in a step.

A low rate leaves room for a plant that brakes worse than its model. It also makes the robot near a limit slowly, and
pass an obstacle at a distance of about its motion in a step over the rate.
"""

from collections.abc import Sequence

import numpy as np

from sack.control.mpc.barriers.points import Points
from sack.control.mpc.barriers.polygon import Polygon
from sack.control.mpc.barriers.shapes import Barrier, Obstacle, Shape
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
    """(2, scalar barriers): over the horizon, and in the tail. Points are seen late and in part, so they keep `least`.

    `cruise` is the mean training state, and where the mean input takes it in a step. A vehicle that was logged at speed
    steers round an obstacle, and does not brake for it. In the tail the reference is only a guess, and a plan that
    followed it closely there could settle on the obstacle's wrong side.
    """
    in_tail = [least if isinstance(owner, Points) else usual for owner in owners]
    passing = {owner: _passing_rate(owner, cruise) for owner in dict.fromkeys(owners)}
    return np.array([np.fmax([passing[owner] for owner in owners], in_tail), in_tail])


def _passing_rate(barrier: Barrier | Shape, cruise: Array) -> float:
    if not isinstance(barrier, Obstacle | Polygon):
        return 0.0
    before, after = barrier.locate(cruise)
    size = barrier.radius + (np.ptp(barrier.vertices, axis=0).max() / 2 if isinstance(barrier, Polygon) else 0.0)
    return float(np.minimum(PASSING * np.linalg.norm(after - before, axis=1).max() / size, 1.0))
