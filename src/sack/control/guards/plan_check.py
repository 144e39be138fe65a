"""Checking the solver's answer against the limits themselves, where it has only kept their tangents."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from sack.control.mpc.limits.barriers import BarrierLimit
from sack.control.mpc.limits.base import Limit
from sack.control.mpc.plan import Plan
from sack.control.mpc.solver.rows import BROKEN, SOFT, Rows
from sack.core.arrays import Indices, indices
from sack.kernels import bind, in_place, kernel

# In standard deviations.
GIVEN_WAY = 1e-4  # A soft row that is short by less has held. Any step of the SQP leaves about that much.
BROKEN_IN_TAIL = 1e-2  # The tail is new at every step, and many more will refine it before it is acted on.


class Finding(NamedTuple):
    slack: float = 0.0  # of the worst soft row over the horizon
    broken_at: int | None = None  # the first stage at which the plan breaks a hard row
    crosses: bool = False  # It goes through a barrier, so that tangents along it would lead further in.
    depth: float = 0.0  # by how many standard deviations it breaks the worst hard row


class PlanCheck:
    """Holds the curved limits. `rows` has theirs along the plan that was checked last."""

    def __init__(self, limits: Iterable[Limit], horizon: int) -> None:
        self._kinds = {limit: indices(limit.kinds) for limit in limits if limit.curved}
        example = Rows(np.zeros((0, 0)), low=np.zeros(0), high=np.zeros(0))
        self._measure = bind(_measure, horizon, then=(indices(()), example))
        self.rows: dict[Limit, Rows | None] = {}
        self.needed = bool(self._kinds)

    def __call__(self, plan: Plan) -> Finding:
        slack, broken_at, crosses, depth = 0.0, len(plan.inputs), False, 0.0
        for limit, kinds in self._kinds.items():
            self.rows[limit] = rows = limit.rows(plan)
            if rows is not None:
                own_slack, own_broken_at, own_depth = self._measure(kinds, rows)
                slack, broken_at, depth = max(slack, own_slack), min(broken_at, own_broken_at), max(depth, own_depth)
            if isinstance(limit, BarrierLimit) and (stage := limit.first_crossing(plan)) is not None:
                broken_at, crosses = min(broken_at, stage), True
        return Finding(slack, broken_at if broken_at < len(plan.inputs) else None, crosses, depth)


@kernel
def failed_rows(rows: Rows, kinds: Indices, horizon: int) -> Any:
    """Whether each row fails the check at any stage."""
    failed = np.zeros(len(kinds), np.bool_)
    for k in range(len(rows.value)):
        for j in range(len(kinds)):
            failed[j] |= _excess(rows, kinds[j], k, j, horizon) != 0.0
    return failed


@in_place
def _excess(rows: Rows, kind: int, k: int, j: int, horizon: int) -> float:
    """How far a row is beyond its bounds, in its own units, or 0 if that is within the tolerance. NaN stays NaN."""
    value = rows.value[k, j]
    by = max(rows.low[j] - value, value - rows.high[j])
    if k < horizon:
        return 0.0 if by <= (GIVEN_WAY if kind == SOFT else BROKEN) * rows.scale[j] else by
    return 0.0 if kind == SOFT or by <= BROKEN_IN_TAIL * rows.scale[j] else by


@in_place
def _measure(horizon: int, kinds: Indices, rows: Rows) -> tuple[float, int, float]:
    """As in `Finding`, with a large number for no broken stage. A row that is NaN is broken."""
    slack, broken_at, depth = 0.0, 1 << 30, 0.0
    for k in range(len(rows.value)):
        for j in range(len(kinds)):
            by = _excess(rows, kinds[j], k, j, horizon)
            if by and (kinds[j] != SOFT or by != by):
                broken_at, depth = min(broken_at, k), max(depth, by / rows.scale[j])
            elif by:
                slack = max(slack, by / (rows.slack_unit[k, j] if len(rows.slack_unit) else 1.0))
    return slack, broken_at, depth
