"""What makes both peers offset-free: a Kalman filter with a drifting offset on each measured state's equation."""

import casadi
import numpy as np

from sack.core.arrays import Array


class OffsetObserver:
    """`step` gives the next state from the state and the input. The measured entries come first.

    `process` and `sensor` are variances for each of those. An offset drifts by `drift` times the first.
    """

    def __init__(self, step: casadi.Function, process: Array, sensor: Array, drift: float) -> None:
        self._step, self._sensor = step.factory("with_slope", step.name_in(), ["o0", "jac:o0:i0"]), np.diag(sensor)
        self._size, self._measured = step.size1_in(0), len(sensor)
        self._process = np.diag(np.concatenate([process, np.zeros(self._size - len(process)), drift * process]))

    @property
    def state(self) -> Array:
        return self._estimate[: self._size]

    @property
    def offset(self) -> Array:
        return self._estimate[self._size :]

    def start(self, state: Array) -> None:
        """The offsets are little known at first."""
        self._estimate, self._covariance = np.append(state, np.zeros(self._measured)), self._process.copy()
        self._covariance[self._size :, self._size :] = self._process[: self._measured, : self._measured]

    def update(self, measured: Array, applied: Array) -> None:
        size, m = self._size, self._measured
        following, slope = (result.full() for result in self._step(self.state, applied))
        transition = np.block([[slope, np.eye(size, m)], [np.zeros((m, size)), np.eye(m)]])
        expected = np.append(following.ravel() + np.eye(size, m) @ self.offset, self.offset)
        covariance = transition @ self._covariance @ transition.T + self._process
        gain = np.linalg.solve(covariance[:m, :m] + self._sensor, covariance[:m]).T
        self._estimate, covariance = expected + gain @ (measured - expected[:m]), covariance - gain @ covariance[:m]
        self._covariance = (covariance + covariance.T) / 2
