"""Recordings as the model with history reads them, cut into windows of a past and the steps that follow it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices
from sack.model.bilinear.model import Features, signals_of
from sack.model.coordinates import Coordinates, local_steps
from sack.model.dataset import Samples, spread


class Windows(NamedTuple):
    """Changes of the state are in units of `Series.step_scale`."""

    states: Array  # (windows, nx): at the start
    tape: Array  # (windows, steps + 1 + history, nu + nx): rows of `Series.table`, newest first
    moves: Array  # (windows, steps, nx): the sum of the increments since the start


@dataclass(frozen=True, eq=False)
class Series:
    """All the recordings, end to end, with a row for each measurement."""

    features: Features
    step_scale: Array  # (nx,): the size of a usual increment
    states: Array
    table: Array  # (rows, nu + nx): the standardised input that acts from a row on, and the increment that led to it
    behind: Indices  # for each row, how many earlier ones have a known acting input
    ahead: Indices  # and how many later ones its recording has

    @classmethod
    def of(cls, samples: Samples, coordinates: Coordinates, dead_time: Indices) -> "Series":
        features, states = Features.known(samples.states, coordinates), samples.states
        steps = np.zeros_like(states)
        steps[samples.at + 1] = local_steps(states[samples.at], states[samples.at + 1], coordinates.frame)
        step_scale, position = spread(np.vstack([steps, -steps])), coordinates.frame[:2]
        step_scale[position] = step_scale[position].max(initial=0.0)  # Sideways slip is judged against forward motion.
        (first, last), rows = samples.ends_of_rows(), np.arange(len(states))
        acting = samples.acting(dead_time)
        table = np.hstack([(acting - coordinates.input_mean) / coordinates.input_scale, steps / step_scale])
        return cls(features, step_scale, states, table, rows - first - dead_time.max(), last - rows)

    @property
    def nx(self) -> int:
        return self.states.shape[1]

    @property
    def nu(self) -> int:
        return self.table.shape[1] - self.nx

    def width(self, history: int) -> int:
        """The number of regressors. Those of a shorter history are the first of a longer one's."""
        return 1 + self.features.n_signals + self.nu + history * (self.nu + self.nx)

    def starts(self, history: int, steps: int) -> Indices:
        """The rows at which a window fits."""
        return np.flatnonzero((self.behind >= history) & (self.ahead >= steps))

    def windows(self, starts: Indices, history: int, steps: int) -> Windows:
        tape = self.table[starts[:, None] + np.arange(steps, -history - 1, -1)]
        return Windows(self.states[starts], tape, tape[:, :steps, self.nu :][:, ::-1].cumsum(axis=1))

    def regressors(self, states: Array, tape: Array) -> Array:
        """phi, from states and the 1 + history rows of the tape that start at them."""
        signals = signals_of(self.features, np.ascontiguousarray(states))
        return np.hstack([np.ones((len(states), 1)), signals, tape.reshape(len(tape), -1)[:, : -self.nx]])

    def one_step(self, starts: Indices, history: int) -> tuple[Array, Array]:
        """The regressors at these rows, and the increments that follow."""
        states, tape, moves = self.windows(starts, history, 1)
        return self.regressors(states, tape[:, 1:]), moves[:, 0]


def evenly(rows: Indices, count: int) -> Indices:
    """At most `count` of them."""
    return rows if len(rows) <= count else rows[np.linspace(0, len(rows) - 1, count).astype(int)]
