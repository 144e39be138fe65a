"""The sum over k = 1..N of |x_k - reference_k|^2_Q."""

import numpy as np

from sack.control.plan import Plan
from sack.control.solver.objective import Objective
from sack.core.arrays import Array, Indices
from sack.kernels import in_place
from sack.model.coordinates import TURN
from sack.model.koopman import KoopmanModel

WELL_WITHIN = 0.25  # Of a state's reach.
LEAST_UNIT = 0.01  # Of the cost of one standard deviation in the dearest state or input.


class TrackingCost:
    """`weights` is Q's diagonal, in the solver's unit of cost."""

    def __init__(self, weights: Array) -> None:
        self.weights = weights
        self.memory: dict[str, Array] = {}

    def add_to(self, objective: Objective, plan: Plan) -> None:
        terms = objective.terms
        objective.squared_error += _add(
            self.weights,
            objective.shares,
            len(plan.margins),
            plan.states,
            plan.reference,
            terms.state_weights,
            terms.state_gradient,
        )


def cost_unit(model: KoopmanModel, state_weights: Array, input_weights: Array, involved: Indices) -> float:
    """The solver's unit of cost: that of one standard deviation in the states that the barriers involve, or in all.

    Slack is priced in it. So it is never negligible beside any other weight, which would then outbid the barriers.
    """
    costs = state_weights * model.state_scale**2
    dearest = max(costs.max(), (input_weights * model.input_scale**2).max())
    return float(max(costs[involved].mean() if costs[involved].any() else costs.mean(), LEAST_UNIT * dearest))


@in_place
def unwrap(reference: Array, state: Array, angles: Indices) -> None:
    """Make each angle of the reference continuous, and start it within half a turn of the state."""
    for i in angles:
        last = state[i]
        for k in range(len(reference)):
            last = reference[k, i] = reference[k, i] - TURN * np.rint((reference[k, i] - last) / TURN)


@in_place
def bring_near(reference: Array, state: Array, reach: Array, out: Array) -> bool:
    """If the reference starts beyond `reach` in some state, write it moved in to there, and return True.

    States that are well within their reach, such as a tilt, keep their reference. The others keep their proportions.
    """
    furthest = 1.0
    for i in range(len(state)):
        furthest = max(furthest, abs(reference[0, i] - state[i]) / reach[i])
    for i in range(len(state) if furthest > 1.0 else 0):
        gap = reference[0, i] - state[i]
        nearer = np.sign(gap) * max(abs(gap) / furthest, min(abs(gap), WELL_WITHIN * reach[i]))
        for k in range(len(reference)):
            out[k, i] = state[i] + nearer + (reference[k, i] - reference[0, i])
    return furthest > 1.0


@in_place
def extend(reference: Array, horizon: int) -> None:
    """Fill the tail's rows. They move on as the horizon's last did, if that was steadily and no mere jump."""
    for i in range(reference.shape[1]):
        last, earlier = reference[horizon, i], reference[horizon - 1, i]
        step, before = last - earlier, earlier - reference[max(horizon - 2, 0), i]
        steady = (step if abs(step) < abs(before) else before) if step * before > 0.0 else 0.0
        for k in range(horizon + 1, len(reference)):
            reference[k, i] = last + (k - horizon) * steady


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
