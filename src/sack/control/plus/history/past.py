"""The past that the model with history reads, where some of it was not measured.

That is so at the start of a run, after steps with no measurement, and while the sensor is noisier than it was in the
logs. What is missing is then estimated by a Kalman filter, until it has left the model's memory. Its state is

    [x; the last increments, newest first; the last inputs, newest first],      with x in units of `step_scale`.
"""

from dataclasses import dataclass

import numpy as np

from sack.control.plus.history.equations import Corrected, Offline, moved, write_increment
from sack.core.arrays import Array, Mask
from sack.model.bilinear.model import signal_of
from sack.model.history.model import HistoryModel

LEAST_NOISE = 0.002  # In a forecast increment, in units of `step_scale`.
MODEL_SHARE = 0.01  # Of the recent squared errors that excess noise does not explain, as noise in an increment.


@dataclass
class PastMemory:
    state: Array
    inputs: Array  # (rows, inputs), oldest first. The last row is for the input that is sent from the present state.
    steps: Array  # (rows, nx), for the same times
    covariance: Array
    sensor_noise: Array  # (nx,): the variance that is allowed for, in units of `step_scale`
    model_noise: Array  # and that which is added to the model's own
    seen: int = 0  # steps since the run began
    unsure_for: int = 0  # steps until the covariance is zero


