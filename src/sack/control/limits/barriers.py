"""The two rows that keep each barrier h (Section V-B).

    approach    h(x_k+1) >= (1 - alpha) h(x_k) + L sigma_k     soft
    boundary    h(x_k+1) >= 0, for a static barrier            hard

sigma_k is the margin, and L is the Lipschitz constant of h within it. A stage has all its approach rows first.
The stages of a plan's tail take the margin of the horizon's last. A barrier whose alpha is raised has its sigma raised
as much, so that the robot rests as far from it as before.

A robot that balances cannot rest on a boundary, since the least error may need a move across it. So its plans end a
little way off, and only their first stages may use that room.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sack.control.barriers.barrier_set import BarrierSet
from sack.control.barriers.points import Points
from sack.control.barriers.values import BarrierValues
from sack.control.plan import Plan
from sack.control.solver.rows import BACKSTOP, SOFT, Rows
from sack.core.arrays import Array, Indices
from sack.kernels import bind, in_place

ROOM, ROOM_FROM = 0.01, 20  # That room, in standard deviations, and the stage by which all of it is kept.
OPPOSED = -0.5  # The cosine between a barrier's gradients at two stages, below which they lie on its opposite sides.
DEEP = 0.1  # Of the squared radius. A plan that is so far into a wall of points may not get out on the side it came.


class BarrierRows:
    """Turns the values of some scalar barriers into their rows."""

    def __init__(
        self,
        static: Sequence[bool],
        involved: Indices,
        state_scale: Array,
        stages: int,
        rate: float,
        balances: bool = False,
        raised: Array | None = None,
    ) -> None:
        """`raised` has each barrier's own rate over the horizon, and then in the tail, if they are not all `rate`."""
        m, nx = len(static), len(state_scale)
        self._rate, self._raised, self._are_raised = rate, np.full((2, m), rate) if raised is None else raised, True
        self._decays, self._raised_by = 1.0 - self._raised, self._raised / rate
        self.kinds, self.decays = [SOFT] * m + [BACKSTOP] * m, self._decays[0]
        self.violated = False  # whether the state at which the last plan began is unsafe already
        self._rows = Rows(
            value=np.zeros((stages, 2 * m)),
            by_state=np.zeros((stages, 2 * m, nx)),
            by_previous_state=np.zeros((stages, 2 * m, nx)),
            low=np.where([*[True] * m, *static], 0.0, -np.inf),
            high=np.full(2 * m, np.inf),
            scale=np.ones(2 * m),
            slack_unit=np.ones((stages, 2 * m)),
        )
        widest, example = float(state_scale[involved].max(initial=0.0)), BarrierValues.zeros(0, 0, 0)
        self._fill = bind(
            _fill,
            self._rows,
            involved,
            self._decays,
            self._raised_by,
            widest,
            rate * ROOM * balances,
            then=(example, example, np.zeros(0)),
        )

    def use_raised_rates(self, wanted: bool) -> None:
        if wanted != self._are_raised:
            rates, self._are_raised = self._raised if wanted else self._rate, wanted
            self._decays[:], self._raised_by[:] = 1.0 - rates, rates / self._rate

    def of(self, barriers: BarrierValues, before: BarrierValues, margins: Array) -> Rows:
        """`before` is as in `BarrierSet`."""
        self.violated = self._fill(barriers, before, margins)
        return self._rows


class BarrierLimit:
    """Keeps a set of barriers. `latest` has their values along the last plan."""

    curved = True

    def __init__(
        self, barriers: BarrierSet, state_scale: Array, stages: int, rate: float, balances: bool, raised: Array | None
    ) -> None:
        self.barriers = barriers
        self.barrier_rows = BarrierRows(barriers.static, barriers.involved, state_scale, stages, rate, balances, raised)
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
        return self.barrier_rows.of(barriers, self.barriers.before, plan.margins)

    def first_crossing(self, plan: Plan) -> int | None:
        """The first stage at which the plan whose rows were taken last goes through a static barrier, if it does."""
        stage = self._first_crossing(plan.states)
        return None if stage < 0 else stage

    def nearest_direction(self, out: Array) -> None:
        """Write the unit gradient of the barrier that was nearest to the plan's start. With no slope, write nothing."""
        _nearest_direction(self.latest.values, self.latest.gradients, out)


@in_place
def _fill(
    rows: Rows,
    involved: Indices,
    decays: Array,
    raised_by: Array,
    widest: float,
    room: float,
    barriers: BarrierValues,
    before: BarrierValues,
    margins: Array,
) -> bool:
    """Returns whether any barrier is negative at the start."""
    values, gradients, curvatures, units = barriers
    m, violated = len(units), False
    for j in range(m):
        violated |= values[0, j] < 0.0
        rows.scale[j] = rows.scale[m + j] = units[j]
        least_slope = 1e-3 * units[j] / widest
        for k in range(len(rows.value)):
            squares, margin = 0.0, margins[min(k, len(margins) - 1)]
            part = 0 if k < len(margins) else 1  # the horizon, or the tail
            decay = decays[part, j]
            for r, i in enumerate(involved):
                squares += gradients[k + 1, j, r] ** 2
                rows.by_state[k, j, i] = rows.by_state[k, m + j, i] = gradients[k + 1, j, r]
                rows.by_previous_state[k, j, i] = -decay * before.gradients[k, j, r]
            lipschitz = np.sqrt(squares) + curvatures[k + 1, j] * margin
            kept = raised_by[part, j] * max(lipschitz * margin, room * units[j] * min(k / ROOM_FROM, 1.0))
            rows.value[k, j] = values[k + 1, j] - decay * before.values[k, j] - kept
            rows.value[k, m + j] = values[k + 1, j]
            rows.slack_unit[k, j] = max(lipschitz, least_slope)  # so that slack is reported as a distance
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


@in_place
def _nearest_direction(values: Array, gradients: Array, out: Array) -> None:
    nearest = np.inf
    for j in range(values.shape[1]):
        squares = 0.0
        for r in range(len(out)):
            squares += gradients[0, j, r] ** 2
        if squares > 0.0 and values[0, j] / np.sqrt(squares) < nearest:
            nearest = values[0, j] / np.sqrt(squares)
            for r in range(len(out)):
                out[r] = gradients[0, j, r] / np.sqrt(squares)
