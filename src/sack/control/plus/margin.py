"""SACK+'s margin: one for each stage, on the error along the nearest barrier's gradient.

The error of the prediction made j steps ago, under the inputs really applied, is carried forward through the model's
Jacobian. Stage j's margin is m_j = factor_j x (a running mean of that error's size), and
log factor_j += RATE (missed - risk). Summing this shows that the share of misses in T steps is at most
risk + log(factor_T / factor_0) / (RATE T), whatever the errors' distribution. The rows then keep h >= L m_j, where the
paper's keep h >= L sigma / alpha.
"""

from dataclasses import dataclass

import numpy as np

from sack.control.mpc.margin import PredictionError, error_size
from sack.core.arrays import Array, Indices
from sack.kernels import in_place, kernel
from sack.kernels.linalg import dot

RATE, SMOOTHING = 0.25, 0.1  # Of the factor's logarithm, and of the running mean.
LEAST_FACTOR, FIRST_FACTOR, MOST_FACTOR = 3.0, 4.0, 1e3  # The lower limit only raises coverage.
FLOOR = 0.1  # Of the seed. With an exact model and sensor, rounding alone would cross a margin of zero.
DEPTH = 5  # Stages further than this past any dead time take this one's margin: feedback has acted by then.


@dataclass
class AdaptiveMemory:
    """All but `stages` have an entry j for the prediction made j + 1 steps ago."""

    stages: Array
    drift: Array  # the state estimate, less that prediction
    mean_size: Array
    factor: Array
    margins: Array


class AdaptiveMargin:
    """`seed` is a generous guess at each state's one-step error."""

    def __init__(
        self, covered: Indices, horizon: int, seed: Array, risk: float, barrier_rate: float, dead_time: int = 0
    ) -> None:
        depth, size = min(horizon, DEPTH + dead_time), float(np.linalg.norm(seed[covered]))
        self._covered, self._risk, self._barrier_rate, self._floor = covered, risk, barrier_rate, FLOOR * size
        self.stages = np.zeros(horizon)
        self.memory = AdaptiveMemory(
            stages=self.stages,
            drift=np.zeros((depth, len(seed))),
            mean_size=size * np.arange(1, depth + 1, dtype=float),
            factor=np.full(depth, FIRST_FACTOR),
            margins=np.zeros(depth),
        )
        self._set_stages()

    @property
    def value(self) -> float:
        return float(self.memory.margins[0])

    def update(self, error: PredictionError) -> None:
        memory, (transition, correction, misses) = self.memory, error.lesson
        correction = error.vector if correction is None else correction
        if misses is None:
            sizes = _carry(error.vector, transition, correction, self._covered, error.direction, memory.drift)
        else:
            sizes = np.array([error_size(miss, self._covered, error.direction) for miss in misses[: len(memory.drift)]])
        _calibrate(sizes, memory.margins, self._risk, memory.mean_size, memory.factor)
        self._set_stages()

    def _set_stages(self) -> None:
        memory = self.memory
        _spread(memory.mean_size, memory.factor, self._floor, self._barrier_rate, memory.margins, self.stages)


@kernel
def _carry(
    error: Array, transition: Array, correction: Array, covered: Indices, direction: Array, drift: Array
) -> Array:
    """Move each past prediction on a step. Returns the size of the error by which each missed the measurement."""
    missed, sizes = np.empty(len(error)), np.empty(len(drift))
    for j in range(len(drift) - 1, -1, -1):
        for i in range(len(error)):
            carried = dot(transition[i], drift[j - 1], len(error)) if j else 0.0
            missed[i], drift[j, i] = carried + error[i], carried + correction[i]
        sizes[j] = error_size(missed, covered, direction)
    return sizes


@in_place
def _calibrate(sizes: Array, margins: Array, risk: float, mean_size: Array, factor: Array) -> None:
    for j in range(len(sizes)):
        mean_size[j] += SMOOTHING * (sizes[j] - mean_size[j])
        factor[j] = min(max(factor[j] * np.exp(RATE * ((sizes[j] > margins[j]) - risk)), LEAST_FACTOR), MOST_FACTOR)


@in_place
def _spread(mean_size: Array, factor: Array, floor: float, barrier_rate: float, margins: Array, stages: Array) -> None:
    """Write the margins, and from them each stage's sigma, which never falls along the horizon."""
    for j in range(len(margins)):
        margins[j] = max(mean_size[j] * factor[j], floor)
    widest = 0.0
    for k in range(len(stages)):
        widest = max(widest, margins[min(k, len(margins) - 1)])
        stages[k] = barrier_rate * widest
