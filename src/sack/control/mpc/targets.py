"""The stages of a plan, and the reference at each."""

from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices
from sack.kernels import in_place
from sack.model.attitude import face
from sack.model.coordinates import TURN
from sack.model.koopman import KoopmanModel


class Tail(NamedTuple):
    """The stages that are planned past the horizon, and the share of the weights that they get."""

    stages: int = 0
    share: float = 1.0
    balances: bool = False  # The plant is unstable, and has to move away from where it should be to stay up.
    waiting: int = 0  # The first stages make up for a dead time, and have the full weights.

    @property
    def shares(self) -> Array:
        return np.where(np.arange(self.stages) < self.waiting, 1.0, self.share)


class Targets:
    """`asked` is the last reference as the user meant it, with its angles and its attitude on the state's side."""

    def __init__(self, model: KoopmanModel, horizon: int, tail: int = 0) -> None:
        self._angles, self._quaternion = model.coordinates.angles, model.quaternion
        self._all = np.zeros((horizon + tail + 1, model.nx))
        self.asked = self._all[: horizon + 1]

    def of(self, reference: Array, state: Array) -> Array:
        """A row for each stage, which holds until the next call."""
        self.asked[:] = reference
        if len(self._angles):
            unwrap(self.asked, state, self._angles)
        if self._quaternion:
            face(self.asked, state, self._quaternion)
        return self._all


@in_place
def unwrap(reference: Array, state: Array, angles: Indices) -> None:
    """Make each angle of the reference continuous, and start it within half a turn of the state."""
    for i in angles:
        last = state[i]
        for k in range(len(reference)):
            last = reference[k, i] = reference[k, i] - TURN * np.rint((reference[k, i] - last) / TURN)
