"""The predictor of the model with history."""

from dataclasses import dataclass

import numpy as np

from sack.control.mpc.feed import DisturbanceFeed, completed
from sack.control.mpc.plan import Prediction, StageModel
from sack.control.mpc.predictor import LEAST_OUTLIER, TAKE_EXPECTED, Forecaster, Lesson, Verdict
from sack.control.options import Options
from sack.control.plus import kalman
from sack.control.plus.history import equations
from sack.control.plus.history.excess_noise import ExcessMemory, ExcessNoise
from sack.control.plus.history.filters import FilterBank, FilterMemory
from sack.control.plus.history.past import Past, PastMemory
from sack.core.arrays import Array, Mask, indices
from sack.model.coordinates import rotate
from sack.model.history.model import HistoryModel
from sack.model.koopman import KoopmanModel

FADING = 0.9  # What is left of the mean squared error a step later.
ABSURD = 200.0  # An increment, as a multiple of a usual one.


@dataclass
class HistoryMemory:
    past: PastMemory
    filters: FilterMemory
    excess: ExcessMemory
    errors: Array  # (depth, nx): the last one-step errors in the robot's frame, newest first
    mean_square: Array  # of those, in the user's units
    after_jump: bool = False


class HistoryPredictor:
    """The state is the last measurement, as a rule. The model filters the logs' noise by how it weighs the past."""

    def __init__(
        self, model: KoopmanModel, used: HistoryModel, stages: int, depth: int, options: Options, feed: DisturbanceFeed
    ) -> None:
        """A lesson has the errors of the forecasts that were made up to `depth` steps ago."""
        dead_time = used.dead_time + options.input_delay * (np.arange(len(used.dead_time)) < model.nu)
        self._offline = equations.Offline(
            features=used.features,
            weights=used.weights,
            whitening=used.whitening,
            step_scale=used.step_scale,
            dead_time=dead_time,
            frame=model.coordinates.frame,
            input_scale=feed.scale,
            raw_offset=feed.mean / feed.scale,
            controlled=model.nu,
            history=used.history,
        )
        self._feed, self._filters = feed, FilterBank(self._offline, used, options)
        self._past, self._usual = Past(self._offline, used, self._filters.window), model.one_step_sizes()[0] ** 2
        self._excess = ExcessNoise(used, options.estimate_noise)
        self.memory = HistoryMemory(
            self._past.memory,
            self._filters.memory,
            self._excess.memory,
            np.zeros((depth, model.nx)),
            self._usual.copy(),
        )
        self.state, self._least_outlier = self._past.memory.state, LEAST_OUTLIER * model.state_scale
        self._responses = used.tangent().responses(depth)
        lags = used.history + int(dead_time[: model.nu].max())
        self.prediction = Prediction(
            np.zeros((stages + 1, model.nx)), StageModel.zeros(stages, model.nx, model.nu, lags, used.history)
        )
        self._phi, self._slope = np.zeros(used.weights.linear.shape[1]), np.zeros_like(used.weights.linear)
        self._before, self._has_expected = np.zeros(model.nx), False
        self._missing: Mask | None = None
        self._load_kernels(model)

    @property
    def gain_is_low(self) -> Mask:
        return self.memory.filters.gain_low_for.max(axis=0) > 0

    def expect(self, applied: Array) -> Array:
        past, self._has_expected = self.memory.past, True
        past.inputs[-1] = (self._feed.after_applied(applied) - self._feed.mean) / self._feed.scale
        self._now = equations.corrected(self._offline, self.memory.filters.theta)
        self._increment, self._by_state = equations.predict(
            self._offline, self._now, self.state, past.inputs, past.steps, len(past.steps) - 1, self._phi, self._slope
        )
        return equations.moved(self._offline, self.state, self._increment)

    def turn(self, turns: Array) -> None:
        self.state += turns
        self._before += turns
        self.memory.excess.reading += turns

    def advance(self, measured: Array, wild: bool, missing: Mask | None) -> float:
        self._before[:], self._missing = self.state, missing
        with np.errstate(all="ignore"):  # A model that has run away makes the solve fail, and `recover` follows.
            self._past.move_on(self._increment, self._now, self._slope, self._by_state, missing)
            error = measured - self.state
            surprise = self._past.surprise(error, np.maximum(self._usual, self.memory.mean_square))
            return 0.0 if wild else float(surprise.max(initial=0.0, where=abs(error) > self._least_outlier))

    def update(self, measured: Array, verdict: Verdict) -> Lesson | None:
        memory, past, lesson = self.memory, self._past, None
        first = not self._has_expected or (verdict is Verdict.RESTART and memory.past.seen <= 1)
        first = first or self._is_absurd(self.state if verdict in TAKE_EXPECTED else measured)
        self._take_reading(measured, not first and verdict is Verdict.LEARN and self._missing is None)
        if first:
            past.start(self._before if verdict in TAKE_EXPECTED else measured)
            memory.errors[:] = 0.0
        elif verdict is Verdict.JUMP and not memory.after_jump:
            past.shift_to(measured)
        elif verdict not in TAKE_EXPECTED:
            lesson = self._take(measured, verdict is Verdict.LEARN)
        if not first:
            past.finish_step()
        self._has_expected, memory.after_jump = False, verdict is Verdict.JUMP
        return lesson

    def linearise(self, inputs: Array, states: Array) -> Prediction:
        about, response, _ = self.prediction
        about[:], about[0] = states, self.state
        series = self._extended(self.memory.past.inputs, self.memory.past.steps, self._feed.after_planned(inputs))
        equations.linearise(self._offline, self.memory.filters.theta, *series, about, response)  # type: ignore[arg-type]
        return self.prediction

    def recover(self) -> None:
        self._filters.start_over()
        self._past.start(
            next(x for x in (self.state, self._before, self._offline.features.mean) if np.isfinite(x).all())
        )
        self.memory.errors[:], self.memory.mean_square[:] = 0.0, self._usual

    def forecaster(self) -> Forecaster:
        """From another state than the present one, the past is taken to have led there by the same increments."""
        past, theta, ahead = self.memory.past, self.memory.filters.theta.copy(), self._feed.ahead.copy()
        sent, steps = past.inputs.copy(), past.steps.copy()

        def forecast(state: Array, inputs: Array) -> Array:
            states = np.tile(state, (len(inputs) + 1, 1))
            series = self._extended(sent, steps, completed(inputs, ahead, sent.shape[1]))
            equations.roll_out(self._offline, theta, *series, states)
            return states

        return forecast

    def _load_kernels(self, model: KoopmanModel) -> None:
        """Call those that a run first needs many steps in, so that no step waits for one."""
        past, filters, x = self.memory.past, self.memory.filters, model.state_mean
        equations.look_back(self._offline, filters.theta, x, past.inputs, past.steps, 1, True)
        equations.write_increment(self._offline, x, x, x.copy())
        kalman.credible(filters.estimates[0], filters.covariances[0], filters.gain_low_for[0], 0)
        kalman.count_low_gains(filters.theta, np.zeros(0))
        rotate(np.zeros(3), 0.0, indices(range(3)))

    def _extended(self, sent: Array, steps: Array, inputs: Array) -> tuple[Array, Array]:
        """The past inputs and then these, and the past increments with room for those that follow."""
        standard = (inputs - self._feed.mean) / self._feed.scale
        room = np.zeros((len(inputs), steps.shape[1]))
        return np.concatenate([sent[:-1], standard, sent[-1:]]), np.concatenate([steps, room])

    def _is_absurd(self, state: Array) -> bool:
        """Whether the step to this state tells nothing of how the machine moves, so that the past must begin anew."""
        with np.errstate(all="ignore"):
            plausible = (abs(state - self._before) < ABSURD * self._offline.step_scale).all()
            return not (plausible and np.isfinite(self.memory.past.covariance.trace()))

    def _take_reading(self, measured: Array, follows_last: bool) -> None:
        memory, increment = self.memory.excess, np.empty(len(measured))
        if follows_last:
            equations.write_increment(self._offline, memory.reading, measured, increment)
            self._excess.take(increment.clip(-ABSURD, ABSURD))
        else:
            memory.in_a_row = 0
        memory.reading[:] = measured

    def _take(self, measured: Array, learns: bool) -> Lesson | None:
        memory, past, offline = self.memory, self.memory.past, self._offline
        error = measured - self.state
        self._past.take(self._before, measured, self._missing)
        if not learns:
            return None
        self._filters.learn(self.state, past.inputs, past.steps, past.seen, past.sensor_noise)
        memory.mean_square += (1.0 - FADING) * (np.minimum(abs(error), 1e100) ** 2 - memory.mean_square)
        mean_square = memory.mean_square / offline.step_scale**2
        self._past.allow_for(self._excess.variance(mean_square), mean_square)
        memory.errors[1:] = memory.errors[:-1]
        equations.write_increment(offline, self._before, self.state, memory.errors[0])
        memory.errors[0] -= self._increment
        misses = np.einsum("kij,kj->ki", self._responses, memory.errors).cumsum(axis=0) * offline.step_scale
        for miss in misses if len(offline.frame) else ():
            rotate(miss, self.state[offline.frame[2]], offline.frame)
        return Lesson(np.eye(len(error)), misses=misses + (measured - self.state) if self._missing is None else None)
