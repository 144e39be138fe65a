"""How far a plan has to look. A short one lets an unstable plant fall while every solve succeeds.

All of this is judged on the offline model, linearised at the training mean. There the MPC with no rows is a
finite-horizon LQR, whose gain follows from the Riccati recursion.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from sack.control.mpc.predictor import Forecaster
from sack.control.options import Options
from sack.core.arrays import Array
from sack.model.koopman import KoopmanModel
from sack.model.lags import LAGS

UNSTABLE, STABLE = 1.005, 1.0  # Growth in a step. Between the two lies the model's own error on an integrator.
UNSTABLE_RATE = 0.5  # A second. Where steps are short, this much growth counts as unstable too.
LONGEST = 1000  # Plans are tried up to this many stages longer than the one given.


class Linearised(NamedTuple):
    """A and B in standardised units. B is the effect of an input that is held until any delay has passed.

    A model with history has more states than those that are measured, which come first.
    """

    model: KoopmanModel
    options: Options
    a: Array
    b: Array
    dead_time: int = 0

    @classmethod
    def at_mean(cls, model: KoopmanModel, options: Options, forecast: Forecaster, dead_time: int = 0) -> "Linearised":
        x, u, h = model.state_mean, np.tile(model.input_mean, (dead_time + LAGS + 1, 1)), 1e-5
        with np.errstate(all="ignore"):
            base, scale = forecast(x, u), h * model.state_scale
            a = np.column_stack([(forecast(x + move, u[:1])[1] - base[1]) / scale for move in np.diag(scale)])
            responses = [(forecast(x, u + move) - base) / scale for move in np.diag(h * model.input_scale)]
            b = np.column_stack([response[-1] - a @ response[-2] for response in responses])
        return cls(model, options, a, b, dead_time)

    @property
    def growth(self) -> float:
        """The factor by which the plant, left to itself, multiplies an error in a step."""
        return growth_of(self.a)

    @property
    def _unstable_from(self) -> float:
        return min(UNSTABLE, 1.0 + UNSTABLE_RATE * self.model.dt)

    @property
    def is_unstable(self) -> bool:
        return self.growth >= self._unstable_from

    def longer_horizon(self, q: Array, r: Array, horizon: int) -> int | None:
        """The horizon that would hold an unstable plant, if there is no tail and this one clearly does not."""
        least = self.shortest_stable(q, r, horizon) if self.options.tail == 0 and self.is_unstable else None
        return least if least is not None and least > horizon else None

    def shortest_stable(self, q: Array, r: Array, horizon: int) -> int | None:
        """The length from which on plans are stable, up to `horizon`. If that is not, the first longer one that is."""
        least = 1
        for stages, (closed, _) in enumerate(islice(self.plans(q, r), horizon + LONGEST), start=1):
            if not growth_of(closed) < (self._unstable_from if stages <= horizon else STABLE):
                least = stages + 1
            elif stages >= horizon:
                return least
        return None

    def plans(self, q: Array, r: Array) -> Iterator[tuple[Array, Array]]:
        """For a plan of 1, 2, ... stages: the closed loop, and the cost to go. It ends if the model overflows."""
        model, options, a, b, _ = self
        with np.errstate(all="ignore"):
            cost, effort = np.diag(q * model.state_scale**2), np.diag(r * model.input_scale**2)
        cost = np.pad(cost, (0, len(a) - model.nx))
        if options.input_cost == "increment":  # The last input joins the state.
            a, b = np.block([[a, b], [np.zeros_like(b.T), np.eye(model.nu)]]), np.vstack([b, np.eye(model.nu)])
            cost = np.pad(cost, (0, model.nu))
        to_go = cost
        while True:
            try:
                with np.errstate(all="ignore"):
                    closed = a - b @ np.linalg.solve(effort + b.T @ to_go @ b, b.T @ to_go @ a)
                    to_go = cost + a.T @ to_go @ closed
                    to_go = (to_go + to_go.T) / 2
            except np.linalg.LinAlgError:
                return
            if not np.isfinite(to_go).all():
                return
            yield closed, to_go


def growth_of(matrix: Array) -> float:
    """The spectral radius. NaN if the matrix has overflowed, which the steps will report."""
    return float(abs(np.linalg.eigvals(matrix)).max()) if np.isfinite(matrix).all() else np.nan
