"""A model given as equations. With the true plant's, the MPC is the floor that learned models are measured against."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sack.control.mpc.feed import DisturbanceFeed
from sack.control.mpc.plan import Prediction, StageModel
from sack.control.mpc.predictor import TAKE_EXPECTED, Forecaster, Lesson, Predictor, Verdict
from sack.control.parts import Dynamics, Setup
from sack.core.arrays import Array, Mask
from sack.core.errors import SackError

__all__ = ["KnownDynamics"]

Equations = Callable[[Array, Array, int], tuple[Array, Array, Array]]


class KnownDynamics:
    """`equations(x, u, k)` gives the next state and its Jacobians in x and in u, at step k of the run."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations


class GivenDynamics(Dynamics):
    """The user's `KnownDynamics`, in the learned model's place."""

    def __init__(self, setup: Setup) -> None:
        if not isinstance(setup.own.predictor, KnownDynamics):
            raise SackError(f"predictor must be a sack.control.known.KnownDynamics, got {setup.own.predictor!r}")
        super().__init__(setup)

    def predictor(self, horizon: int, tail: int, growth: float, feed: DisturbanceFeed) -> Predictor:
        model, _, _, own = self.setup
        return KnownPredictor(own.predictor.equations, model.nx, model.nu, horizon, tail)


@dataclass
class KnownMemory:
    state: Array
    step: int = 0


class KnownPredictor(Predictor):
    """One controller's use of the equations. It learns nothing."""

    def __init__(self, equations: Equations, nx: int, nu: int, horizon: int, tail: int) -> None:
        self._equations, self.state, self._expected = equations, np.zeros(nx), np.zeros(nx)
        self.memory = KnownMemory(self.state)
        self._horizon, self._stages, self._identity = horizon, StageModel.zeros(horizon + tail, nx, nu), np.eye(nx)
        self.prediction = Prediction(np.zeros((horizon + tail + 1, nx)), self._stages)

    def expect(self, applied: Array) -> Array:
        self._expected[:] = self._equations(self.state, applied, self.memory.step)[0]
        self.memory.step += 1
        return self._expected

    def turn(self, turns: Array) -> None:
        self.state += turns
        self._expected += turns

    def advance(self, measured: Array, wild: bool, missing: Mask | None) -> float:
        return 0.0

    def update(self, measured: Array, verdict: Verdict) -> Lesson | None:
        self.state[:] = self._expected if verdict in TAKE_EXPECTED else measured
        return Lesson(self._identity) if verdict is Verdict.LEARN else None

    def linearise(self, inputs: Array, states: Array) -> Prediction:
        """The equations need not be known past the horizon, so the tail has those of the horizon's last step."""
        about, (transitions, gains, _, gaps, _) = self.prediction.states, self._stages
        about[:], about[0] = states, self.state
        for k, u in enumerate(inputs):
            step = self.memory.step + min(k, self._horizon - 1)
            gaps[k], transitions[k], gains[k] = self._equations(about[k], u, step)
        with np.errstate(all="ignore"):  # The solver refuses what is not finite.
            gaps -= about[1:]
        return self.prediction

    def recover(self) -> None:
        """The equations are all that there is."""

    def forecaster(self) -> Forecaster:
        step = self.memory.step

        def forecast(state: Array, inputs: Array) -> Array:
            states = np.tile(state, (len(inputs) + 1, 1))
            for k, u in enumerate(inputs):
                states[k + 1] = self._equations(states[k], u, step + k)[0]
            return states

        return forecast
