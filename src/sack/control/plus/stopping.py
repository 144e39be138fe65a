"""The rows that leave the robot able to stop, however short the plan and however far the goal.

Over its last step, a plan lowers a barrier h by s, and s has fallen by d since the step before. Braking like that, the
robot stops in s^2 / 2d. The row asks for twice that room, which leaves half of the braking in reserve:

    h >= s^2 / d,    linearised as    h - s t + d t^2 / 4 >= 0,    with t = 2 h / s from the last plan.

So nothing about the robot's brakes is assumed: the plan itself has to show them, within every limit on the inputs.
A barrier that the plan's end does not approach gets no row.
"""

from collections.abc import Sequence

import numpy as np

from sack.control.mpc.barriers.barrier_set import BarrierSet
from sack.control.mpc.barriers.values import BarrierValues
from sack.control.mpc.limits.bounds import Bounds
from sack.control.mpc.plan import Plan
from sack.control.mpc.solver.rows import SOFT, Rows
from sack.core.arrays import Array, Indices, indices
from sack.kernels import bind, in_place

FURTHEST = 100  # A barrier that is more than this many plans away, at the plan's last speed, gets no row yet.
STILL = 1e-9  # An approach of fewer standard deviations a step is none.


class Stopping:
    """`last`, `before` and `earlier` hold the barriers at the plan's last three states, each as its own last stage."""

    curved = False  # The reserve covers what the linearisation misses.

    def __init__(
        self, names: Sequence[str], ends: Sequence[BarrierValues], involved: Indices, nx: int, stages: int
    ) -> None:
        m = len(names)
        self.names: Sequence[str] = [f"room to stop before {name}" for name in names]
        self.kinds: Sequence[int] = [SOFT] * m
        self.memory: dict[str, Array] = {}
        self._rows = Rows(
            value=np.zeros((1, m)),
            by_state=np.zeros((1, m, nx)),
            by_previous_state=np.zeros((1, m, nx)),
            by_earlier_state=np.zeros((1, m, nx)),
            low=np.zeros(m),
            high=np.full(m, np.inf),
            scale=np.ones(m),
            slack_unit=np.ones((1, m)),
            first_stage=stages - 1,
        )
        self._fill = bind(_fill, self._rows, involved, stages, *ends)


class BarrierStopping(Stopping):
    """It reads the barriers as they were last evaluated, so it comes after their own limit."""

    def __init__(self, barriers: BarrierSet, nx: int, stages: int) -> None:
        ends = (barriers.now, barriers.before, barriers.earlier)
        super().__init__(barriers.names, ends, barriers.involved, nx, stages)

    def rows(self, plan: Plan) -> Rows | None:
        needed = self._fill()
        return self._rows if needed else None


class BoundStopping(Stopping):
    """Takes each state's low and high for a barrier."""

    def __init__(self, bounds: Bounds, state_scale: Array, stages: int) -> None:
        nx = len(state_scale)
        self._bounds, self._ends = bounds, BarrierValues.zeros(3, 2 * nx, nx)
        self._ends.gradients[:], self._ends.units[:] = np.vstack([np.eye(nx), -np.eye(nx)]), np.tile(state_scale, 2)
        ends = [self._ends.at(slice(end)) for end in (3, 2, 1)]
        super().__init__([f"the {name}" for name in bounds.names] * 2, ends, indices(range(nx)), nx, stages)

    def rows(self, plan: Plan) -> Rows | None:
        if not self._bounds.any_finite:
            return None
        (low, high), last = self._bounds.bounds, plan.states[-3:]
        with np.errstate(all="ignore"):
            self._ends.values[:, : len(low)], self._ends.values[:, len(low) :] = last - low, high - last
        needed = self._fill()
        return self._rows if needed else None


@in_place
def _fill(
    rows: Rows, involved: Indices, stages: int, last: BarrierValues, before: BarrierValues, earlier: BarrierValues
) -> bool:
    """Returns whether any barrier needs a row."""
    needed = False
    for j in range(len(rows.low)):
        h, approach = last.values[-1, j], before.values[-1, j] - last.values[-1, j]
        if not (approach > STILL * last.units[j] and h < FURTHEST * stages * approach):
            rows.low[j] = -np.inf
            continue
        needed, steps = True, max(2.0 * h / approach, 1.0)
        braking, weight = earlier.values[-1, j] - before.values[-1, j] - approach, 0.25 * steps**2
        rows.low[j], rows.value[0, j] = 0.0, h - approach * steps + braking * weight
        squares = 0.0
        for r, i in enumerate(involved):
            rows.by_state[0, j, i] = (1.0 + steps + weight) * last.gradients[-1, j, r]
            rows.by_previous_state[0, j, i] = -(steps + 2.0 * weight) * before.gradients[-1, j, r]
            rows.by_earlier_state[0, j, i] = weight * earlier.gradients[-1, j, r]
            squares += last.gradients[-1, j, r] ** 2
        rows.scale[j] = last.units[j] * max(
            steps / stages, 1.0
        )  # A far barrier's row pulls no harder than a near one's.
        rows.slack_unit[0, j] = np.sqrt(squares) if squares > 0.0 else 1.0
    return needed
