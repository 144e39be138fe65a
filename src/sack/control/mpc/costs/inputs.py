"""The costs on the inputs. Each takes R's diagonal as `weights`, in the solver's unit of cost."""

import numpy as np

from sack.control.mpc.plan import Plan
from sack.control.mpc.solver.objective import Objective
from sack.core.arrays import Array
from sack.kernels import bind, in_place

FIRST_SHARE = 1e-3  # Of the weight on a run's very first change, which is from an input that never acted.


class InputCost:
    """The sum over k of |u_k - anchor|^2_R."""

    def __init__(self, weights: Array, anchor: Array) -> None:
        self.memory: dict[str, Array] = {}
        self._add = bind(_add_distances, weights, anchor, then=(weights, *[np.zeros((0, 0))] * 3))

    def add_to(self, objective: Objective, plan: Plan) -> None:
        self._add(objective.shares, plan.inputs, objective.terms.input_weights, objective.terms.input_gradient)


class InputChangeCost:
    """The sum over k of |u_k - u_k-1|^2_R, which leaves no steady offset."""

    def __init__(self, weights: Array) -> None:
        self.memory: dict[str, Array] = {}
        self._add = bind(_add_changes, weights, then=(weights, 0.0, weights, *[np.zeros((0, 0))] * 3))

    def add_to(self, objective: Objective, plan: Plan) -> None:
        terms, share = objective.terms, 1.0 if plan.step else FIRST_SHARE
        self._add(objective.shares, share, plan.previous_input, plan.inputs, terms.change_weights, terms.input_gradient)


@in_place
def _add_distances(
    weights: Array, anchor: Array, shares: Array, inputs: Array, total_weights: Array, gradient: Array
) -> None:
    for k in range(len(inputs)):
        for j in range(len(weights)):
            total_weights[k, j] += shares[k] * weights[j]
            gradient[k, j] += shares[k] * weights[j] * (inputs[k, j] - anchor[j])


@in_place
def _add_changes(
    weights: Array,
    shares: Array,
    first_share: float,
    previous: Array,
    inputs: Array,
    total_weights: Array,
    gradient: Array,
) -> None:
    for k in range(len(inputs)):
        for j in range(len(weights)):
            weight = (shares[k] if k else first_share) * weights[j]
            slope = weight * (inputs[k, j] - (inputs[k - 1, j] if k else previous[j]))
            total_weights[k, j] += weight
            gradient[k, j] += slope
            if k:
                gradient[k - 1, j] -= slope
