"""The Temperature Control Lab's simulator: two heaters, each with a coarse sensor that lags behind it."""

import contextlib
import io
import random
from typing import Any

import casadi
import numpy as np

from benchmarks.peers import peer
from benchmarks.proving.task import Equations, Task
from sack.core.arrays import Array

CEILING, ROOM = 55.0, 21.0
SET_POINTS = ((40.0, 35.0), (58.0, 45.0), (45.0, 40.0), (50.0, 35.0))


class Heaters(Task):
    label, source, unit = "Heaters", "tclab", "K"
    dt, steps, scored, recordings, hold = 5.0, 600, (0, 1), (5, 600), 30
    noise, input_at_rest = (0.1, 0.1), (0.0, 0.0)
    horizon, state_weights, input_weights = 40, (1.0, 1.0), (0.01, 0.01)
    input_bounds = ((0.0, 0.0), (100.0, 100.0))

    def start(self, changed: bool, seed: int) -> Array:
        with contextlib.redirect_stdout(io.StringIO()):
            self._lab, self._time = peer("tclab").TCLabModel(synced=False), 0.0
        random.seed(seed)  # Its sensors draw their noise from there.
        self._lab.tlast = self._lab.tnow = 0.0
        if changed:
            self._lab.P1, self._lab.Ta = 1.25 * self._lab.P1, ROOM - 5.0
        return self._true_temperatures()

    def apply(self, u: Array) -> Array:
        self._lab.Q1(u[0])
        self._lab.Q2(u[1])
        self._time += self.dt
        self._lab.update(self._time)
        return self._true_temperatures()

    def measure(self, x: Array, rng: np.random.Generator) -> Array:
        return np.array([self._lab.T1, self._lab.T2])

    def set_point(self, rng: np.random.Generator) -> Array:
        return rng.uniform(0, 100, 2)

    def explore(self, measured: Array, set_point: Array, rng: np.random.Generator) -> Any:
        return rng.normal(set_point, 10.0)

    def reference(self, t: float) -> Array:
        part = round(t / self.dt) * len(SET_POINTS) // self.steps
        return np.array(SET_POINTS[min(part, len(SET_POINTS) - 1)])

    def clearance(self, x: Any) -> Any:
        return CEILING - x[0]

    def attainable(self, reference: Array) -> Array:
        return np.minimum(reference, [CEILING, np.inf])

    def equations(self) -> Equations:
        """The simulator's own constants. The heaters' temperatures are hidden."""

        def rates(x: Any, u: Any) -> Any:
            sensors, heaters = x[:2], x[2:]
            heating = casadi.DM([200, 100]) * u / 5720 + (ROOM - heaters) / 20 + (heaters[[1, 0]] - heaters) / 100
            return casadi.vertcat((heaters - sensors) / 140, heating)

        return Equations(rates, (ROOM, ROOM))

    def _true_temperatures(self) -> Array:
        """The simulator gives these only as private attributes."""
        return np.array([self._lab._T1, self._lab._T2], dtype=float)
