"""The two rows that keep each barrier h (Remark 9). A stage has all its approach rows first.

    approach    h(x_k+1) >= (1 - alpha) h(x_k) + a tightening     soft
    boundary    h(x_k+1) >= 0, for a static barrier               hard

The paper and SACK+ each have their own tightening and alpha. This is what the two share.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sack.control.mpc.barriers.barrier_set import BarrierSet
from sack.control.mpc.barriers.points import Points
from sack.control.mpc.barriers.values import BarrierValues
from sack.control.mpc.plan import Plan
from sack.control.mpc.solver.rows import BACKSTOP, SOFT, Rows
from sack.core.arrays import Array, Indices
from sack.kernels import bind, in_place

OPPOSED = -0.5  # The cosine between a barrier's gradients at two stages, below which they lie on its opposite sides.
DEEP = 0.1  # Of the squared radius. A plan that is so far into a wall of points may not get out on the side it came.


class Layout(NamedTuple):
    """What a kernel needs to write the rows. The first five are those of `Rows`."""

    value: Array
    by_state: Array
    by_previous_state: Array
    scale: Array
    slack_unit: Array
    lipschitz: Array  # (stages, barriers): that of h within the margin
    decays: Array  # (2, barriers): 1 - alpha over the horizon, and in the tail
    involved: Indices
    widest: float  # of the involved states' standard deviations


class BarrierRows:
    """Turns the values of some scalar barriers into their rows. A subclass's `_fill` calls `write_slopes`."""

    _fill: Callable[[BarrierValues, BarrierValues, Array], bool]

    def __init__(
        self, static: Sequence[bool], involved: Indices, state_scale: Array, stages: int, rates: Array
    ) -> None:
        m, nx = len(static), len(state_scale)
        self._rows = rows = Rows(
            value=np.zeros((stages, 2 * m)),
            by_state=np.zeros((stages, 2 * m, nx)),
            by_previous_state=np.zeros((stages, 2 * m, nx)),
            low=np.where([*[True] * m, *static], 0.0, -np.inf),
            high=np.full(2 * m, np.inf),
            scale=np.ones(2 * m),
            slack_unit=np.ones((stages, 2 * m)),
        )
        written = (rows.value, rows.by_state, rows.by_previous_state, rows.scale, rows.slack_unit)
        widest = float(state_scale[involved].max(initial=0.0))
        self._layout = Layout(*written, np.zeros((stages, m)), 1.0 - rates, involved, widest)
        self.kinds, self.decays = [SOFT] * m + [BACKSTOP] * m, self._layout.decays[0]
        self.violated = False  # whether the state at which the last plan began is unsafe already

    def of(self, now: BarrierValues, before: BarrierValues, margins: Array, wary: bool = False) -> Rows:
        """`before` is as in `BarrierSet`, and `wary` as in `Circumstances`."""
        self.violated = self._fill(now, before, margins)
        return self._rows


class BarrierLimit:
    """Keeps a set of barriers. `latest` has their values along the last plan."""

    curved = True

    def __init__(self, barriers: BarrierSet, barrier_rows: BarrierRows) -> None:
        self.barriers, self.barrier_rows = barriers, barrier_rows
        self.names: Sequence[str] = [
            f"{row} {name}" for row in ("approach to", "boundary of") for name in barriers.names
        ]
        self.kinds: Sequence[int] = self.barrier_rows.kinds
        self.memory: dict[str, Array] = {}
        self.latest, static = barriers.now, np.array(barriers.static, dtype=bool)
        depths = np.array([DEEP * each.radius**2 if isinstance(each, Points) else np.inf for each in barriers.owners])
        fixed = (barriers.now, barriers.before, barriers.involved, static, depths)
        self._first_crossing = bind(_first_crossing, *fixed, then=(barriers.now.values,))

    def rows(self, plan: Plan) -> Rows:
        barriers = self.barriers.evaluate(plan.states, plan.safe_until, plan.solved)
        return self.barrier_rows.of(barriers, self.barriers.before, plan.margins, plan.circumstances.wary)

    def first_crossing(self, plan: Plan) -> int | None:
        """The first stage at which the plan whose rows were taken last goes through a static barrier, if it does."""
        stage = self._first_crossing(plan.states)
        return None if stage < 0 else stage


@in_place
def write_slopes(out: Layout, now: BarrierValues, before: BarrierValues, margins: Array) -> bool:
    """Write all but the approach rows' values. Returns whether any barrier is negative at the start."""
    values, gradients, curvatures, units = now
    m, violated = len(units), False
    for j in range(m):
        violated |= values[0, j] < 0.0
        out.scale[j] = out.scale[m + j] = units[j]
        least_slope = 1e-3 * units[j] / out.widest
        for k in range(len(out.value)):
            squares, margin = 0.0, margins[min(k, len(margins) - 1)]
            decay = out.decays[0 if k < len(margins) else 1, j]
            for r, i in enumerate(out.involved):
                squares += gradients[k + 1, j, r] ** 2
                out.by_state[k, j, i] = out.by_state[k, m + j, i] = gradients[k + 1, j, r]
                out.by_previous_state[k, j, i] = -decay * before.gradients[k, j, r]
            out.lipschitz[k, j] = lipschitz = np.sqrt(squares) + curvatures[k + 1, j] * margin
            out.value[k, m + j] = values[k + 1, j]
            out.slack_unit[k, j] = max(lipschitz, least_slope)  # so that slack is reported as a distance
    return violated


@in_place
def _first_crossing(
    now: BarrierValues, before: BarrierValues, involved: Indices, static: Any, depths: Array, states: Array
) -> int:
    """Between two states, a convex h is no lower than where its two tangents meet."""
    for k in range(len(before.values)):
        for j in range(len(depths)):
            start, end = before.values[k, j], now.values[k + 1, j]
            falling = rising = product = squares = later_squares = 0.0
            for r, i in enumerate(involved):
                slope, later, move = (
                    before.gradients[k, j, r],
                    now.gradients[k + 1, j, r],
                    states[k + 1, i] - states[k, i],
                )
                falling, rising, product = falling + slope * move, rising + later * move, product + slope * later
                squares, later_squares = squares + slope**2, later_squares + later**2
            opposed = falling < 0.0 < rising and product < OPPOSED * np.sqrt(squares * later_squares)
            dips = opposed and start + falling * (end - rising - start) / (falling - rising) < 0.0
            if static[j] and (dips or end < -depths[j]):
                return k
    return -1
