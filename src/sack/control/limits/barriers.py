"""The two rows that keep each barrier h (Section V-B).

    approach    h(x_k+1) >= (1 - alpha) h(x_k) + L sigma_k     soft
    boundary    h(x_k+1) >= 0, for a static barrier            hard

sigma_k is the margin, and L is the Lipschitz constant of h within it. A stage has all its approach rows first.
"""

from collections.abc import Sequence

import numpy as np

from sack.control.barriers.barrier_set import BarrierSet, BarrierValues
from sack.control.plan import Plan
from sack.control.solver.rows import BACKSTOP, SOFT, Rows
from sack.core.arrays import Array, Indices
from sack.kernels import bind, in_place


class BarrierRows:
    """Turns the values of some scalar barriers into their rows."""

    def __init__(
        self, static: Sequence[bool], involved: Indices, state_scale: Array, horizon: int, rate: float
    ) -> None:
        m, nx = len(static), len(state_scale)
        self.kinds, self.decay = [SOFT] * m + [BACKSTOP] * m, 1.0 - rate
        self.violated = False  # whether the state at which the last plan began is unsafe already
        self._rows = Rows(
            value=np.zeros((horizon, 2 * m)),
            by_state=np.zeros((horizon, 2 * m, nx)),
            by_previous_state=np.zeros((horizon, 2 * m, nx)),
            low=np.where([*[True] * m, *static], 0.0, -np.inf),
            high=np.full(2 * m, np.inf),
            scale=np.ones(2 * m),
            slack_unit=np.ones((horizon, 2 * m)),
        )
        widest, example = float(state_scale[involved].max(initial=0.0)), BarrierValues.zeros(0, 0, 0)
        self._fill = bind(_fill, self._rows, involved, self.decay, widest, then=(example, np.zeros(0)))

    def of(self, barriers: BarrierValues, margins: Array) -> Rows:
        self.violated = self._fill(barriers, margins)
        return self._rows


class BarrierLimit:
    """Keeps a set of barriers. `latest` has their values along the last plan."""

    def __init__(self, barriers: BarrierSet, state_scale: Array, horizon: int, rate: float) -> None:
        self.barriers = barriers
        self.barrier_rows = BarrierRows(barriers.static, barriers.involved, state_scale, horizon, rate)
        self.names: Sequence[str] = [
            f"{row} {name}" for row in ("approach to", "boundary of") for name in barriers.names
        ]
        self.kinds: Sequence[int] = self.barrier_rows.kinds
        self.memory: dict[str, Array] = {}
        self.latest = BarrierValues.zeros(horizon + 1, len(barriers.names), len(barriers.involved))

    def rows(self, plan: Plan) -> Rows:
        self.latest = self.barriers.evaluate(plan.states)
        return self.barrier_rows.of(self.latest, plan.margins)

    def nearest_direction(self, out: Array) -> None:
        """Write the unit gradient of the barrier that was nearest to the plan's start. With no slope, write nothing."""
        _nearest_direction(self.latest.values, self.latest.gradients, out)


@in_place
def _fill(rows: Rows, involved: Indices, decay: float, widest: float, barriers: BarrierValues, margins: Array) -> bool:
    """Returns whether any barrier is negative at the start."""
    values, gradients, curvatures, units = barriers
    m, violated = len(units), False
    for j in range(m):
        violated |= values[0, j] < 0.0
        rows.scale[j] = rows.scale[m + j] = units[j]
        least_slope = 1e-3 * units[j] / widest
        for k in range(len(margins)):
            squares = 0.0
            for r, i in enumerate(involved):
                squares += gradients[k + 1, j, r] ** 2
                rows.by_state[k, j, i] = rows.by_state[k, m + j, i] = gradients[k + 1, j, r]
                rows.by_previous_state[k, j, i] = -decay * gradients[k, j, r]
            lipschitz = np.sqrt(squares) + curvatures[k + 1, j] * margins[k]
            rows.value[k, j] = values[k + 1, j] - decay * values[k, j] - lipschitz * margins[k]
            rows.value[k, m + j] = values[k + 1, j]
            rows.slack_unit[k, j] = max(lipschitz, least_slope)  # so that slack is reported as a distance
    return violated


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
