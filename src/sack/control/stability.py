"""How far a plan has to look. With no terminal cost, a short one lets an unstable plant fall while every solve succeeds.

All of this is judged on the offline model, linearised at the training mean. There the MPC with no rows is a
finite-horizon LQR, whose gain follows from the Riccati recursion.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sack.control.options import LONGEST_TAIL, Options
from sack.control.predictors.base import Forecaster
from sack.core.arrays import Array
from sack.model.bilinear.model import LAGS
from sack.model.koopman import KoopmanModel

UNSTABLE, STABLE = 1.005, 1.0  # Growth in a step. Between the two lies the model's own error on an integrator.
LONGEST = 8  # Plans are tried up to this many times as long as the one given, and up to the longest tail.
SHORT_TAIL, LIGHT_SHARE = 10, 0.01  # The tail that is there only to stop in.
AMPLE = 4  # An unstable plant gets a plan this many times as long as the shortest that holds it.


class Tail(NamedTuple):
    """The stages that are planned past the horizon, and the share of the weights that they get."""

    stages: int = 0
    share: float = 1.0


class Linearised(NamedTuple):
    """A and B in standardised units. B is the effect of an input that is held until any delay has passed."""

    model: KoopmanModel
    a: Array
    b: Array

    @classmethod
    def at_mean(cls, model: KoopmanModel, forecast: Forecaster) -> "Linearised":
        x, u, h = model.state_mean, np.tile(model.input_mean, (LAGS + 1, 1)), 1e-5
        with np.errstate(all="ignore"):
            base, scale = forecast(x, u), h * model.state_scale
            a = np.column_stack([(forecast(x + move, u[:1])[1] - base[1]) / scale for move in np.diag(scale)])
            responses = [(forecast(x, u + move) - base) / scale for move in np.diag(h * model.input_scale)]
            return cls(model, a, np.column_stack([response[-1] - a @ response[-2] for response in responses]))

    @property
    def growth(self) -> float:
        """The factor by which the plant, left to itself, multiplies an error in a step."""
        return growth_of(self.a)

    def tail(self, q: Array, r: Array, horizon: int, options: Options) -> Tail:
        """A short, light one where the horizon is ample, and otherwise one that carries the same problem on."""
        if options.tail == 0:
            return Tail()
        least = self._shortest_stable(q, r, horizon, options)
        short = least is not None and (least > horizon or (self.growth >= UNSTABLE and AMPLE * least > horizon))
        wanted = min(AMPLE * least - horizon, LONGEST_TAIL) if short and least else 0
        return Tail(max(wanted, SHORT_TAIL) if options.tail == "auto" else options.tail, 1.0 if short else LIGHT_SHARE)

    def longer_horizon(self, q: Array, r: Array, horizon: int, tail: Tail, options: Options) -> int | None:
        """The horizon that would hold an unstable plant, if this one and its tail clearly do not."""
        extra = tail.stages if tail.share == 1.0 else 0
        least = self._shortest_stable(q, r, horizon + extra, options) if self.growth >= UNSTABLE else None
        return least - extra if least is not None and least > horizon + extra else None

    def _shortest_stable(self, q: Array, r: Array, stages: int, options: Options) -> int | None:
        """The length from which on plans are stable, up to one of `stages`. If that is not, the first longer that is."""
        least = 1
        for steps, growth in enumerate(self._closed_loops(q, r, stages, options), start=1):
            if not growth < (UNSTABLE if steps <= stages else STABLE):
                least = steps + 1
            elif steps >= stages:
                return least
        return None

    def _closed_loops(self, q: Array, r: Array, stages: int, options: Options) -> Iterator[float]:
        """The growth under a plan of 1, 2, ... stages. It ends early if the model overflows."""
        model, a, b = self
        with np.errstate(all="ignore"):
            cost, effort = np.diag(q * model.state_scale**2), np.diag(r * model.input_scale**2)
        if options.input_cost == "increment":  # The last input joins the state.
            a, b = np.block([[a, b], [np.zeros_like(b.T), np.eye(model.nu)]]), np.vstack([b, np.eye(model.nu)])
            cost = np.pad(cost, (0, model.nu))
        to_go = cost
        for _ in range(max(LONGEST * stages, stages + LONGEST_TAIL)):
            try:
                with np.errstate(all="ignore"):
                    closed = a - b @ np.linalg.solve(effort + b.T @ to_go @ b, b.T @ to_go @ a)
                    to_go = cost + a.T @ to_go @ closed
                    to_go = (to_go + to_go.T) / 2
            except np.linalg.LinAlgError:
                return
            yield growth_of(closed)


def growth_of(matrix: Array) -> float:
    """The spectral radius. NaN if the matrix has overflowed, which the steps will report."""
    return float(abs(np.linalg.eigvals(matrix)).max()) if np.isfinite(matrix).all() else np.nan
