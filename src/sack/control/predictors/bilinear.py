"""SACK+'s bilinear model in closed loop: filtered by `kalman`, and linearised along the plan."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sack.control.options import Options
from sack.control.plan import Prediction, StageModel
from sack.control.predictors import kalman
from sack.control.predictors.base import IMPLAUSIBLE, TAKE_EXPECTED, Forecaster, Lesson, Verdict
from sack.control.predictors.noise import ProcessMemory, ProcessNoise, SensorMemory, SensorNoise
from sack.core.arrays import Array, Indices, Mask
from sack.kernels import bind, in_place, kernel
from sack.kernels.linalg import copy
from sack.model.bilinear.model import LAGS, Features, advance, signal_of
from sack.model.koopman import KoopmanModel

LEAST_OUTLIER = 0.02  # An error below this share of the state's own spread is never implausible.
CHANGED = 3.0  # After a jump, an innovation this large means that the plant has changed, and not just its state.
UNSEEN = 1e10  # An entry that was not measured counts as one with this many times its own variance as noise.
NOISE_FLOOR = 1e-6  # Of the state's spread.


class _Offline(NamedTuple):
    """What the kernels need of the offline model."""

    features: Features
    weights: Array
    lags: Array
    frame: Indices
    input_mean: Array
    input_scale: Array
    raw_offset: Array  # A standardised input plus this is proportional to the input itself.


@dataclass
class BilinearMemory:
    estimate: Array  # [state; theta]
    covariance: Array
    past_inputs: Array  # (1 + LAGS, nu), standardised, newest last
    measured: Array  # the last measurement
    gain_low_for: Array  # the steps for which each input's gain has been estimated below its floor
    sensor: SensorMemory
    process: ProcessMemory
    has_inputs: bool = False
    state_is_new: bool = True  # The state is one measurement, whose noise is yet to be estimated.
    after_jump: bool = False


class BilinearPredictor:
    """The state is the filter's estimate, not the last measurement."""

    def __init__(self, model: KoopmanModel, stages: int, options: Options, growth: float = 1.0) -> None:
        """`growth` is the factor by which the plant, left to itself, multiplies an error in a step."""
        bilinear, nx, nu = model.require_bilinear(), model.nx, model.nu
        self._offline = _Offline(
            features=bilinear.features,
            weights=bilinear.weights,
            lags=bilinear.lags,
            frame=model.coordinates.frame,
            input_mean=model.input_mean,
            input_scale=model.input_scale,
            raw_offset=model.input_mean / model.input_scale,
        )
        self._nx, self._state_scale, self._least_outlier = nx, model.state_scale, LEAST_OUTLIER * model.state_scale
        self._prior, floor = kalman.prior(model, options, growth), (NOISE_FLOOR * model.state_scale) ** 2
        self._process_variance, self._stride = self._prior.process + floor, 1 + bilinear.features.n_signals + nu
        self._sensor = SensorNoise(floor, options.estimate_noise)
        self._process = ProcessNoise(nx, options.estimate_drift)
        self.memory = BilinearMemory(
            estimate=np.concatenate([np.zeros(nx), self._prior.mean]),
            covariance=np.diag(np.concatenate([np.zeros(nx), self._prior.variance])),
            past_inputs=np.zeros((1 + LAGS, nu)),
            measured=np.zeros(nx),
            gain_low_for=np.zeros(nu),
            sensor=self._sensor.memory,
            process=self._process.memory,
        )
        self.state, self.theta = self.memory.estimate[:nx], self.memory.estimate[nx:]
        self._jacobian = np.zeros((nx, len(self.memory.estimate)))  # of the last step, in [state; theta]
        self._expected, self._innovation = np.zeros(nx), np.zeros(nx)
        self._missing = self._none_missing = np.zeros(nx, dtype=bool)
        self.prediction = Prediction(np.zeros((stages + 1, nx)), StageModel.zeros(stages, nx, nu, LAGS))
        self._expect = bind(_expect, self._offline, self.state, self.theta, self.memory.past_inputs, self._jacobian)
        present, states = (
            (self.memory.estimate, self.memory.covariance, self.memory.gain_low_for, self.memory.past_inputs),
            self.prediction.states,
        )
        self._linearise = bind(_linearise, self._offline, *present, *self.prediction[:2], then=(states, states))

    def expect(self, applied: Array) -> Array:
        memory, past = self.memory, self.memory.past_inputs
        standard = (applied - self._offline.input_mean) / self._offline.input_scale
        past[:-1] = past[1:] if memory.has_inputs else standard
        past[-1], memory.has_inputs = standard, True
        self._expected = self._expect()
        return self._expected

    def turn(self, turns: Array) -> None:
        for state in (self.state, self._expected, self.memory.measured, self.memory.sensor.reading):
            state += turns

    def advance(self, measured: Array, wild: bool, missing: Mask | None) -> float:
        memory, nx, noise = self.memory, self._nx, self.memory.sensor.variance
        self._missing = absent = self._none_missing if missing is None else missing
        if self._sensor.take_reading(measured, absent):
            self._forget()  # Until its first tick, a coarse sensor looks like a dead actuator.
        measured = self._expected if wild else measured
        error = measured - self._expected
        predicted, carried = self._expected - self.state, measured
        if missing is not None:  # The last reading moves on with the model, so that the next is judged over the gap.
            carried = np.where(missing, memory.measured + predicted, measured)
        if missing is None or not missing.all():
            self._sensor.take_increment(carried - memory.measured, predicted, absent)
        memory.measured[:], self.state[:] = carried, self._expected
        process = self._process_variance * memory.process.noise_factor
        if memory.state_is_new:
            memory.covariance[:nx, :nx] = np.diag(noise)
        if memory.after_jump:
            self._allow_for_change(error, process + noise)
        memory.state_is_new = memory.after_jump = False
        kalman.propagate(memory.covariance, self._jacobian, process)
        return _surprise(measured - self.state, memory.covariance, noise, self._least_outlier, self._innovation)

    def update(self, measured: Array, verdict: Verdict) -> Lesson | None:
        memory, prior = self.memory, self._prior
        if verdict is Verdict.LEARN:
            self._process.take_innovation(self._innovation, self._missing)
            noise = memory.sensor.variance
            if self._missing is not self._none_missing:
                noise = np.where(self._missing, UNSEEN * (noise + memory.covariance.diagonal()[: self._nx]), noise)
            kalman.correct(memory.estimate, memory.covariance, measured, noise)
            kalman.wander(memory.covariance, prior.variance, prior.drift * memory.process.drift_factor, self._stride)
            kalman.count_low_gains(self.theta, memory.gain_low_for)
            return Lesson(self._jacobian[:, : self._nx].copy(), self.state - self._expected)
        if verdict not in TAKE_EXPECTED:  # Otherwise the time update has moved the state already.
            self._restart(measured)
            memory.after_jump |= verdict is Verdict.JUMP
        return None

    def linearise(self, inputs: Array, states: Array) -> Prediction:
        self._linearise(inputs, states)
        return self.prediction

    def recover(self) -> None:
        self._forget()
        self._restart(self.state if np.isfinite(self.state).all() else self.memory.measured)

    def forecaster(self) -> Forecaster:
        memory, past = self.memory, self.memory.past_inputs.copy()
        theta = kalman.credible(memory.estimate, memory.covariance, memory.gain_low_for, self._nx)

        def forecast(state: Array, inputs: Array) -> Array:
            states = np.tile(state, (len(inputs) + 1, 1))
            _roll_out(self._offline, theta, past, inputs, states)
            return states

        return forecast

    def _restart(self, measured: Array) -> None:
        memory = self.memory
        self.state[:] = memory.measured[:] = memory.sensor.reading[:] = measured
        memory.covariance[: self._nx] = memory.covariance[:, : self._nx] = 0.0
        memory.state_is_new = True

    def _allow_for_change(self, error: Array, noise: Array) -> None:
        """Go back to the prior if the plant has changed, and let the offsets take what that cannot."""
        covariance = self.memory.covariance

        def beyond(deviations: float) -> Array:
            with np.errstate(all="ignore"):  # A wild state may overflow; the solve then fails, and `recover` follows.
                variance = abs(np.sum(self._jacobian @ covariance * self._jacobian, axis=1) + noise)
            return np.where(abs(error) > deviations * np.sqrt(variance), np.minimum(abs(error), self._state_scale), 0.0)

        if beyond(CHANGED).any():
            self.state += self._jacobian[:, self._nx :] @ (self._prior.mean - self.theta)
            self._forget()
            kalman.wander(covariance, self._prior.variance, beyond(IMPLAUSIBLE) ** 2, self._stride)

    def _forget(self) -> None:
        """Start learning afresh. What theta drifted to while nothing excited it would mislead the new estimate."""
        self.theta[:] = self._prior.mean
        self._sensor.start_over()
        self._process.start_over()
        self.memory.covariance[self._nx :, self._nx :] = np.diag(self._prior.variance)


