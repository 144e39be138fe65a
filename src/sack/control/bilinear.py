"""SACK+'s bilinear model in closed loop: filtered by `kalman`, and linearised along the plan."""

from functools import partial

import numpy as np

from sack.arrays import Array
from sack.control import kalman
from sack.control.dynamics import Dynamics, Forecaster, chain
from sack.control.noise import NoiseEstimate
from sack.control.options import Options
from sack.jit import kernel
from sack.model.bilinear import LAGS, Bilinear, advance
from sack.model.koopman import KoopmanModel

GATE = 7.0  # An innovation of more standard deviations than this is implausible,
LEAST_OUTLIER = 0.02  # unless it is below this share of the state's own spread.
NOISE_FLOOR = 1e-6  # Of the state's spread.


class BilinearDynamics(Dynamics):
    """The state is the filter's estimate, not the last measurement."""

    def __init__(self, model: KoopmanModel, horizon: int, options: Options) -> None:
        super().__init__(model.nx, model.nu, horizon)
        nx = self._nx = model.nx
        self._model, self._scale = model.bilinear, model.state_scale
        self._units = np.array([model.input_mean, model.input_scale])
        self._prior = kalman.prior(model, options)
        self._process = (kalman.PROCESS * model.bilinear.error) ** 2 + (NOISE_FLOOR * self._scale) ** 2
        self._noise = NoiseEstimate((NOISE_FLOOR * self._scale) ** 2, options.estimate_noise)
        self._estimate = np.concatenate([np.zeros(nx), self._prior[0]])
        self.state, self.theta = self._estimate[:nx], self._estimate[nx:]
        self._covariance = np.diag(np.concatenate([np.zeros(nx), self._prior[1]]))
        self._history = np.zeros((1 + LAGS, model.nu))  # standardised, newest last
        self._jacobian = np.zeros((nx, len(self._estimate)))
        self._expected, self._measured = np.zeros(nx), np.zeros(nx)
        self._flags = np.ones(2)  # no input yet; the state's variance awaits a noise estimate
        self.memory = {
            "estimate": self._estimate,
            "covariance": self._covariance,
            "history": self._history,
            "measured": self._measured,
            "flags": self._flags,
            **self._noise.memory,
        }

    def expect(self, applied: Array) -> Array:
        if self._flags[0]:  # Before the first input, the robot is taken to have had none.
            self._history[:], self._flags[0] = (applied - self._units[0]) / self._units[1], 0.0
        _expect(self._model, self._units, self._estimate, applied, self._history, self._expected, self._jacobian)
        return self._expected.copy()

    def implausible(self, measured: Array) -> bool:
        nx = self._nx
        self._noise.update(measured - self._measured - (self._expected - self.state))
        self._measured[:] = measured
        if self._flags[1]:
            self._covariance[:nx, :nx], self._flags[1] = np.diag(self._noise.variance), 0.0
        kalman.propagate(self._covariance, self._jacobian, self._process)
        self.state[:] = self._expected
        return _beyond_gate(measured - self._expected, self._covariance, self._noise.variance, self._scale)

    def learn(self, measured: Array, applied: Array) -> None:
        kalman.correct(self._estimate, self._covariance, measured, self._noise.variance)
        kalman.drift(self._estimate, self._covariance, self._prior)

    def coast(self, expected: Array) -> None:
        kalman.drift(self._estimate, self._covariance, self._prior)

    def restart(self, measured: Array) -> None:
        self.state[:] = self._measured[:] = measured
        self._covariance[: self._nx] = self._covariance[:, : self._nx] = 0.0
        self._flags[1] = 1.0

    def doubt(self) -> None:
        self._covariance[self._nx :, self._nx :] = np.diag(self._prior[1])

    def recover(self) -> None:
        self.theta[:] = self._prior[0]
        self.doubt()
        self.restart(self.state if np.isfinite(self.state).all() else self._measured)

    def turn(self, turns: Array) -> None:
        for state in (self.state, self._expected, self._measured):
            state += turns

    def propagation(self, error: Array) -> tuple[Array, Array]:
        return self._jacobian[:, : self._nx].copy(), self.state - self._expected

    def linearise(self, inputs: Array) -> None:
        _linearise(self._model, self._units, self._estimate, self._past(inputs), inputs, self.states, self.sensitivity)

    def forecaster(self) -> Forecaster:
        return partial(_forecast, self._model, self._units, self.theta.copy(), self._history[1:].copy())

    def _past(self, inputs: Array) -> Array:
        return self._history[1:]


@kernel
def _beyond_gate(error: Array, covariance: Array, noise: Array, scale: Array) -> bool:
    beyond = False
    for i in range(len(error)):
        beyond |= abs(error[i]) > max(GATE * np.sqrt(covariance[i, i] + noise[i]), LEAST_OUTLIER * scale[i])
    return beyond


@kernel
def _expect(
    model: Bilinear, units: Array, estimate: Array, applied: Array, history: Array, expected: Array, jacobian: Array
) -> None:
    nx, nu, raw_offset = len(expected), len(applied), units[0] / units[1]
    for lag in range(LAGS):
        history[lag] = history[lag + 1]
    history[LAGS] = (applied - units[0]) / units[1]
    mixing, offset = kalman.correction_of(estimate[nx:], model.lags, raw_offset)
    transition, gain = np.empty((nx, nx)), np.empty((nx, nu + nx))
    drive = kalman.drive_of(mixing, offset, history, LAGS)
    expected[:] = advance(model, estimate[:nx], drive, estimate[-nx:], transition, gain)
    jacobian[:, :nx] = transition
    kalman.theta_jacobian(gain, history, model.lags, raw_offset, jacobian[:, nx:])


@kernel
def _linearise(
    model: Bilinear, units: Array, estimate: Array, past: Array, inputs: Array, states: Array, sensitivity: Array
) -> None:
    (horizon, nu), nx = inputs.shape, states.shape[1]
    mixing, offset = kalman.correction_of(estimate[nx:], model.lags, units[0] / units[1])
    standard = np.concatenate((past, (inputs - units[0]) / units[1]))
    transitions, gains, gain = np.empty((horizon, nx, nx)), np.empty((horizon, nx, nu)), np.empty((nx, nu + nx))
    states[0] = estimate[:nx]
    for k in range(horizon):
        drive = kalman.drive_of(mixing, offset, standard, LAGS + k)
        states[k + 1] = advance(model, states[k], drive, estimate[-nx:], transitions[k], gain)
        gains[k] = gain[:, :nu]
    chain(transitions, gains, mixing / units[1], sensitivity)


@kernel
def _forecast(model: Bilinear, units: Array, theta: Array, past: Array, state: Array, inputs: Array) -> Array:
    (steps, nu), nx = inputs.shape, len(state)
    mixing, offset = kalman.correction_of(theta, model.lags, units[0] / units[1])
    standard = np.concatenate((past, (inputs - units[0]) / units[1]))
    states, gain = np.empty((steps + 1, nx)), np.empty((nx, nu + nx))
    states[0] = state
    for k in range(steps):
        drive = kalman.drive_of(mixing, offset, standard, LAGS + k)
        states[k + 1] = advance(model, states[k], drive, theta[-nx:], np.empty((nx, 0)), gain)
    return states
