"""SACK+'s bilinear model in closed loop: filtered by `kalman`, and linearised along the plan."""

import numpy as np

from sack.arrays import Array
from sack.control import kalman
from sack.control.dynamics import Dynamics, Forecaster, chain
from sack.control.noise import NoiseLevels
from sack.control.options import Options
from sack.jit import kernel
from sack.model.bilinear import LAGS, Bilinear, advance, signal_of
from sack.model.koopman import KoopmanModel

GATE = 7.0  # An innovation of more standard deviations than this is implausible,
LEAST_OUTLIER = 0.02  # unless it is below this share of the state's own spread.
CHANGED = 3.0  # After a jump, an innovation this large means that the plant has changed, and not just its state.
NOISE_FLOOR = 1e-6  # Of the state's spread.

_NO_INPUT_YET, _NEW_STATE, _IN_DOUBT = range(3)


class BilinearDynamics(Dynamics):
    """The state is the filter's estimate, not the last measurement."""

    def __init__(self, model: KoopmanModel, horizon: int, options: Options) -> None:
        super().__init__(model.nx, model.nu, horizon)
        nx = self._nx = model.nx
        self._model, self._least_outlier = model.bilinear, LEAST_OUTLIER * model.state_scale
        self._widest = model.state_scale
        self._units = np.array([model.input_mean, model.input_scale])
        self._prior, floor = kalman.prior(model, options), (NOISE_FLOOR * model.state_scale) ** 2
        self._process, self._stride = self._prior.process + floor, 1 + int(model.bilinear.sizes[0]) + model.nu
        self._noise = NoiseLevels(floor, options.estimate_noise, options.estimate_drift)
        self._estimate = np.concatenate([np.zeros(nx), self._prior.mean])
        self.state, self.theta = self._estimate[:nx], self._estimate[nx:]
        self._covariance = np.diag(np.concatenate([np.zeros(nx), self._prior.variance]))
        self._history = np.zeros((1 + LAGS, model.nu))  # standardised, newest last
        self._jacobian = np.zeros((nx, len(self._estimate)))
        self._expected, self._measured, self._innovation = np.zeros((3, nx))
        self._flags = np.array([1.0, 1.0, 0.0])
        self.memory = {
            "estimate": self._estimate,
            "covariance": self._covariance,
            "history": self._history,
            "measured": self._measured,
            "flags": self._flags,
            **self._noise.memory,
        }

    def expect(self, applied: Array) -> Array:
        standard = (applied - self._units[0]) / self._units[1]
        self._history[:-1] = standard if self._flags[_NO_INPUT_YET] else self._history[1:]
        self._history[-1], self._flags[_NO_INPUT_YET] = standard, 0.0
        expected = _expect(self._model, self._units, self.state, self.theta, self._history, self._jacobian)
        self._expected[:] = expected
        return expected

    def implausible(self, measured: Array) -> bool:
        """Also makes the filter's time update, which the judgement needs."""
        nx, noise, flags, covariance = self._nx, self._noise, self._flags, self._covariance
        error = measured - self._expected
        noise.take_increment(measured - self._measured, self._expected - self.state)
        self._measured[:], self.state[:] = measured, self._expected
        process = self._process * noise.process
        if flags[_NEW_STATE]:  # It was one measurement, whose noise is only now estimated.
            covariance[:nx, :nx] = np.diag(noise.variance)
        if flags[_IN_DOUBT]:
            self._reopen(error, process + noise.variance)
        flags[_NEW_STATE] = flags[_IN_DOUBT] = 0.0
        kalman.propagate(covariance, self._jacobian, process)
        return _beyond_gate(measured - self.state, covariance, noise.variance, self._least_outlier, self._innovation)

    def learn(self, measured: Array, applied: Array) -> None:
        self._noise.take_innovation(self._innovation)
        kalman.correct(self._estimate, self._covariance, measured, self._noise.variance)
        kalman.wander(self._covariance, self._prior.variance, self._prior.drift * self._noise.drift, self._stride)

    def coast(self, expected: Array) -> None:
        """The time update has moved the state already."""

    def restart(self, measured: Array) -> None:
        self.state[:] = self._measured[:] = measured
        self._covariance[: self._nx] = self._covariance[:, : self._nx] = 0.0
        self._flags[_NEW_STATE] = 1.0

    def doubt(self) -> None:
        self._flags[_IN_DOUBT] = 1.0

    def recover(self) -> None:
        self._forget()
        self.restart(self.state if np.isfinite(self.state).all() else self._measured)

    def _reopen(self, error: Array, noise: Array) -> None:
        """Go back to the prior if the plant has changed, and let the offsets take what that cannot."""

        def beyond(deviations: float) -> Array:
            with np.errstate(all="ignore"):  # A wild state may overflow; the solve then fails, and `recover` follows.
                variance = abs(np.sum(self._jacobian @ self._covariance * self._jacobian, axis=1) + noise)
            return np.where(abs(error) > deviations * np.sqrt(variance), np.minimum(abs(error), self._widest), 0.0)

        if beyond(CHANGED).any():
            self.state += self._jacobian[:, self._nx :] @ (self._prior.mean - self.theta)
            self._forget()
            kalman.wander(self._covariance, self._prior.variance, beyond(GATE) ** 2, self._stride)

    def _forget(self) -> None:
        """Start learning afresh. What theta drifted to while nothing excited it would mislead the new estimate."""
        self.theta[:] = self._prior.mean
        self._noise.start_over()
        self._covariance[self._nx :, self._nx :] = np.diag(self._prior.variance)

    def turn(self, turns: Array) -> None:
        for state in (self.state, self._expected, self._measured):
            state += turns

    def propagation(self, error: Array) -> tuple[Array, Array]:
        return self._jacobian[:, : self._nx].copy(), self.state - self._expected

    def linearise(self, inputs: Array) -> None:
        self.states[0] = self.state
        _roll_out(self._model, self._units, self.theta, self._history, inputs, self.states, self.sensitivity)

    def forecaster(self) -> Forecaster:
        theta, past = self.theta.copy(), self._history.copy()

        def forecast(state: Array, inputs: Array) -> Array:
            states = np.tile(state, (len(inputs) + 1, 1))
            _roll_out(self._model, self._units, theta, past, inputs, states, np.empty((0, 0, 0)))
            return states

        return forecast


