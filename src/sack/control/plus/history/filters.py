"""How the model with history adapts: three Kalman filters on theta, blended with the frozen model.

A filter learns from the errors of a forecast over the whole last window, since those are what the model is for. The
three expect the plant to change slowly, at a medium rate and fast. Each is judged on a window by the theta that it had
before that window began, and so is the frozen model. The better one has lately done, the more it counts.
"""

from dataclasses import dataclass

import numpy as np

from sack.control.options import Options
from sack.control.plus import kalman
from sack.control.plus.history.equations import Offline, look_back
from sack.core.arrays import Array
from sack.model.history.model import HistoryModel

# The prior's standard deviations: of g, g_j and b_j; and of the move that an entry of D causes over a window, as shares
# of the move that the inputs cause and of the model's error.
GAIN, OWN_GAIN, INPUT_OFFSET = 0.5, 0.1, 0.05
OFFSET, LINEAR = (0.2, 1.0), (0.01, 0.3)
SHRINK = (0.3, 1.0, 1.0)  # Of those, for each filter.
# The share of its prior variance that a parameter regains in a window, for each filter.
RATES, OFFSET_RATES = (1e-5, 1e-3, 3e-2), (1e-4, 1e-2, 1.0)
LEAST_ERROR = 0.003  # Of the move that the inputs cause.
SCORED = 4  # Steps of a window, evenly spread, whose errors count.
REDUNDANCY = 2.0  # Those errors say about as much as half as many independent ones.
MEMORY, SHARPNESS = 5.0, 4.0  # The windows over which a score fades, and the power of it by which a weight falls.
# Excess noise gives a forecast an error of this many times itself, or this share of the response to it unfiltered.
NOISE_GROWTH, FILTERED = 2.0, 0.1
SHORTEST = 2  # Steps in a window. One with a guessed past is not learned from: it can teach the wrong gain.


@dataclass
class FilterMemory:
    theta: Array  # the blend
    estimates: Array  # (filters, size of theta)
    covariances: Array
    earlier: Array  # (window, filters, size of theta): a ring of the estimates
    scores: Array  # of the filters, and then of the frozen model
    gain_low_for: Array  # (filters, controlled inputs): the updates for which each has been below its floor
    count: int = 0


class FilterBank:
    """One filter is updated at each step, in turn."""

    def __init__(self, offline: Offline, model: HistoryModel, options: Options) -> None:
        self._offline, self._active, self.window = offline, options.adapt, len(model.errors)
        nu, tangent, gain = len(model.dead_time), model.tangent(), options.gain_uncertainty
        responses = tangent.responses(self.window)
        self._noise_growth = np.maximum(NOISE_GROWTH, FILTERED * abs(responses.diagonal(axis1=1, axis2=2)))
        held = responses.cumsum(axis=0)  # to a constant term in the increment
        by_lag = zip(tangent.on_inputs, held[::-1], strict=False)
        reach = np.linalg.norm(sum(response @ gains for gains, response in by_lag), axis=1)
        self._errors = model.errors + LEAST_ERROR * np.outer(np.linspace(0, 1, self.window + 1)[1:], reach)
        sizes = np.array([reach, self._errors[-1]]) / np.maximum(abs(held[-1].diagonal()), 1.0)
        linear = np.tile(options.model_uncertainty * np.dot(LINEAR, sizes)[:, None], len(model.whitening))
        linear[:, 0] = np.dot(OFFSET, sizes)
        deviations = np.append(np.repeat([gain * GAIN, gain * OWN_GAIN, INPUT_OFFSET], [1, nu, nu]), linear)
        is_offset = np.append(np.zeros(1 + 2 * nu), np.eye(1, linear.shape[1]).repeat(len(linear), axis=0)) > 0
        self._variances = np.outer(SHRINK, deviations) ** 2
        drift = np.multiply(OFFSET_RATES, options.offset_drift**2)
        rates = np.where(is_offset, drift[:, None], np.array(RATES)[:, None])
        self._rates = np.minimum(rates * len(RATES) / self.window, 1.0)
        self._frozen = np.zeros(len(deviations))
        self.memory = FilterMemory(
            theta=self._frozen.copy(),
            estimates=np.zeros_like(self._variances),
            covariances=np.zeros((*self._variances.shape, len(deviations))),
            earlier=np.zeros((self.window, *self._variances.shape)),
            scores=np.zeros(len(RATES) + 1),
            gain_low_for=np.zeros((len(RATES), offline.controlled)),
        )
        self.start_over()

    def start_over(self) -> None:
        memory = self.memory
        memory.theta[:] = memory.estimates[:] = memory.earlier[:] = memory.gain_low_for[:] = 0.0
        memory.covariances[:], memory.scores[:] = [np.diag(variance) for variance in self._variances], 1.0

    def learn(self, state: Array, inputs: Array, steps: Array, seen: int, noise: Array) -> None:
        """`seen` counts the steps since the run began. `noise` is the sensor's excess."""
        memory = self.memory
        length = min(seen - self._offline.history - int(self._offline.dead_time.max()), self.window)
        if not self._active or length < SHORTEST:
            return
        turn, slot = memory.count % len(RATES), memory.count % self.window
        scored = slice((length - 1) % (stride := -(-length // SCORED)), length, stride)
        usual = np.sqrt(self._errors[scored] ** 2 + self._noise_growth[scored] ** 2 * noise)
        with np.errstate(all="ignore"):  # What is not finite is left out.
            if not turn:
                judged = (*memory.earlier[slot], self._frozen)
                errors = [look_back(self._offline, theta, state, inputs, steps, length, False)[0] for theta in judged]
                self._score(np.mean((np.array(errors)[:, scored] / usual) ** 2, axis=(1, 2)))
            error, slopes = look_back(self._offline, memory.estimates[turn], state, inputs, steps, length, True)
            size = usual * np.sqrt(REDUNDANCY * self.window / len(RATES))
            self._update(turn, (error[scored] / size).ravel(), np.vstack(slopes[scored] / size[:, :, None]))
        filters = zip(memory.estimates, memory.covariances, memory.gain_low_for, strict=True)
        memory.earlier[slot] = [kalman.credible(*each, 0) for each in filters]
        weights = (memory.scores.min() / memory.scores) ** SHARPNESS
        memory.theta[:] = weights[:-1] @ memory.earlier[slot] / weights.sum()
        memory.count += 1

    def _score(self, squares: Array) -> None:
        """A window on which all do badly counts no more than one on which they do as usual."""
        squares = np.fmin(squares, 1e12)
        shares = squares / (1.0 + np.median(squares)) + 1e-9
        self.memory.scores += len(RATES) / (MEMORY * self.window) * (np.minimum(shares, 100.0) - self.memory.scores)

    def _update(self, turn: int, error: Array, slopes: Array) -> None:
        """`error` has noise of unit variance."""
        estimate, covariance = self.memory.estimates[turn], self.memory.covariances[turn]
        regained = self._rates[turn] * np.maximum(self._variances[turn] - covariance.diagonal(), 0.0)
        covariance += np.diag(regained)
        cross = slopes @ covariance
        try:
            half = np.linalg.solve(np.linalg.cholesky(cross @ slopes.T + np.eye(len(error))), np.c_[cross, error])
        except np.linalg.LinAlgError:
            return
        if np.isfinite(half).all():
            estimate += half[:, -1] @ half[:, :-1]
            covariance -= half[:, :-1].T @ half[:, :-1]
            kalman.count_low_gains(estimate, self.memory.gain_low_for[turn])
