"""The direction along which SACK+'s margin measures an error: towards the nearest barrier."""

import numpy as np

from sack.control.mpc.barriers.barrier_set import BarrierSet
from sack.core.arrays import Array
from sack.kernels import bind, in_place


class NearestBarrier:
    """It reads the barriers as they were last evaluated."""

    def __init__(self, barriers: BarrierSet) -> None:
        self._direction = np.zeros(len(barriers.involved))
        self._find = bind(_nearest_direction, barriers.now.values, barriers.now.gradients, self._direction)

    def __call__(self) -> Array | None:
        """The unit gradient of the barrier that is nearest to the plan's start, or None if none has a slope."""
        found = self._find()
        return self._direction if found else None


@in_place
def _nearest_direction(values: Array, gradients: Array, out: Array) -> bool:
    nearest = np.inf
    for j in range(values.shape[1]):
        squares = 0.0
        for r in range(len(out)):
            squares += gradients[0, j, r] ** 2
        if squares > 0.0 and values[0, j] / np.sqrt(squares) < nearest:
            nearest = values[0, j] / np.sqrt(squares)
            for r in range(len(out)):
                out[r] = gradients[0, j, r] / np.sqrt(squares)
    return nearest < np.inf
