"""The outlier gate, which decides what a measurement is before anything learns from it.

A wild sample is replaced by the model's prediction. If the next sample bears it out, the jump was real: the state is
taken, but nothing is learned from the jump. Errors are judged in standard deviations of the training states.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sack.control.mpc.predictor import IMPLAUSIBLE, Verdict
from sack.core.arrays import Array
from sack.kernels import bind, in_place
from sack.model.coordinates import localise
from sack.model.koopman import KoopmanModel

WILD, LEAST_WILD = 10.0, 0.1  # An error this many times the recent ones is wild, unless it is below the second.
USUAL = 3.0  # After a gap, an error this many times the recent ones is not learned from.
FIRST_WILD = 30.0  # With no prediction to go by: a state or an input this far from the training mean is wild.
FIRST_LEVEL = (0.02, 0.5)  # The limits of what is taken for a recent error before there is one.
MAX_REJECTIONS = 3  # After this many in a row, the sensor is believed whatever it says.
WILD_INPUT = 8.0  # In standard deviations of the training inputs.


class Miss(NamedTuple):
    """How far a measurement is from the expected state."""

    error: Array  # It holds until the next measurement.
    size: float  # its largest entry, in standard deviations
    limit: float  # the widest limit on an entry
    wild: bool  # whether any entry is beyond its limit, if the gate is active


@dataclass
class GateMemory:
    level: Array  # the size of recent errors
    rejected_error: Array  # that of the last rejected sample
    started: bool = False  # There is a state to predict from,
    confirmed: bool = False  # and a second one has agreed with it.
    rejections: int = 0  # in a row
    after_gap: bool = False
    after_jump: bool = False


class OutlierGate:
    """If not `active`, it believes everything, and only keeps track of starts and gaps."""

    def __init__(self, model: KoopmanModel, active: bool) -> None:
        self._coordinates, self._active, self._error = model.coordinates, active, np.zeros(model.nx)
        # At first, a state that the input barely reaches in one step, such as a position, cannot be far off.
        error, reach = model.one_step_sizes()
        self.memory = GateMemory(np.clip(3.0 * (reach + error) / model.state_scale, *FIRST_LEVEL), np.zeros(model.nx))
        self._measure = bind(_measure, self.memory.level, self._error, then=(self._error,) * 4)
        self._remember = bind(_remember, self.memory.level, then=(0.0,))

    def measure(self, measured: Array, expected: Array, last_state: Array, ages: Array | None) -> Miss:
        """`ages` are as in `GapMemory`, if this measurement or the last was not whole."""
        size, limit, wild = self._measure(self._scale(ages), measured, expected, last_state)
        return Miss(self._error, size, limit, wild and self._active)

    def doubts_first(self, first: Array, second: Array) -> bool:
        """Of two states that disagree: whether they are a run's first two, and the first is far the stranger."""
        return not self.memory.confirmed and self._distance(first) > USUAL * max(self._distance(second), 1)

    def take_first(self, measured: Array) -> Verdict:
        """Judge a state that has none before it."""
        memory = self.memory
        discard = self._active and not memory.rejections and self._distance(measured) > FIRST_WILD
        memory.started, memory.confirmed, memory.rejections, memory.after_gap = not discard, False, int(discard), False
        return Verdict.DISCARD if discard else Verdict.RESTART

    def take(self, miss: Miss, surprise: float, ages: Array | None) -> Verdict:
        """Judge a later one. `surprise` is as `Predictor.advance` gives it."""
        memory, (error, size, limit, wild) = self.memory, miss
        # A second jump in a row is the model's error.
        odd = wild or (self._active and surprise > IMPLAUSIBLE and not memory.after_jump)
        if odd and not self._bears_out_last(error, size, ages):
            memory.rejected_error[:] = np.nan_to_num(error)
            memory.rejections, memory.after_gap = memory.rejections + 1, True
            return Verdict.REJECT
        if odd:
            verdict, memory.level[:] = Verdict.JUMP, np.fmin(size, limit)
        elif memory.after_gap and size > USUAL * memory.level.max():
            verdict = Verdict.RESTART
        else:
            verdict = Verdict.LEARN
            self._remember(size)
        memory.confirmed, memory.rejections, memory.after_gap, memory.after_jump = True, 0, False, bool(odd)
        return verdict

    def restart(self) -> None:
        """The next state begins a new recording."""
        self.memory.started, self.memory.rejections, self.memory.after_jump = False, 0, False

    def note_gap(self) -> None:
        """A step may have been missed."""
        self.memory.after_gap = True

    def is_wild_input(self, applied: Array, returned: Array, bounds: Array) -> bool:
        """Outside the bounds, if there are any, and far from both the training inputs and the input last returned."""
        reach = WILD_INPUT * self._coordinates.input_scale
        far = abs(applied - returned) > reach
        if not (self._active and far.any()):
            return False
        low, high = bounds
        within = (low <= applied) & (applied <= high) & np.isfinite(low) & np.isfinite(high)
        return bool((far & ~within & (abs(applied - self._coordinates.input_mean) > reach)).any())

    def is_wild_logged_input(self, applied: Array) -> bool:
        """In a log, where there are no bounds and no returned input to go by."""
        mean, scale = self._coordinates.input_mean, self._coordinates.input_scale
        return self._active and bool((abs(applied - mean) > FIRST_WILD * scale).any())

    def _scale(self, ages: Array | None) -> Array:
        """The unit of an error, which is wider after a gap."""
        return self._coordinates.state_scale if ages is None else self._coordinates.state_scale * (1.0 + ages)

    def _distance(self, state: Array) -> float:
        """From the training mean. Whole turns and a planar pose do not count."""
        coordinates, mean = self._coordinates, self._coordinates.state_mean
        local = localise(state[None], state[None], mean, coordinates.angles, coordinates.frame)[0]
        with np.errstate(over="ignore"):
            return float((abs(local - mean) / coordinates.state_scale).max())

    def _bears_out_last(self, error: Array, size: float, ages: Array | None) -> bool:
        """Whether the last sample was rejected, and this one is off in the same way."""
        memory = self.memory
        if not memory.rejections:
            return False
        with np.errstate(all="ignore"):
            change = np.fmin(abs(error - memory.rejected_error) / self._scale(ages), np.inf)
        return bool(memory.rejections >= MAX_REJECTIONS or change.max() <= 0.75 * size)


@in_place
def _measure(
    level: Array, error: Array, scale: Array, measured: Array, expected: Array, state: Array
) -> tuple[float, float, bool]:
    """Write the error. Returns its largest standardised entry, the widest limit on one, and whether any is wild."""
    size = motion = 0.0
    for i in range(len(error)):
        error[i] = measured[i] - expected[i]
        size = max(size, abs(error[i]) / scale[i]) if abs(error[i]) < np.inf else np.inf
        motion = max(motion, abs(expected[i] - state[i]) / scale[i])
    widest, wild = 0.0, False
    for i in range(len(error)):
        limit = max(WILD * level[i], LEAST_WILD) + USUAL * min(motion, 1e6)
        widest, wild = max(widest, limit), wild or not abs(error[i]) <= limit * scale[i]
    return size, widest, wild


@in_place
def _remember(level: Array, size: float) -> None:
    for i in range(len(level)):
        level[i] = max(0.9 * level[i], size)
