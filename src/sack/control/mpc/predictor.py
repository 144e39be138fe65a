"""What a step needs of a model that learns."""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple, Protocol

import numpy as np

from sack.control.mpc.plan import Prediction
from sack.core.arrays import Array, Mask

Forecaster = Callable[[Array, Array], Array]
IMPLAUSIBLE = 7.0  # A measurement is, once it lies this many standard deviations from what the predictor expects.
LEAST_OUTLIER = 0.02  # An error below this share of the state's own spread is never implausible.


class Verdict(Enum):
    """What the outlier gate makes of a measurement."""

    LEARN = auto()  # It follows from the last state: take it, and adapt.
    RESTART = auto()  # It need not follow from the last state, as at the start or after a gap: only take it.
    JUMP = auto()  # It is far from what was expected, and true: take it, and suspect that the plant has changed.
    REJECT = auto()  # It is false: take the expected state in its place.
    UNMEASURED = auto()  # There is none: take the expected state.
    DISCARD = auto()  # It is false, and there is no state yet to expect anything from.


TAKE_EXPECTED = (Verdict.REJECT, Verdict.UNMEASURED)


class Lesson(NamedTuple):
    """What a predictor made of a measurement that it learned from. Margins carry errors forward with it.

    After a step on which something was not measured, it has only the transition.
    """

    transition: Array  # d (this state) / d (the last one)
    correction: Array | None = None  # how far the state moved from the expected one, if not all the way to the measured
    misses: Array | None = None  # If given, row j is the error of the forecast of j + 1 steps ago: nothing is carried.


class AdaptationLaw(Protocol):
    """Changes W = [A B] in place. A law with state of its own lists it in a dict of arrays, `memory`."""

    def update(self, operator: Array, regressors: Array, successors: Array, /) -> None: ...


class Predictor(Protocol):
    """A model, its adaptation, and the present state, all in the user's units and world coordinates.

    A step calls the first five methods in this order. It skips `expect`, `turn` and `advance` on a first state.
    """

    state: Array
    prediction: Prediction  # the arrays that `linearise` fills
    memory: Any

    @property
    def gain_is_low(self) -> Mask:
        """For each input, whether its effect seems to be lost. It is empty if the predictor cannot tell."""
        return np.zeros(0, dtype=bool)

    def expect(self, applied: Array) -> Array:
        """Take the input that was applied. Returns the state that it should have led to."""

    def turn(self, turns: Array) -> None:
        """The user's angles have wrapped: add these whole turns to every stored state."""

    def advance(self, measured: Array, wild: bool, missing: Mask | None) -> float:
        """Make a filter's time update. Returns how many standard deviations `measured` is off.

        That is 0 with no filter, and for a `wild` measurement, which the filter must not take for noise.
        `missing` says which entries were not measured. It is None only if this measurement and the last are whole.
        """

    def update(self, measured: Array, verdict: Verdict) -> Lesson | None:
        """Move on to the new state as the verdict says. Returns a lesson if it says to learn."""

    def linearise(self, inputs: Array, states: Array) -> Prediction:
        """Linearise about the plan, with the present state in place of its first. It holds until the next call."""

    def recover(self) -> None:
        """The prediction has blown up: go back to the offline model."""

    def forecaster(self) -> Forecaster:
        """A copy of the model as it is now: (state, T inputs) to T + 1 states."""
