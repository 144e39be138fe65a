"""Estimating the sensor noise while the model is still wrong.

A measured increment less the predicted one is d_k + n_k+1 - n_k, for model error d and noise n. Its change from one
step to the next removes most of d, which varies slowly, and has 6 times the noise's variance. A median makes the
estimate blind to outliers and to short transients.
"""

import numpy as np

from sack.arrays import Array
from sack.jit import kernel

WINDOW = 50
_MEDIAN_TO_VARIANCE = 1.0 / (6.0 * 0.6745**2)


class NoiseEstimate:
    """The variance of each state's sensor noise. It is never below `floor`, and stays there unless `active`."""

    def __init__(self, floor: Array, active: bool) -> None:
        self.variance, self._floor, self._active = floor.copy(), floor, active
        self._changes, self._last, self._count = np.zeros((len(floor), WINDOW)), np.zeros(len(floor)), np.zeros(1)
        self.memory = {"noise": self.variance, "changes": self._changes, "last": self._last, "count": self._count}

    def update(self, residual: Array) -> None:
        """Take the measured increment less the predicted one."""
        if self._active:
            _update(residual, self._last, self._changes, self._count, self._floor, self.variance)


@kernel
def _update(residual: Array, last: Array, changes: Array, count: Array, floor: Array, variance: Array) -> None:
    slot, filled = int(count[0]) % WINDOW, min(int(count[0]) + 1, WINDOW)
    for i in range(len(residual)):
        changes[i, slot] = min(abs(residual[i] - last[i]), 1e100)
        caution = 1.0 + 4.0 / filled  # Too low an estimate does more harm than too high a one.
        variance[i] = max(floor[i], caution * _MEDIAN_TO_VARIANCE * np.median(changes[i, :filled]) ** 2)
    last[:] = residual
    count[0] += 1
