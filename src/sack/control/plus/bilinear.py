"""SACK+'s bilinear model in closed loop: filtered by `kalman`, and linearised along the plan."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sack.control.mpc.feed import DisturbanceFeed, completed
from sack.control.mpc.plan import Prediction, StageModel
from sack.control.mpc.predictor import IMPLAUSIBLE, LEAST_OUTLIER, TAKE_EXPECTED, Forecaster, Lesson, Verdict
from sack.control.options import Options
from sack.control.plus import kalman
from sack.control.plus.noise import ProcessMemory, ProcessNoise, SensorMemory, SensorNoise
from sack.core.arrays import Array, Indices, Mask
from sack.kernels import bind, in_place, kernel
from sack.kernels.linalg import copy
from sack.model.bilinear.model import Features, advance, signal_of
from sack.model.koopman import KoopmanModel
from sack.model.lags import LAGS

CHANGED = 3.0  # After a jump, an innovation this large means that the plant has changed, and not just its state.
UNSEEN = 1e10  # An entry that was not measured counts as one with this many times its own variance as noise.
NOISE_FLOOR = 1e-6  # Of the state's spread.
MOST_STEADY = 3.0  # The input that holds a state is taken to be within this many standard deviations.


class _Offline(NamedTuple):
    """What the kernels need of the offline model."""

    features: Features
    weights: Array
    lags: Array
    frame: Indices
    input_mean: Array
    input_scale: Array
    raw_offset: Array  # A standardised input plus this is proportional to the input itself.
    dead_time: Indices
    controlled: int  # how many of the inputs are the controller's


@dataclass
class BilinearMemory:
    estimate: Array  # [state; theta]
    covariance: Array
    past_inputs: Array  # (1 + LAGS + the longest dead time, inputs), standardised, newest last
    measured: Array  # the last measurement
    gain_low_for: Array  # the steps for which each input's gain has been estimated below its floor
    sensor: SensorMemory
    process: ProcessMemory
    dead_time: dict[str, int]  # if there is one: for how many more steps the inputs that act are only guessed
    has_inputs: bool = False
    state_is_new: bool = True  # The state is one measurement, whose noise is yet to be estimated.
    after_jump: bool = False


class BilinearPredictor:
    """The state is the filter's estimate, not the last measurement."""

    def __init__(
        self, model: KoopmanModel, stages: int, options: Options, growth: float, feed: DisturbanceFeed
    ) -> None:
        """`growth` is the factor by which the plant, left to itself, multiplies an error in a step."""
        bilinear, nx, self._feed = model.require_bilinear(), model.nx, feed
        nu, self._dead_time, self._reach = len(bilinear.dead_time), int(bilinear.dead_time.max()), bilinear.reach
        self._offline = _Offline(
            features=bilinear.features,
            weights=bilinear.weights,
            lags=bilinear.lags,
            frame=model.coordinates.frame,
            input_mean=self._feed.mean,
            input_scale=self._feed.scale,
            raw_offset=self._feed.mean / self._feed.scale,
            dead_time=bilinear.dead_time,
            controlled=model.nu,
        )
        self._nx, self._state_scale, self._least_outlier = nx, model.state_scale, LEAST_OUTLIER * model.state_scale
        self._prior, floor = kalman.prior(model, options, growth), (NOISE_FLOOR * model.state_scale) ** 2
        self._process_variance, self._stride = self._prior.process + floor, 1 + bilinear.features.n_signals + nu
        self._sensor = SensorNoise(floor, options.estimate_noise)
        self._process = ProcessNoise(nx, options.estimate_drift)
        self.memory = BilinearMemory(
            estimate=np.concatenate([np.zeros(nx), self._prior.mean]),
            covariance=np.diag(np.concatenate([np.zeros(nx), self._prior.variance])),
            past_inputs=np.zeros((1 + LAGS + self._dead_time, nu)),
            measured=np.zeros(nx),
            gain_low_for=np.zeros(model.nu),
            sensor=self._sensor.memory,
            process=self._process.memory,
            dead_time={"guessed_for": 0} if self._dead_time else {},
        )
        self.state, self.theta = self.memory.estimate[:nx], self.memory.estimate[nx:]
        self._jacobian = np.zeros((nx, len(self.memory.estimate)))  # of the last step, in [state; theta]
        self._expected, self._innovation = np.zeros(nx), np.zeros(nx)
        self._missing = self._none_missing = np.zeros(nx, dtype=bool)
        self._has_expected, lags = False, LAGS + max(model.dead_time)
        self.prediction = Prediction(np.zeros((stages + 1, nx)), StageModel.zeros(stages, nx, model.nu, lags))
        self._expect = bind(_expect, self._offline, self.state, self.theta, self.memory.past_inputs, self._jacobian)
        present, states = (
            (self.memory.estimate, self.memory.covariance, self.memory.gain_low_for, self.memory.past_inputs),
            self.prediction.states,
        )
        self._linearise = bind(_linearise, self._offline, *present, *self.prediction[:2], then=(states, states))

    @property
    def gain_is_low(self) -> Mask:
        return self.memory.gain_low_for > 0

    def expect(self, applied: Array) -> Array:
        memory, past = self.memory, self.memory.past_inputs
        standard = (self._feed.after_applied(applied) - self._offline.input_mean) / self._offline.input_scale
        past[:-1] = past[1:] if memory.has_inputs else standard
        past[-1], memory.has_inputs = standard, True
        self._expected, self._has_expected = self._expect(), True
        return self._expected

    def turn(self, turns: Array) -> None:
        for state in (self.state, self._expected, self.memory.measured, self.memory.sensor.reading):
            state += turns

    def advance(self, measured: Array, wild: bool, missing: Mask | None) -> float:
        memory, nx, noise = self.memory, self._nx, self.memory.sensor.variance
        self._missing = absent = self._none_missing if missing is None else missing
        found_coarse = self._sensor.take_reading(measured, absent)
        if found_coarse:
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
        if self._dead_time and memory.dead_time["guessed_for"]:  # The error says nothing of the model.
            memory.dead_time["guessed_for"] -= 1
            process, self._jacobian[:, nx:] = process + (MOST_STEADY * self._reach) ** 2, 0.0
        if memory.state_is_new:
            memory.covariance[:nx, :nx] = np.diag(noise)
        if memory.after_jump:
            self._allow_for_change(error, process + noise)
        memory.state_is_new = memory.after_jump = False
        kalman.propagate(memory.covariance, self._jacobian, process)
        return _surprise(measured - self.state, memory.covariance, noise, self._least_outlier, self._innovation)

    def update(self, measured: Array, verdict: Verdict) -> Lesson | None:
        memory, prior = self.memory, self._prior
        if self._dead_time and not self._has_expected:
            self._guess_inputs(measured)
        self._has_expected = False
        if verdict is Verdict.LEARN:
            self._process.take_innovation(self._innovation, self._missing)
            noise = memory.sensor.variance
            if self._missing is not self._none_missing:
                noise = np.where(self._missing, UNSEEN * (noise + memory.covariance.diagonal()[: self._nx]), noise)
            kalman.correct(memory.estimate, memory.covariance, measured, noise)
            kalman.wander(memory.covariance, prior.variance, prior.drift * memory.process.drift_factor, self._stride)
            kalman.count_low_gains(self.theta, memory.gain_low_for)
            correction = self.state - self._expected if self._missing is self._none_missing else None
            return Lesson(self._jacobian[:, : self._nx].copy(), correction)
        if verdict not in TAKE_EXPECTED:  # Otherwise the time update has moved the state already.
            self._restart(measured)
            memory.after_jump |= verdict is Verdict.JUMP
        return None

    def linearise(self, inputs: Array, states: Array) -> Prediction:
        self._linearise(self._feed.after_planned(inputs), states)
        return self.prediction

    def recover(self) -> None:
        self._forget()
        self._restart(self.state if np.isfinite(self.state).all() else self.memory.measured)

    def forecaster(self) -> Forecaster:
        memory, past, ahead = self.memory, self.memory.past_inputs.copy(), self._feed.ahead.copy()
        theta = kalman.credible(memory.estimate, memory.covariance, memory.gain_low_for, self._nx)

        def forecast(state: Array, inputs: Array) -> Array:
            states = np.tile(state, (len(inputs) + 1, 1))
            _roll_out(self._offline, theta, past, completed(inputs, ahead, past.shape[1]), states)
            return states

        return forecast

    def _guess_inputs(self, state: Array) -> None:
        """Those that were sent before a run began, and are yet to act, are taken to hold its first state still."""
        model, memory, nu = self._offline, self.memory, self.memory.past_inputs.shape[1]
        gain, scale = np.empty((self._nx, nu + self._nx)), self._state_scale
        free = advance(model.features, model.weights, model.frame, state, np.zeros(nu), np.empty((self._nx, 0)), gain)
        problem = np.nan_to_num(gain[:, :nu] / scale[:, None]), np.nan_to_num((state - free) / scale)
        memory.past_inputs[:] = np.linalg.lstsq(*problem, rcond=1e-3)[0].clip(-MOST_STEADY, MOST_STEADY)
        memory.has_inputs, memory.dead_time["guessed_for"] = True, self._dead_time + LAGS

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
    """The inputs that act, from LAGS steps ago on. Those that were sent are the standardised `past`, then `inputs`."""
    standard, mean, scale = np.empty((LAGS + len(inputs), inputs.shape[1])), model.input_mean, model.input_scale
    for k in range(len(standard)):
        for j in range(inputs.shape[1]):
            sent = k - LAGS - model.dead_time[j]
            standard[k, j] = past[sent, j] if sent < 0 else (inputs[sent, j] - mean[j]) / scale[j]
    return standard


