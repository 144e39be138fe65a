"""A model given as equations. With the true plant's, the MPC is the floor that learned models are measured against."""

from collections.abc import Callable

import numpy as np

from sack.arrays import Array
from sack.control.dynamics import Dynamics, Forecaster, chain

Equations = Callable[[Array, Array, int], tuple[Array, Array, Array]]


class KnownDynamics:
    """`equations(x, u, k)` gives the next state and its Jacobians in x and in u, at step k of the run."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations

    def bind(self, nx: int, nu: int, horizon: int) -> Dynamics:
        """Make the part for one controller."""
        return _Known(self.equations, nx, nu, horizon)


class _Known(Dynamics):
    def __init__(self, equations: Equations, nx: int, nu: int, horizon: int) -> None:
        super().__init__(nx, nu, horizon)
        self._equations, self._step = equations, np.zeros(1)
        self._transitions, self._gains = np.zeros((horizon, nx, nx)), np.zeros((horizon, nx, nu))
        self._mixing = np.eye(nu)[None]
        self.memory["step"] = self._step

    def expect(self, applied: Array) -> Array:
        self._step += 1
        return np.array(self._equations(self.state, applied, int(self._step[0]) - 1)[0])

    def learn(self, measured: Array, applied: Array) -> None:
        self.restart(measured)

    def linearise(self, inputs: Array) -> None:
        states, step = self.states, int(self._step[0])
        states[0] = self.state
        for k, u in enumerate(inputs):
            states[k + 1], self._transitions[k], self._gains[k] = self._equations(states[k], u, step + k)
        chain(self._transitions, self._gains, self._mixing, self.sensitivity)

    def forecaster(self) -> Forecaster:
        step = int(self._step[0])

        def forecast(state: Array, inputs: Array) -> Array:
            states = np.tile(state, (len(inputs) + 1, 1))
            for k, u in enumerate(inputs):
                states[k + 1] = self._equations(states[k], u, step + k)[0]
            return states

        return forecast
