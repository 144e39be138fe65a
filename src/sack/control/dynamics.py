"""What the monitor and the MPC need of a model that learns."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from sack.arrays import Array
from sack.jit import in_place, kernel
from sack.simd import add_combination

Forecaster = Callable[[Array, Array], Array]
_CACHED = 25_000  # Entries of the sensitivity that are worked on together, so that they stay in the cache.


class Dynamics(ABC):
    """A model, its adaptation, and the present state, all in the user's units and world coordinates.

    Whatever changes from step to step is an array in `memory`, changed in place, so that it can be saved.
    """

    def __init__(self, nx: int, nu: int, horizon: int) -> None:
        self.state = np.zeros(nx)
        self.states = np.zeros((horizon + 1, nx))  # along the plan
        self.sensitivity = np.zeros((horizon, nx, horizon * nu))  # d states[k + 1] / d (planned inputs)
        self.memory: dict[str, Array] = {"state": self.state}

    @abstractmethod
    def expect(self, applied: Array) -> Array:
        """The next state under the input that was applied. Called once before `learn`, `coast` or `restart`."""

    def implausible(self, measured: Array) -> bool:
        """Whether the model's own statistics reject the measurement."""
        return False

    @abstractmethod
    def learn(self, measured: Array, applied: Array) -> None:
        """Move on to a measured state, and adapt to it."""

    def coast(self, expected: Array) -> None:
        """Move on to the expected state, for want of a measurement."""
        self.restart(expected)

    def restart(self, measured: Array) -> None:
        """Take a state that need not follow from the last."""
        self.state[:] = measured

    def doubt(self) -> None:
        """The plant seems to have changed."""
        return

    def recover(self) -> None:
        """The model has given an unusable problem."""
        return

    def turn(self, turns: Array) -> None:
        """The user's angles have wrapped: add these whole turns to every stored state."""
        self.state += turns

    def propagation(self, error: Array) -> tuple[Array, Array]:
        """The last step's state Jacobian, and how far the error moved the state."""
        return np.eye(len(error)), error

    @abstractmethod
    def linearise(self, inputs: Array) -> None:
        """Fill `states` and `sensitivity` along the planned inputs."""

    def hessian(self, weights: Array, out: Array) -> None:
        """Write at least the lower triangle of the sum over stages of S' diag(weights) S."""
        _weighted_gram(self.sensitivity, weights, out)

    def information(self, epsilon: float) -> Array:
        """The information objective's gradient in the planned inputs, at the last linearisation."""
        return np.zeros((len(self.sensitivity), self.sensitivity.shape[2] // len(self.sensitivity)))

    def gramian(self) -> tuple[Array, float]:
        """The eigenvalues of the adaptation window's Gramian, rising, and the step size. Empty if there is none."""
        return np.zeros(0), float("nan")

    @abstractmethod
    def forecaster(self) -> Forecaster:
        """The model as it is now: (state, T inputs) to T + 1 states."""


@in_place
def chain(transitions: Array, gains: Array, mixing: Array, sensitivity: Array) -> None:
    """Sensitivities of dx_k+1 = transitions[k] dx_k + gains[k] (the sum over l of mixing[l] du_k-l)."""
    horizon, nx, nu = gains.shape
    for k in range(horizon):
        for i in range(nx):
            row = sensitivity[k, i]
            row[: (k + 1) * nu] = 0.0
            add_combination(row, 1.0, transitions[k, i], sensitivity[k - 1], k * nu)
        for lag in range(min(len(mixing), k + 1)):
            for i in range(nx):
                for m in range(nu):
                    for j in range(nu):
                        sensitivity[k, i, (k - lag) * nu + j] += gains[k, i, m] * mixing[lag, m, j]


@kernel
def _weighted_gram(sensitivity: Array, weights: Array, out: Array) -> None:
    """An input acts only on the stages from its own onward, so its row of the sum starts there."""
    horizon, nx, n = sensitivity.shape
    nu, stacked, column = n // horizon, sensitivity.reshape(horizon * nx, n), np.empty(horizon * nx)
    out[:] = 0.0
    chunk = max(1, _CACHED // (nx * n))
    for start in range(0, horizon, chunk):
        last = min(start + chunk, horizon)
        for row in range(last * nu):
            first = max(row // nu, start)
            for k in range(first, last):
                for i in range(nx):
                    column[k * nx + i] = weights[i] * sensitivity[k, i, row]
            add_combination(out[row], 1.0, column[first * nx : last * nx], stacked[first * nx :], row + 1)