@kernel
def _beyond_gate(error: Array, covariance: Array, noise: Array, least: Array, standardised: Array) -> bool:
    beyond = False
    for i in range(len(error)):
        standardised[i] = error[i] / np.sqrt(covariance[i, i] + noise[i])
        beyond |= abs(standardised[i]) > GATE and abs(error[i]) > least[i]
    return beyond


@kernel
def _corrected(model: Bilinear, units: Array, theta: Array) -> tuple[Bilinear, Array, Array]:
    """The model under theta, and its input's mixing and offset."""
    weights = kalman.corrected_weights(theta, model.weights, model.sizes[0])
    corrected = Bilinear(*model[:9], weights, *model[10:])
    return (corrected, *kalman.corrected_inputs(theta, model.lags, units[0] / units[1]))


@kernel
def _standardised(units: Array, past: Array, inputs: Array) -> Array:
    """The last LAGS of the standardised `past`, and then `inputs`."""
    standard = np.empty((LAGS + len(inputs), inputs.shape[1]))
    for k in range(len(standard)):
        for j in range(inputs.shape[1]):
            standard[k, j] = past[k - LAGS, j] if k < LAGS else (inputs[k - LAGS, j] - units[0, j]) / units[1, j]
    return standard


@kernel
def _expect(model: Bilinear, units: Array, state: Array, theta: Array, history: Array, jacobian: Array) -> Array:
    nx, nu = len(state), history.shape[1]
    model, mixing, offset = _corrected(model, units, theta)
    transition, gain = np.empty((nx, nx)), np.empty((nx, nu + nx))
    drive = kalman.drive_of(mixing, offset, history, LAGS)
    expected = advance(model, state, drive, transition, gain)
    for i in range(nx):
        for j in range(nx):
            jacobian[i, j] = transition[i, j]
    signal = signal_of(model, state, 0)[0]
    kalman.theta_jacobian(gain, signal, drive, history, model.lags, units[0] / units[1], jacobian[:, nx:])
    return expected


@kernel
def _roll_out(
    model: Bilinear, units: Array, theta: Array, past: Array, inputs: Array, states: Array, sensitivity: Array
) -> None:
    """Fill `states` from its first row on, and `sensitivity` unless it is empty."""
    (horizon, nu), nx = inputs.shape, states.shape[1]
    model, mixing, offset = _corrected(model, units, theta)
    standard, gain = _standardised(units, past, inputs), np.empty((nx, nu + nx))
    transitions, gains = np.empty((horizon, nx, nx if len(sensitivity) else 0)), np.empty((horizon, nx, nu))
    for k in range(horizon):
        following = advance(model, states[k], kalman.drive_of(mixing, offset, standard, LAGS + k), transitions[k], gain)
        for i in range(nx):
            states[k + 1, i] = following[i]
            for j in range(nu):
                gains[k, i, j] = gain[i, j] / units[1, j]
    if len(sensitivity):
        chain(transitions, gains, mixing, sensitivity)
