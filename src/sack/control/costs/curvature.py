"""The curvature that concave barriers add to the Lagrangian's Hessian.

A linearised speed limit or tube is a flat wall, along which the plan can slide at no cost. Without this term, the plan
overshoots along the wall one way and then the other, and the input chatters. The term moves no fixed point of the SQP:

    the sum over stages k and barriers j of  multiplier_kj dx_k' (the convex part of -h_j'')(x_k) dx_k

The multipliers are those of the last solve.
"""

import numpy as np

from sack.control.limits.barriers import BarrierLimit
from sack.control.plan import Plan
from sack.control.solver.objective import Curvature, Objective
from sack.core.arrays import Array


class BarrierCurvature:
    """It reads the barriers as `limit` last evaluated them, so a step asks its limits before its costs."""

    def __init__(self, limit: BarrierLimit) -> None:
        self._limit = limit
        self.memory: dict[str, Array] = {}

    def add_to(self, objective: Objective, plan: Plan) -> None:
        limit, multipliers = self._limit, plan.multipliers[self._limit]
        if not np.count_nonzero(multipliers):
            return
        weights = limit.barrier_rows.weights(multipliers)
        with np.errstate(all="ignore"):  # The QP refuses a Hessian that has overflowed.
            for barrier, roots in limit.barriers.concavities:
                stages = np.flatnonzero(weights[:, barrier] > 0.0)
                if len(stages):
                    factors = np.sqrt(weights[stages, barrier] / limit.latest.units[barrier])[:, None, None]
                    objective.curvatures.append(Curvature(stages, limit.barriers.involved, factors * roots(stages + 1)))