@in_place
def _surprise(error: Array, covariance: Array, noise: Array, least: Array, standardised: Array) -> float:
    """Write the standardised error. Returns its largest entry, among those whose error is above `least`."""
    largest = 0.0
    for i in range(len(error)):
        standardised[i] = error[i] / np.sqrt(covariance[i, i] + noise[i])
        if abs(standardised[i]) > largest and abs(error[i]) > least[i]:
            largest = abs(standardised[i])
    return largest


@kernel
def _standardised(model: _Offline, past: Array, inputs: Array) -> Array:
    """The last LAGS of the standardised `past`, and then `inputs`."""
    standard, mean, scale = np.empty((LAGS + len(inputs), inputs.shape[1])), model.input_mean, model.input_scale
    for k in range(len(standard)):
        for j in range(inputs.shape[1]):
            standard[k, j] = past[k - LAGS, j] if k < LAGS else (inputs[k - LAGS, j] - mean[j]) / scale[j]
    return standard


@kernel
def _expect(model: _Offline, state: Array, theta: Array, past: Array, jacobian: Array) -> Array:
    """The next state under the last of the `past` inputs. Writes its Jacobian in [state; theta]."""
    nx, nu = len(state), past.shape[1]
    weights = kalman.corrected_weights(theta, model.weights, model.features.encoder.sizes[0])
    lag_shares, offset = kalman.corrected_inputs(theta, model.lags, model.raw_offset)
    transition, gain = np.empty((nx, nx)), np.empty((nx, nu + nx))
    drive = kalman.drive_of(lag_shares, offset, past, LAGS)
    expected = advance(model.features, weights, model.frame, state, drive, transition, gain)
    for i in range(nx):
        for j in range(nx):
            jacobian[i, j] = transition[i, j]
    signal = signal_of(model.features, state, 0)[0]
    kalman.theta_jacobian(gain, signal, drive, past, model.lags, model.raw_offset, jacobian[:, nx:])
    return expected


