"""Bounds on each input and on each state."""

from collections.abc import Sequence

import numpy as np

from sack.control.plan import Plan
from sack.control.solver.rows import HARD, STRICT, Rows
from sack.core.arrays import Array


class _Bounds:
    """`bounds` is [low, high]. It is a setting, which a reset keeps, so it is not in `memory`."""

    def __init__(self, names: Sequence[str], kind: int, scale: Array, horizon: int) -> None:
        n = len(names)
        self.names: Sequence[str] = [f"bounds on {name}" for name in names]
        self.kinds: Sequence[int] = [kind] * n
        self.memory: dict[str, Array] = {}
        self.bounds, self._any_finite = np.array([np.full(n, -np.inf), np.full(n, np.inf)]), False
        self._identity = np.tile(np.eye(n), (horizon, 1, 1))
        self._rows = Rows(np.zeros((horizon, n)), low=self.bounds[0], high=self.bounds[1], scale=scale)

    def set(self, bounds: Array) -> None:
        self.bounds[:], self._any_finite = bounds, bool(np.isfinite(bounds).any())


class InputBounds(_Bounds):
    """low <= u_k <= high, whatever else has to give way."""

    def __init__(self, names: Sequence[str], scale: Array, horizon: int) -> None:
        super().__init__(names, STRICT, scale, horizon)
        self._rows = self._rows._replace(by_input=self._identity)

    def rows(self, plan: Plan) -> Rows | None:
        if not self._any_finite:
            return None
        self._rows.value[:] = plan.inputs
        return self._rows


class StateBounds(_Bounds):
    """low <= x_k+1 <= high, with no margin."""

    def __init__(self, names: Sequence[str], scale: Array, horizon: int) -> None:
        super().__init__(names, HARD, scale, horizon)
        self._rows = self._rows._replace(by_state=self._identity)

    def rows(self, plan: Plan) -> Rows | None:
        if not self._any_finite:
            return None
        self._rows.value[:] = plan.states[1:]
        return self._rows
