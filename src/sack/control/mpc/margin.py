"""What a step needs of a margin, and how the error that it covers is measured."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from sack.control.mpc.predictor import Lesson
from sack.core.arrays import Array, Indices, as_shaped
from sack.kernels import in_place


class PredictionError(NamedTuple):
    """One step's error, of the model as it was before it adapted to that step."""

    vector: Array  # (nx,): the measured state, less the expected one
    size: float  # the number that the margin was to cover, which `Step.residual` reports

    # The rest is for the built-in margins.
    direction: Array  # as in `error_size`
    lesson: Lesson

    @classmethod
    def of(cls, vector: Array) -> "PredictionError":
        """An error by itself, with no model behind it. Its size is its norm."""
        vector = as_shaped(vector, "vector", (None,))
        return cls(vector, float(np.linalg.norm(vector)), np.zeros(len(vector)), Lesson(np.eye(len(vector))))


class Margin(Protocol):
    """Says how much prediction error to allow for."""

    @property
    def value(self) -> float:
        """The margin on the size of the next error."""

    @property
    def stages(self) -> Array:
        """(horizon,): sigma_k of the barrier row h(x_k+1) >= (1 - alpha) h(x_k) + L sigma_k."""

    @property
    def memory(self) -> Any: ...

    def update(self, error: PredictionError) -> None:
        """Calibrate on one more error."""


class NoMargin:
    """Allows for no error."""

    def __init__(self, horizon: int) -> None:
        self.value, self.stages = 0.0, np.zeros(horizon)
        self.memory: dict[str, Array] = {}

    def update(self, error: PredictionError) -> None:
        """There is nothing to calibrate."""


@in_place
def error_size(error: Array, covered: Indices, direction: Array) -> float:
    """Of the error in the `covered` states: its part along the unit `direction`, or its norm if that is zero."""
    along = length = squares = 0.0
    for j, i in enumerate(covered):
        along += direction[j] * error[i]
        length += abs(direction[j])
        squares += error[i] * error[i]
    return abs(along) if length else np.sqrt(squares)
