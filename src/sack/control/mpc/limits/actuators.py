"""What the actuators can do, beyond each input's bounds: how fast inputs change, and what they can do together."""

from collections.abc import Sequence
from typing import NamedTuple

import daqp
import numpy as np

from sack.control.mpc.plan import Plan
from sack.control.mpc.solver.rows import FIRM, STRICT, Rows
from sack.core.arrays import Array


class Actuators(NamedTuple):
    """Settings, each None if the user gave none."""

    rates: Array | None = None  # [low, high], on u_k - u_k-1
    constraints: Array | None = None  # [A b], for A u <= b

    def nearest(self, wanted: Array, previous: Array, bounds: Array, scale: Array) -> Array:
        """The allowed input that is nearest to `wanted`. The rates give way if they conflict with the rest."""
        box = bounds if self.rates is None else np.clip(previous + self.rates, *bounds)
        for limits in (box, bounds):
            if (found := self.within(wanted, limits, scale)) is not None:
                return found
        return np.clip(wanted, *box)

    def within(self, wanted: Array, box: Array, scale: Array) -> Array | None:
        """The nearest input in the box [low, high] that keeps the constraints, or None if there is none."""
        clipped = np.minimum(np.maximum(wanted, box[0]), box[1])
        if self.constraints is None:
            return clipped
        matrix, most = self.constraints[:, :-1], self.constraints[:, -1]
        if (matrix @ clipped <= most).all():
            return clipped
        lengths = np.linalg.norm(matrix * scale, axis=1)
        high = np.concatenate([(box[1] - clipped) / scale, (most - matrix @ clipped) / lengths]).clip(max=1e30)
        low = np.concatenate([(box[0] - clipped) / scale, np.full(len(most), -np.inf)]).clip(min=-1e30)
        problem = (np.eye(len(scale)), np.zeros(len(scale)), matrix * scale / lengths[:, None], high, low)
        move, _, flag, _ = daqp.solve(*problem, np.zeros(len(high), np.int32), primal_tol=1e-12)
        return np.clip(clipped + scale * move, *box) if flag > 0 else None


class InputRates:
    """low <= u_k - u_k-1 <= high. The first change is from the input that acted last."""

    curved = False

    def __init__(self, rates: Array, names: Sequence[str], scale: Array, stages: int) -> None:
        self.names: Sequence[str] = [f"rate of {name}" for name in names]
        self.kinds: Sequence[int] = [FIRM] * len(names)
        self.memory: dict[str, Array] = {}
        identity = np.tile(np.eye(len(names)), (stages, 1, 1))
        self._rows = Rows(
            np.zeros((stages, len(names))),
            low=rates[0],
            high=rates[1],
            scale=scale,
            by_input=identity,
            by_previous_input=-identity,
        )

    def rows(self, plan: Plan) -> Rows:
        change = self._rows.value
        change[0], change[1:] = plan.inputs[0] - plan.previous_input, plan.inputs[1:] - plan.inputs[:-1]
        return self._rows


class InputConstraints:
    """A u_k <= b, whatever else has to give way."""

    curved = False

    def __init__(self, constraints: Array, scale: Array, stages: int) -> None:
        self._matrix, m = constraints[:, :-1], len(constraints)
        self.names: Sequence[str] = [f"input constraint {j}" for j in range(m)]
        self.kinds: Sequence[int] = [STRICT] * m
        self.memory: dict[str, Array] = {}
        self._rows = Rows(
            value=np.zeros((stages, m)),
            by_input=np.tile(self._matrix, (stages, 1, 1)),
            low=np.full(m, -np.inf),
            high=constraints[:, -1].copy(),
            scale=np.linalg.norm(self._matrix * scale, axis=1),
        )

    def rows(self, plan: Plan) -> Rows:
        np.matmul(plan.inputs, self._matrix.T, out=self._rows.value)
        return self._rows