@kernel
def _expect(model: _Offline, state: Array, theta: Array, sent: Array, jacobian: Array) -> Array:
    """The next state under the inputs that have been `sent`. Writes its Jacobian in [state; theta]."""
    nx, nu = len(state), sent.shape[1]
    past = np.empty((1 + LAGS, nu))
    for k in range(1 + LAGS):
        for j in range(nu):
            past[k, j] = sent[k - 1 - LAGS - model.dead_time[j], j]
    weights = kalman.corrected_weights(theta, model.weights, model.features.encoder.sizes[0])
    lag_shares, offset = kalman.corrected_inputs(theta, model.lags, model.raw_offset, model.controlled)
    transition, gain = np.empty((nx, nx)), np.empty((nx, nu + nx))
    drive = kalman.drive_of(lag_shares, offset, past, LAGS)
    expected = advance(model.features, weights, model.frame, state, drive, transition, gain)
    for i in range(nx):
        for j in range(nx):
            jacobian[i, j] = transition[i, j]
    signal = signal_of(model.features, state, 0)[0]
    kalman.theta_jacobian(gain, signal, drive, past, model.lags, model.raw_offset, model.controlled, jacobian[:, nx:])
    return expected


@kernel
def _roll_out(model: _Offline, theta: Array, past: Array, inputs: Array, states: Array) -> None:
    """Fill `states` from its first row on."""
    nu, nx = inputs.shape[1], states.shape[1]
    weights = kalman.corrected_weights(theta, model.weights, model.features.encoder.sizes[0])
    lag_shares, offset = kalman.corrected_inputs(theta, model.lags, model.raw_offset, model.controlled)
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
    lag_shares, offset = kalman.corrected_inputs(theta, model.lags, model.raw_offset, model.controlled)
    standard, gain = _standardised(model, past, inputs), np.empty((nx, nu + nx))
    out.lag_shares[:] = 0.0
    for lag in range(len(lag_shares)):
        for j in range(model.controlled):
            out.lag_shares[model.dead_time[j] + lag, j] = lag_shares[lag, j]
    copy(about[0], state)
    for k in range(len(inputs)):
        drive = kalman.drive_of(lag_shares, offset, standard, LAGS + k)
        following = advance(model.features, weights, model.frame, about[k], drive, out.transitions[k], gain)
        for i in range(nx):
            about[k + 1, i] = states[k + 1, i]
            out.gaps[k, i] = following[i] - states[k + 1, i]
            for j in range(model.controlled):
                out.gains[k, i, j] = gain[i, j] / model.input_scale[j]
