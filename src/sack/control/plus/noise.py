"""The filter's noise levels, estimated as it runs.

Sensor noise. A measured increment less the predicted one is d_k + n_k+1 - n_k, for model error d and noise n. Its
change from one step to the next removes most of d, which varies slowly, and has 6 times the noise's variance. A median
makes the estimate blind to outliers. It is also blind to an encoder that mostly stands still, so the smallest second
difference seen in the measurements is taken for their resolution. A large one counts only where a reading stops
dead after it.

Process noise and drift. A well-tuned filter has uncorrelated innovations. Where one innovation predicts the next, that
state's process noise is raised. Where their running mean predicts the next, its offset is allowed to drift faster.
Otherwise both sink, and the filter averages over ever more samples.
"""

from dataclasses import dataclass

import numpy as np

from sack.core.arrays import Array, Mask
from sack.kernels import in_place, kernel

WINDOW = 51
RECENT, RECENT_SHARE = 9, 0.7  # The estimate is at least this share of the last few steps', so that it rises quickly.
CAUTION = 4.0  # From n samples the variance is raised by CAUTION / n: too low an estimate does more harm than too high.
RATE, SMOOTHING = 0.1, 0.05  # Of the factors' logarithms, and of the innovations' running mean.
PROCESS_SINK, DRIFT_SINK = 0.02, 0.15  # The correlation below which each factor sinks.
COARSEST = 1e5  # A second difference of more standard deviations of the floor than this is motion, not resolution.
COARSEST_TICK = 3e6  # The same, where the reading then stands exactly still.
FAR_ABOVE = 10.0  # In standard deviations of the noise.
LEAST_FACTOR, MOST_FACTOR = 1e-3, 1e6
_MEDIAN_TO_VARIANCE = 1.0 / (6.0 * 0.6745**2)


@dataclass
class SensorMemory:
    variance: Array
    changes: Array  # (nx, WINDOW): a ring of the residual's changes from one step to the next
    residual: Array  # the last measured increment, less the predicted one
    reading: Array  # the last one, even if it was wild
    increment: Array  # the last change in the readings
    resolution: Array  # zero until it is seen
    count: int = 0


@dataclass
class ProcessMemory:
    noise_factor: Array
    drift_factor: Array
    innovation: Array  # the last one
    mean_innovation: Array  # the running mean of those before it


class SensorNoise:
    """Estimates `memory.variance` for each state, never below `floor`. If not `active`, it stays at the floor."""

    def __init__(self, floor: Array, active: bool) -> None:
        nx, self._floor, self._active = len(floor), floor, active
        residual, reading, increment, resolution = np.zeros((4, nx))
        self.memory = SensorMemory(floor.copy(), np.zeros((nx, WINDOW)), residual, reading, increment, resolution)

    def take_reading(self, reading: Array, missing: Mask) -> bool:
        """Look for the resolution. Returns whether this is the first sight of one far above the estimated noise."""
        memory = self.memory
        last = (missing, memory.reading, memory.increment)
        return self._active and _update_resolution(reading, *last, self._floor, memory.variance, memory.resolution)

    def take_increment(self, measured: Array, predicted: Array, missing: Mask) -> None:
        """Take the change in the measurements over a step, and the change that the model predicted."""
        if self._active:
            memory = self.memory
            last = (missing, memory.residual, memory.resolution)
            _update_variance(measured, predicted, *last, memory.changes, memory.count, self._floor, memory.variance)
            memory.count += 1

    def start_over(self) -> None:
        """Be as cautious as on the first step of a run: until more are seen, the last residual may be all noise."""
        memory = self.memory
        memory.count = 0
        if self._active:
            np.maximum(memory.variance, (1.0 + CAUTION) * _MEDIAN_TO_VARIANCE * memory.residual**2, out=memory.variance)


class ProcessNoise:
    """Tunes the factors on each state's process noise and on its offset's drift. If not `active`, they stay at 1."""

    def __init__(self, nx: int, active: bool) -> None:
        self._active = active
        self.memory = ProcessMemory(np.ones(nx), np.ones(nx), np.zeros(nx), np.zeros(nx))

    def take_innovation(self, standardised: Array, missing: Mask) -> None:
        """Take an innovation, in its own standard deviations."""
        if self._active:
            memory = self.memory
            _tune(
                standardised,
                missing,
                memory.noise_factor,
                memory.drift_factor,
                memory.innovation,
                memory.mean_innovation,
            )

    def start_over(self) -> None:
        memory = self.memory
        memory.noise_factor[:] = memory.drift_factor[:] = 1.0
        memory.innovation[:] = memory.mean_innovation[:] = 0.0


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


@in_place
def _update_resolution(
    reading: Array, missing: Mask, last: Array, last_increment: Array, floor: Array, variance: Array, resolution: Array
) -> bool:
    revealed = False
    for i in range(len(reading)):
        if missing[i]:
            continue
        increment = reading[i] - last[i] if abs(reading[i] - last[i]) < 1e100 else 1e100
        second, most = abs(increment - last_increment[i]), COARSEST if increment else COARSEST_TICK
        if floor[i] < second**2 < most**2 * floor[i] and (second < resolution[i] or not resolution[i]):
            revealed |= not (resolution[i] or increment) and second**2 > FAR_ABOVE**2 * variance[i]
            resolution[i] = second
        last[i], last_increment[i] = reading[i], increment
    return revealed


@kernel
def _update_variance(
    measured: Array,
    predicted: Array,
    missing: Mask,
    last_residual: Array,
    resolution: Array,
    changes: Array,
    count: int,
    floor: Array,
    variance: Array,
) -> None:
    slot, filled = count % WINDOW, min(count + 1, WINDOW)
    caution = 1.0 + CAUTION / filled
    for i in range(len(measured)):
        increment = measured[i] if abs(measured[i]) < 1e100 else 1e100
        residual = increment - (predicted[i] if abs(predicted[i]) < 1e100 else 0.0)
        if missing[i]:  # Its last change counts again, which leaves the median as it should be.
            changes[i, slot] = changes[i, slot - 1]
        else:
            changes[i, slot], last_residual[i] = abs(residual - last_residual[i]), residual
        size = _median(changes[i], slot, filled)
        if filled >= RECENT:
            size = max(size, RECENT_SHARE * _median(changes[i], slot, min(filled, RECENT)))
        rounding = (
            resolution[i] ** 2 / 12.0 if filled >= RECENT or resolution[i] ** 2 >= COARSEST**2 * floor[i] else 0.0
        )
        variance[i] = max(floor[i], rounding, caution * _MEDIAN_TO_VARIANCE * size**2)


@in_place
def _tune(innovation: Array, missing: Mask, noise_factor: Array, drift_factor: Array, last: Array, mean: Array) -> None:
    for i in range(len(innovation)):
        if missing[i]:
            continue
        now = min(max(innovation[i], -3.0), 3.0)
        noise_factor[i] = _moved(noise_factor[i], now * last[i] - PROCESS_SINK)
        drift_factor[i] = _moved(drift_factor[i], now * mean[i] * np.sqrt(2.0 / SMOOTHING) - DRIFT_SINK)
        last[i], mean[i] = now, mean[i] + SMOOTHING * (last[i] - mean[i])


@in_place
def _moved(factor: float, excess_correlation: float) -> float:
    return min(max(factor * np.exp(RATE * excess_correlation), LEAST_FACTOR), MOST_FACTOR)
