"""From a measurement to the sample that Algorithm 1 learns from. It asks the predictor and the guards in turn."""

import math
from typing import Any, NamedTuple

import numpy as np

from sack.control.algorithm import Sample
from sack.control.guards.gaps import Gaps
from sack.control.guards.gate import OutlierGate
from sack.control.mpc.margin import error_size
from sack.control.mpc.predictor import Predictor, Verdict
from sack.control.parts import Learner
from sack.core.arrays import Array, Mask
from sack.kernels import bind
from sack.model.attitude import face
from sack.model.coordinates import whole_turns
from sack.model.koopman import KoopmanModel


class Screened(NamedTuple):
    sample: Sample
    residual: float  # the size of the prediction's error
    error: Array | None  # It is for each step over which it built up, if it is to be learned from.


class Screen:
    """It lasts as long as the learner, whatever becomes of the barriers."""

    def __init__(self, model: KoopmanModel, gate_is_active: bool) -> None:
        self.gate, self.gaps = OutlierGate(model, gate_is_active), Gaps(model.nx)
        self._coordinates, self._quaternion, self._turns = model.coordinates, model.quaternion, np.zeros(model.nx)
        self._size = bind(error_size, then=(self._turns, model.coordinates.angles, self._turns))

    @property
    def memory(self) -> dict[str, Any]:
        return {"gate": self.gate.memory, "gaps": self.gaps.memory}

    @property
    def has_state(self) -> bool:
        """Whether there is one to predict from."""
        return self.gate.memory.started

    def restart(self) -> None:
        """The next state begins a new recording."""
        self.gate.restart()
        self.gaps.close()

    def take(
        self, learner: Learner, measured: Array, applied: Array, direction: Array, missing: Mask | None = None
    ) -> Screened:
        """`missing` says which entries were not measured, if any. `direction` is as in `error_size`."""
        missing, covered = self.gaps.across(missing), learner.covered
        state, verdict, error = self._judge(learner.predictor, measured, applied, missing)
        residual = size = math.nan if error is None else self._size(error, covered, direction)
        taught = error
        if missing is not None and verdict is not Verdict.DISCARD:
            if error is not None and verdict is Verdict.LEARN:
                taught = error = self.gaps.per_step(error, missing)
                size = self._size(error, covered, direction)
            if missing[covered].all():
                residual, taught = math.nan, None
            self.gaps.count(missing | (verdict is Verdict.REJECT))
        return Screened(Sample(state, verdict, taught, size, direction), residual, error)

    def _judge(
        self, predictor: Predictor, state: Array, applied: Array, missing: Mask | None
    ) -> tuple[Array, Verdict, Array | None]:
        """The whole state, the verdict on it, and its error, which is None if there was nothing to expect.

        The predictor has then stepped forward under the `applied` input.
        """
        gate, angles, turns = self.gate, self._coordinates.angles, self._turns
        if self._quaternion:
            state = state.copy()
            face(state, predictor.state if self.has_state else self._coordinates.state_mean, self._quaternion)
        if not self.has_state:
            return state, gate.take_first(state), None
        expected = predictor.expect(applied)
        if missing is not None:
            state = np.where(missing, expected, state)
            if missing.all():
                predictor.advance(state, False, missing)
                return state, Verdict.UNMEASURED, None
        wrapped = len(angles) and whole_turns(state, expected, angles, turns)
        if wrapped:
            expected = expected + turns
            predictor.turn(turns)
        ages = None if missing is None else self.gaps.memory.ages
        miss = gate.measure(state, expected, predictor.state, ages)
        if miss.wild and missing is None and gate.doubts_first(predictor.state, state):
            return state, gate.take_first(state), None
        verdict = gate.take(miss, predictor.advance(state, miss.wild, missing), ages)
        if wrapped and verdict is Verdict.REJECT:
            predictor.turn(-turns)
        return state, verdict, miss.error
