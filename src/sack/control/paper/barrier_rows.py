"""The paper's barrier row (24f), with the local Lipschitz constant (49). `equations.barrier_row` is its plain form.

h(x_k+1) - (1 - alpha) h(x_k) - L sigma >= 0
"""

from collections.abc import Sequence

import numpy as np

from sack.control.mpc.barriers.values import BarrierValues
from sack.control.mpc.limits.barriers import BarrierRows, Layout, write_slopes
from sack.core.arrays import Array, Indices
from sack.kernels import bind, in_place


class TightenedRows(BarrierRows):
    """`rate` is alpha, for every barrier."""

    def __init__(self, static: Sequence[bool], involved: Indices, state_scale: Array, stages: int, rate: float) -> None:
        super().__init__(static, involved, state_scale, stages, np.full((2, len(static)), rate))
        example = BarrierValues.zeros(0, 0, 0)
        self._fill = bind(_fill, self._layout, then=(example, example, np.zeros(0)))


@in_place
def _fill(out: Layout, now: BarrierValues, before: BarrierValues, sigma: Array) -> bool:
    violated = write_slopes(out, now, before, sigma)
    for j in range(len(now.units)):
        for k in range(len(sigma)):
            tightening = max(out.lipschitz[k, j] * sigma[k], 0.0)
            out.value[k, j] = now.values[k + 1, j] - out.decays[0, j] * before.values[k, j] - tightening
    return violated
