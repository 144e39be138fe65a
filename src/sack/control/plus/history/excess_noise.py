"""How much noisier the sensor is than it was in the logs, where the model has learned to filter it.

The third difference of a reading has 20 times the variance of its noise, and little of the motion. Two in a row have
a covariance of -15 times that variance, and even abrupt inputs add hardly any. The noise is never taken to be more than
the model's recent errors, of which it is a part.
"""

from dataclasses import dataclass

import numpy as np

from sack.core.arrays import Array
from sack.model.history.model import HistoryModel

THIRD_DIFFERENCE = np.array([1.0, -2.0, 1.0])  # Of three increments.
VARIANCE, COVARIANCE = 20.0, -15.0
STEPS = 50  # The mean is over about this many.
MORE = 4.0  # There is an excess once the variance is this many times that in the logs, and the model's own error.


@dataclass
class ExcessMemory:
    reading: Array  # the last one
    increments: Array  # (4, nx): of the readings, newest first
    variance: Array
    in_a_row: int = 0  # whole, plausible readings
    count: int = 0


class ExcessNoise:
    """Variances are in units of `step_scale`. If not `active`, or with too short a history, there is no excess."""

    def __init__(self, model: HistoryModel, active: bool) -> None:
        nx, self._active = len(model.step_scale), active and model.history >= len(THIRD_DIFFERENCE)
        self.memory, self._usual = ExcessMemory(np.zeros(nx), np.zeros((4, nx)), np.zeros(nx)), model.errors[0] ** 2
        if self._active:
            third = np.kron(THIRD_DIFFERENCE, np.eye(nx))
            logged = third @ model.usual_past.covariance[: 3 * nx, : 3 * nx] @ third.T
            self._usual = np.maximum(self._usual, logged.diagonal() / VARIANCE)

    def take(self, increment: Array) -> None:
        """Take the increment from `memory.reading` to a whole, plausible reading."""
        memory = self.memory
        memory.increments[1:], memory.increments[0] = memory.increments[:-1], increment
        memory.in_a_row += 1
        if self._active and memory.in_a_row > len(memory.increments):
            memory.count = min(memory.count + 1, STEPS)
            product = (THIRD_DIFFERENCE @ memory.increments[:-1]) * (THIRD_DIFFERENCE @ memory.increments[1:])
            memory.variance += (product / COVARIANCE - memory.variance) / memory.count

    def variance(self, mean_square_error: Array) -> Array:
        variance = np.minimum(self.memory.variance, mean_square_error)
        return np.where(variance > MORE * self._usual, variance, 0.0)
