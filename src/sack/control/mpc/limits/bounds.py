"""Bounds on each input and on each state."""

from collections.abc import Sequence

import numpy as np

from sack.control.mpc.plan import Plan
from sack.control.mpc.solver.rows import HARD, STRICT, Rows
from sack.core.arrays import Array


class Bounds:
    """`bounds` is [low, high]. It is a setting, which a reset keeps, so it is not in `memory`.

    Those on the inputs hold whatever else has to give way. Those on the states get no margin.
    """

    curved = False

    def __init__(self, names: Sequence[str], scale: Array, stages: int, on_inputs: bool) -> None:
        n, self._on_inputs = len(names), on_inputs
        self.names: Sequence[str] = [f"bounds on {name}" for name in names]
        self.kinds: Sequence[int] = [STRICT if on_inputs else HARD] * n
        self.memory: dict[str, Array] = {}
        self.bounds, self.any_finite = np.array([np.full(n, -np.inf), np.full(n, np.inf)]), False
        rows = Rows(np.zeros((stages, n)), low=self.bounds[0], high=self.bounds[1], scale=scale)
        identity = np.tile(np.eye(n), (stages, 1, 1))
        self._rows = rows._replace(by_input=identity) if on_inputs else rows._replace(by_state=identity)

    def set(self, bounds: Array) -> None:
        self.bounds[:], self.any_finite = bounds, bool(np.isfinite(bounds).any())

    def rows(self, plan: Plan) -> Rows | None:
        if not self.any_finite:
            return None
        self._rows.value[:] = plan.inputs if self._on_inputs else plan.states[1:]
        return self._rows
