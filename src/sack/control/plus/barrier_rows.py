"""SACK+'s approach rows. They differ from the paper's in three ways.

A barrier's rate may be raised. Its margin is then raised as much, so that the robot rests as far from it as before.

The stages of a plan's tail take the margin of the horizon's last.

A robot that balances cannot rest on a boundary, since the least error may need a move across it. So its plans end a
little way off, and only their first stages may use that room.
"""

import numpy as np

from sack.control.mpc.barriers.barrier_set import BarrierSet
from sack.control.mpc.barriers.values import BarrierValues
from sack.control.mpc.limits.barriers import BarrierRows, Layout, write_slopes
from sack.control.mpc.solver.rows import Rows
from sack.core.arrays import Array
from sack.kernels import bind, in_place

ROOM, ROOM_FROM = 0.01, 20  # That room, in standard deviations, and the stage by which all of it is kept.


class RaisedRows(BarrierRows):
    """`raised` has each barrier's own rate over the horizon, and then in the tail. `rate` is the least."""

    def __init__(
        self, barriers: BarrierSet, state_scale: Array, stages: int, rate: float, raised: Array, balances: bool
    ) -> None:
        super().__init__(barriers.static, barriers.involved, state_scale, stages, raised)
        self._rate, self._raised, self._raised_by, self._wary = rate, raised, raised / rate, False
        example = BarrierValues.zeros(0, 0, 0)
        fixed = (self._layout, self._raised_by, rate * ROOM * balances)
        self._fill = bind(_fill, *fixed, then=(example, example, np.zeros(0)))

    def of(self, now: BarrierValues, before: BarrierValues, margins: Array, wary: bool = False) -> Rows:
        """No rate is raised while the controller is `wary`."""
        if wary != self._wary:
            rates, self._wary = self._rate if wary else self._raised, wary
            self._layout.decays[:], self._raised_by[:] = 1.0 - rates, rates / self._rate
        return super().of(now, before, margins)


@in_place
def _fill(
    out: Layout, raised_by: Array, room: float, now: BarrierValues, before: BarrierValues, margins: Array
) -> bool:
    violated = write_slopes(out, now, before, margins)
    for j in range(len(now.units)):
        for k in range(len(out.value)):
            margin, part = margins[min(k, len(margins) - 1)], 0 if k < len(margins) else 1  # the horizon, or the tail
            kept = raised_by[part, j] * max(out.lipschitz[k, j] * margin, room * now.units[j] * min(k / ROOM_FROM, 1.0))
            out.value[k, j] = now.values[k + 1, j] - out.decays[part, j] * before.values[k, j] - kept
    return violated
