"""The filter's noise levels, estimated as it runs.

Sensor noise. A measured increment less the predicted one is d_k + n_k+1 - n_k, for model error d and noise n. Its
change from one step to the next removes most of d, which varies slowly, and has 6 times the noise's variance. A median
makes the estimate blind to outliers. It is also blind to an encoder that mostly stands still, so the smallest bend seen
in the measurements is taken for their resolution.

Process noise and drift. A well-tuned filter has uncorrelated innovations. Where one innovation predicts the next, that
state's process noise is raised. Where their running mean predicts the next, its offset is allowed to drift faster.
Otherwise both sink, and the filter averages over ever more samples.
"""

import numpy as np

from sack.arrays import Array
from sack.jit import kernel

WINDOW = 51
RECENT, RECENT_SHARE = 9, 0.7  # The estimate is at least this share of the last few steps', so that it rises quickly.
CAUTION = 4.0  # From n samples the variance is raised by CAUTION / n: too low an estimate does more harm than too high.
RATE, SMOOTHING = 0.1, 0.05  # Of the factors' logarithms, and of the innovations' running mean.
PROCESS_SINK, DRIFT_SINK = 0.02, 0.15  # The correlation below which each factor sinks.
COARSEST = 1e5  # A bend of more standard deviations of the floor than this is motion, and no sensor's resolution.
LEAST_FACTOR, MOST_FACTOR = 1e-3, 1e6
_MEDIAN_TO_VARIANCE = 1.0 / (6.0 * 0.6745**2)


class NoiseLevels:
    """For each state: the sensor's `variance`, never below `floor`, and the factors on `process` noise and `drift`."""

    def __init__(self, floor: Array, estimate_noise: bool, estimate_drift: bool) -> None:
        nx = len(floor)
        self.variance, self._floor = floor.copy(), floor
        self._estimate_noise, self._estimate_drift = estimate_noise, estimate_drift
        self._changes, self._last, self._count = np.zeros((nx, WINDOW)), np.zeros((3, nx)), np.zeros(1)
        self._factors = np.array([np.ones(nx), np.ones(nx), np.zeros(nx), np.zeros(nx)])
        self.process, self.drift = self._factors[:2]
        self.memory = {
            "noise": self.variance,
            "changes": self._changes,
            "last": self._last,
            "count": self._count,
            "factors": self._factors,
        }

    def take_increment(self, measured: Array, predicted: Array) -> None:
        """Take the change in the measurements over a step, and the change that the model predicted."""
        if self._estimate_noise:
            _update_variance(measured, predicted, self._last, self._changes, self._count, self._floor, self.variance)

    def start_over(self) -> None:
        """Be as cautious as on the first step of a run: until more are seen, the last residual may be all noise."""
        self._count[:], self._factors[:2], self._factors[2:] = 0.0, 1.0, 0.0
        if self._estimate_noise:
            np.maximum(self.variance, (1.0 + CAUTION) * _MEDIAN_TO_VARIANCE * self._last[0] ** 2, out=self.variance)

    def take_innovation(self, standardised: Array) -> None:
        """Take an innovation, in its own standard deviations."""
        if self._estimate_drift:
            _update_factors(standardised, self._factors)


@kernel
def _median(ring: Array, newest: int, count: int) -> float:
    """Of the last `count` entries."""
    ordered = np.empty(count)
    for n in range(count):
        value, at = ring[newest - n], n
        while at and ordered[at - 1] > value:
            ordered[at] = ordered[at - 1]
            at -= 1
        ordered[at] = value
    return ordered[count // 2]


@kernel
def _update_variance(
    measured: Array, predicted: Array, last: Array, changes: Array, count: Array, floor: Array, variance: Array
) -> None:
    """Rows of `last`: the residual, the measured increment, the resolution (zero until it is seen)."""
    slot, filled = int(count[0]) % WINDOW, min(int(count[0]) + 1, WINDOW)
    caution = 1.0 + CAUTION / filled
    for i in range(len(measured)):
        increment = measured[i] if abs(measured[i]) < 1e100 else 1e100
        residual = increment - (predicted[i] if abs(predicted[i]) < 1e100 else 0.0)
        changes[i, slot], bend = abs(residual - last[0, i]), abs(increment - last[1, i])
        if floor[i] < bend**2 < COARSEST**2 * floor[i] and (bend < last[2, i] or not last[2, i]):
            last[2, i] = bend
        last[0, i], last[1, i] = residual, increment
        size = _median(changes[i], slot, filled)
        if filled >= RECENT:
            size = max(size, RECENT_SHARE * _median(changes[i], slot, min(filled, RECENT)))
        rounding = last[2, i] ** 2 / 12.0 if filled >= RECENT else 0.0
        variance[i] = max(floor[i], rounding, caution * _MEDIAN_TO_VARIANCE * size**2)
    count[0] += 1


@kernel
def _update_factors(innovation: Array, factors: Array) -> None:
    """Rows of `factors`: on process noise, on drift, the last innovation, the running mean of those before it."""
    for i in range(len(innovation)):
        now, last, mean = min(max(innovation[i], -3.0), 3.0), factors[2, i], factors[3, i]
        excess = (now * last - PROCESS_SINK, now * mean * np.sqrt(2.0 / SMOOTHING) - DRIFT_SINK)
        for row in range(2):
            factors[row, i] = min(max(factors[row, i] * np.exp(RATE * excess[row]), LEAST_FACTOR), MOST_FACTOR)
        factors[2, i], factors[3, i] = now, mean + SMOOTHING * (last - mean)