@kernel
def _roll_out(model: _Offline, theta: Array, past: Array, inputs: Array, states: Array) -> None:
    """Fill `states` from its first row on."""
    nu, nx = inputs.shape[1], states.shape[1]
    weights = kalman.corrected_weights(theta, model.weights, model.features.encoder.sizes[0])
    lag_shares, offset = kalman.corrected_inputs(theta, model.lags, model.raw_offset)
    standard, no_jacobian, gain = _standardised(model, past, inputs), np.empty((nx, 0)), np.empty((nx, nu + nx))
    for k in range(len(inputs)):
        drive = kalman.drive_of(lag_shares, offset, standard, LAGS + k)
        copy(states[k + 1], advance(model.features, weights, model.frame, states[k], drive, no_jacobian, gain))


@kernel
def _linearise(
    model: _Offline,
    estimate: Array,
    covariance: Array,
    gain_low_for: Array,
    past: Array,
    about: Array,
    out: StageModel,
    inputs: Array,
    states: Array,
) -> None:
    """Write the states to linearise `about`, and the model there."""
    nu, nx = inputs.shape[1], about.shape[1]
    state, theta = estimate[:nx], kalman.credible(estimate, covariance, gain_low_for, nx)
    weights = kalman.corrected_weights(theta, model.weights, model.features.encoder.sizes[0])
    lag_shares, offset = kalman.corrected_inputs(theta, model.lags, model.raw_offset)
    standard, gain = _standardised(model, past, inputs), np.empty((nx, nu + nx))
    for lag in range(len(lag_shares)):
        copy(out.lag_shares[lag], lag_shares[lag])
    copy(about[0], state)
    for k in range(len(inputs)):
        drive = kalman.drive_of(lag_shares, offset, standard, LAGS + k)
        following = advance(model.features, weights, model.frame, about[k], drive, out.transitions[k], gain)
        for i in range(nx):
            about[k + 1, i] = states[k + 1, i]
            out.gaps[k, i] = following[i] - states[k + 1, i]
            for j in range(nu):
                out.gains[k, i, j] = gain[i, j] / model.input_scale[j]
