"""The curvature that concave barriers add to the Lagrangian's Hessian.

A linearised speed limit or tube is a flat wall, along which the plan can slide at no cost. Without this term, the plan
overshoots along the wall one way and then the other, and the input chatters. The term moves no fixed point of the SQP:

    the sum over stages k and barriers j of  multiplier_kj dx_k' (the convex part of -h_j'')(x_k) dx_k

The multipliers are those of the last solve.
"""

import numpy as np

from sack.control.mpc.limits.barriers import BarrierLimit
from sack.control.mpc.plan import Plan
from sack.control.mpc.solver.objective import Curvature, Objective
from sack.core.arrays import Array, Indices, indices
from sack.kernels import bind, in_place


class BarrierCurvature:
    """It reads the barriers as `limit` last evaluated them, so a step asks its limits before its costs."""

    def __init__(self, limit: BarrierLimit, stages: int) -> None:
        self._limit, self._concave = limit, indices(each.barrier for each in limit.barriers.concavities)
        self._weights = np.zeros((len(self._concave), stages))
        self.memory: dict[str, Array] = {}
        self._weigh = bind(_weigh, limit.barrier_rows.decays, self._concave, self._weights, then=(self._weights,))

    def add_to(self, objective: Objective, plan: Plan) -> None:
        limit = self._limit
        any_binds = self._weigh(plan.multipliers[limit])
        if not any_binds:
            return
        with np.errstate(all="ignore"):  # The QP refuses a Hessian that has overflowed.
            for (barrier, roots), weights in zip(limit.barriers.concavities, self._weights, strict=True):
                stages = np.flatnonzero(weights > 0.0)
                if len(stages):
                    factors = np.sqrt(weights[stages] / limit.latest.units[barrier])[:, None, None]
                    objective.curvatures.append(Curvature(stages, limit.barriers.involved, factors * roots(stages + 1)))


@in_place
def _weigh(decays: Array, concave: Indices, weights: Array, multipliers: Array) -> bool:
    """Write the weight of each concave barrier's -h(x_k+1) in the Lagrangian. Returns whether any is positive."""
    stages, m, found = len(multipliers), multipliers.shape[1] // 2, False
    for c, j in enumerate(concave):
        for k in range(stages):
            weights[c, k] = -multipliers[k, j] - multipliers[k, m + j]  # of its approach row and its boundary row
            if k + 1 < stages:  # It is also on the other side of the next approach row.
                weights[c, k] += decays[j] * multipliers[k + 1, j]
            found |= weights[c, k] > 0.0
    return found
