"""How far a plan has to look. A short one lets an unstable plant fall while every solve succeeds.

All of this is judged on the offline model, linearised at the training mean. There the MPC with no rows is a
finite-horizon LQR, whose gain follows from the Riccati recursion.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from sack.control.options import Options
from sack.control.predictors.base import Forecaster
from sack.core.arrays import Array
from sack.model.bilinear.model import LAGS
from sack.model.history.model import HistoryModel
from sack.model.koopman import KoopmanModel

UNSTABLE, STABLE = 1.005, 1.0  # Growth in a step. Between the two lies the model's own error on an integrator.
UNSTABLE_RATE = 0.5  # A second. Where steps are short, this much growth counts as unstable too.
LONGEST = 1000  # Plans are tried up to this many stages longer than the one given.
SHORT_TAIL, LIGHT_SHARE = 10, 0.01  # The tail that is there only to stop in.
AMPLE = 4  # An unstable plant should look this many times as far as the shortest plan that holds it.
BALANCING = 8  # A plant that no shorter plan holds is one that balances, as a pole on a cart does.
LONGEST_TAIL = 75  # Past this, a cost on the last state stands for the further stages.


class Tail(NamedTuple):
    """The stages that are planned past the horizon, and the share of the weights that they get."""

    stages: int = 0
    share: float = 1.0
    balances: bool = False  # The plant is unstable, and has to move away from where it should be to stay up.
    waiting: int = 0  # The first stages make up for a dead time, and have the full weights.

    @property
    def shares(self) -> Array:
        return np.where(np.arange(self.stages) < self.waiting, 1.0, self.share)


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

    @classmethod
    def with_history(cls, model: KoopmanModel, options: Options, used: HistoryModel) -> "Linearised":
        (a, b), units = used.tangent().state_space(), np.tile(used.step_scale / model.state_scale, 1 + used.history)
        return cls(model, options, a * units[:, None] / units, b[:, : model.nu] * units[:, None], max(model.dead_time))

    @property
    def growth(self) -> float:
        """The factor by which the plant, left to itself, multiplies an error in a step."""
        return growth_of(self.a)

    @property
    def _unstable_from(self) -> float:
        return min(UNSTABLE, 1.0 + UNSTABLE_RATE * self.model.dt)

    def tail(self, q: Array, r: Array, horizon: int) -> Tail:
        """A short, light one where the horizon is ample, and otherwise one that carries the same problem on."""
        if self.options.tail == 0:
            return Tail()
        ample = self._ample(q, r, horizon)
        missing = ample - horizon
        stages = min(max(missing, SHORT_TAIL), LONGEST_TAIL) if self.options.tail == "auto" else self.options.tail
        share, waiting = 1.0 if missing > 0 else LIGHT_SHARE, self.dead_time if self.options.tail == "auto" else 0
        return Tail(waiting + stages, share, ample >= AMPLE * BALANCING, waiting)

    def terminal_cost(self, q: Array, r: Array, horizon: int, tail: Tail) -> Array | None:
        """P in the user's units, where x' P x is the cost of the stages that even the tail leaves out, if any.

        The input that holds the robot is not known, so the last input is taken to be the best one. A model with history
        gets none: a cost on where it is, with none on how it moves, would mislead.
        """
        if not tail.stages or len(self.a) > self.model.nx:
            return None
        missing = self._ample(q, r, horizon) - horizon - tail.stages + tail.waiting
        if missing <= 0 or (found := next(islice(self._plans(q, r), missing, None), None)) is None:
            return None
        nx, scale, (_, to_go) = self.model.nx, self.model.state_scale, found
        coupling = to_go[:nx, nx:]
        to_go = to_go[:nx, :nx] - coupling @ np.linalg.pinv(to_go[nx:, nx:]) @ coupling.T
        return to_go / np.outer(scale, scale)

    def longer_horizon(self, q: Array, r: Array, horizon: int) -> int | None:
        """The horizon that would hold an unstable plant, if there is no tail and this one clearly does not."""
        least = (
            self._shortest_stable(q, r, horizon)
            if self.options.tail == 0 and self.growth >= self._unstable_from
            else None
        )
        return least if least is not None and least > horizon else None

    def _ample(self, q: Array, r: Array, horizon: int) -> int:
        """How many stages a plan should look ahead, or 0 if the plant and the horizon call for no more."""
        least = self._shortest_stable(q, r, horizon) or 0
        return AMPLE * least if least > horizon or self.growth >= self._unstable_from else 0

    def _shortest_stable(self, q: Array, r: Array, horizon: int) -> int | None:
        """The length from which on plans are stable, up to `horizon`. If that is not, the first longer one that is."""
        least = 1
        for stages, (closed, _) in enumerate(islice(self._plans(q, r), horizon + LONGEST), start=1):
            if not growth_of(closed) < (self._unstable_from if stages <= horizon else STABLE):
                least = stages + 1
            elif stages >= horizon:
                return least
        return None

    def _plans(self, q: Array, r: Array) -> Iterator[tuple[Array, Array]]:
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