class Past:
    """Keeps `window` steps more than the model reads."""

    def __init__(self, offline: Offline, model: HistoryModel, window: int) -> None:
        self._offline, self._usual, self._noise = offline, model.usual_past, model.errors[0] ** 2 + LEAST_NOISE**2
        nx, nu, history = len(model.step_scale), len(model.dead_time), model.history
        self.needed = history + int(offline.dead_time.max())  # the past inputs that the model reads
        self._first_input, rows = nx * (1 + history), self.needed + window + 1
        size = self._first_input + self.needed * nu
        self.memory = PastMemory(
            np.zeros(nx), np.zeros((rows, nu)), np.zeros((rows, nx)), np.zeros((size, size)), *np.zeros((2, nx))
        )
        # Where the filter's state is in phi: the increments, and then each input that has been sent and acts.
        in_phi = 1 + model.features.n_signals + (nu + nx) * np.arange(history + 1)[:, None] + np.arange(nu + nx)
        ages = np.arange(history + 1)[:, None] + offline.dead_time
        self._sent = np.broadcast_to(np.arange(nu), ages.shape)[ages > 0]
        self._in_phi = np.append(in_phi[:-1, nu:], in_phi[:, :nu][ages > 0])
        self._in_state = np.append(
            np.arange(nx, self._first_input), self._first_input + (ages[ages > 0] - 1) * nu + self._sent
        )

    def start(self, measured: Array) -> None:
        """Before the first measurement, things are taken to have been as they usually were at such a state."""
        memory, nx = self.memory, len(measured)
        memory.state[:], memory.covariance[:], memory.inputs[:], memory.steps[:] = measured, 0.0, 0.0, 0.0
        features = self._offline.features
        signal = signal_of(features, measured, 0)[0]
        signal[: len(features.plain)] = signal[: len(features.plain)].clip(features.low, features.high)
        size = len(self._usual.mean)
        self._add(np.concatenate([np.zeros(nx), self._usual.mean @ np.append(1.0, signal)]))
        memory.covariance[nx : nx + size, nx : nx + size] = self._usual.covariance
        memory.seen, memory.unsure_for = 0, self.needed

    def allow_for(self, sensor_noise: Array, mean_square_error: Array) -> None:
        """From the next step on. The readings that were taken for exact had that noise too."""
        memory, nx, first_input = self.memory, len(sensor_noise), self._first_input
        if (new := np.where(memory.sensor_noise > 0.0, 0.0, sensor_noise)).any():
            of_readings = np.eye(first_input, k=-nx) - np.eye(first_input)
            of_readings[:nx] *= -1.0
            memory.covariance[:first_input, :first_input] += of_readings * np.resize(new, first_input) @ of_readings.T
        memory.sensor_noise[:] = sensor_noise
        memory.model_noise[:] = MODEL_SHARE * (mean_square_error - sensor_noise) * (sensor_noise > 0.0)

    def move_on(self, increment: Array, now: Corrected, slope: Array, by_state: Array, missing: Mask | None) -> None:
        """Take the step that the model expects. The rest is as `equations.predict` had it."""
        memory = self.memory
        if (missing is not None and missing.any()) or memory.sensor_noise.any():
            memory.unsure_for = max(memory.unsure_for, self._offline.history + 1)
        if memory.unsure_for:
            self._spread(increment, now, slope, by_state)
        memory.state[:] = moved(self._offline, memory.state, increment)
        memory.inputs[:-1], memory.steps[:-1], memory.steps[-1] = memory.inputs[1:], memory.steps[1:], increment
        memory.seen += 1

    def surprise(self, error: Array, usual: Array) -> Array:
        """An error of the expected state in standard deviations, where `usual` is its variance with a known past."""
        return abs(error) / np.sqrt(
            usual + self.memory.covariance.diagonal()[: len(error)] * self._offline.step_scale**2
        )

    def take(self, before: Array, measured: Array, missing: Mask | None) -> None:
        """Correct the step from the state `before` by its measurement."""
        memory, noise = self.memory, self.memory.sensor_noise
        if memory.unsure_for:
            seen = np.arange(len(measured)) if missing is None else np.flatnonzero(~missing)
            error, cross = ((measured - memory.state) / self._offline.step_scale)[seen], memory.covariance[seen]
            gain = np.linalg.solve(cross[:, seen] + np.diag(noise[seen] + 1e-9), cross).T
            self._add(gain @ error)
            memory.covariance -= gain @ cross
            memory.covariance[:] = (memory.covariance + memory.covariance.T) / 2
        if missing is None and not noise.any():
            memory.state[:] = measured
            write_increment(self._offline, before, measured, memory.steps[-1])

    def shift_to(self, measured: Array) -> None:
        """The state has jumped, and goes on moving as it did."""
        memory, nx = self.memory, len(measured)
        memory.state[:], memory.covariance[:nx], memory.covariance[:, :nx] = measured, 0.0, 0.0

    def finish_step(self) -> None:
        memory = self.memory
        if memory.unsure_for:
            memory.unsure_for -= 1
            if not memory.unsure_for:
                memory.covariance[:] = 0.0

    def _add(self, change: Array) -> None:
        memory, history, nx = self.memory, self._offline.history, len(self.memory.state)
        memory.state += change[:nx] * self._offline.step_scale
        memory.steps[::-1][:history] += change[nx : self._first_input].reshape(history, nx)
        inputs = change[self._first_input :].reshape(-1, memory.inputs.shape[1])
        memory.inputs[::-1][1 : 1 + len(inputs)] += inputs

    def _spread(self, increment: Array, now: Corrected, slope: Array, by_state: Array) -> None:
        """The time update of the covariance."""
        covariance, nx, nu, offline = self.memory.covariance, len(increment), len(now.gains), self._offline
        size, first_input, turn = len(covariance), self._first_input, np.eye(nx)
        of_increment, of_state = np.zeros((nx, size)), np.eye(nx, size)
        of_increment[:, :nx] = by_state * offline.step_scale
        of_increment[:, self._in_state] = slope[:, self._in_phi] * np.append(
            np.ones(first_input - nx), now.gains[self._sent]
        )
        if len(offline.frame):
            x, y, yaw = offline.frame
            heading = self.memory.state[yaw] + increment[yaw] * offline.step_scale[yaw] / 2
            turn[np.ix_([x, y], [x, y])] = [[np.cos(heading), -np.sin(heading)], [np.sin(heading), np.cos(heading)]]
            swing = (turn @ increment)[[y, x]] * [-1.0, 1.0] * offline.step_scale[yaw]
            of_state[[x, y], yaw], turn[[x, y], yaw] = swing, swing / 2
        new, noise = np.vstack([of_state + turn @ of_increment, of_increment]), np.vstack([turn, np.eye(nx)])

        def moved_on(rows: Array) -> Array:
            """The newest input is known."""
            return np.vstack([new @ rows, rows[nx : first_input - nx], np.zeros((nu, size)), rows[first_input:-nu]])

        covariance[:] = moved_on(moved_on(covariance).T)
        covariance[: 2 * nx, : 2 * nx] += noise * (self._noise + self.memory.model_noise) @ noise.T
