"""The sum over k = 1..N of |x_k - reference_k|^2_Q."""

import numpy as np

from sack.control.mpc.plan import Plan
from sack.control.mpc.solver.objective import Objective
from sack.core.arrays import Array, Indices
from sack.kernels import bind, in_place
from sack.model.koopman import KoopmanModel

LEAST_UNIT = 0.01  # Of the cost of one standard deviation in the dearest state or input.


class TrackingCost:
    """`weights` is Q's diagonal, in the solver's unit of cost."""

    def __init__(self, weights: Array) -> None:
        self.memory: dict[str, Array] = {}
        matrix = np.zeros((0, 0))
        self._add = bind(_add, weights, then=(weights, 0, matrix, matrix, weights, matrix))

    def add_to(self, objective: Objective, plan: Plan) -> None:
        terms = objective.terms
        objective.squared_error += self._add(
            objective.shares, len(plan.margins), plan.states, plan.reference, terms.state_weights, terms.state_gradient
        )


def cost_unit(model: KoopmanModel, state_weights: Array, input_weights: Array, involved: Indices) -> float:
    """The solver's unit of cost: that of one standard deviation in the states that the barriers involve, or in all.

    Slack is priced in it. So it is never negligible beside any other weight, which would then outbid the barriers.
    """
    costs = state_weights * model.state_scale**2
    dearest = max(costs.max(), (input_weights * model.input_scale**2).max())
    return float(max(costs[involved].mean() if costs[involved].any() else costs.mean(), LEAST_UNIT * dearest))


@in_place
def _add(
    weights: Array, shares: Array, horizon: int, states: Array, reference: Array, total_weights: Array, gradient: Array
) -> float:
    """Returns the cost of the plan as it is, over the horizon."""
    cost = 0.0
    for i in range(len(weights)):
        total_weights[i] += weights[i]
        for k in range(len(gradient)):
            error = states[k + 1, i] - reference[k + 1, i]
            gradient[k, i] += shares[k] * weights[i] * error
            cost += weights[i] * error * error if k < horizon else 0.0
    return cost
