"""Sequential quadratic programming: each iteration improves the last plan by one QP."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from sack.control.plan import Prediction
from sack.control.solver.objective import Objective
from sack.control.solver.qp import CondensedQP, QpSettings
from sack.control.solver.rows import Rows
from sack.control.step import FAILURES
from sack.core.arrays import Array, Indices
from sack.kernels import bind, in_place

FIRST_ITERATIONS = 3  # The first step has no plan to start from.
CONVERGED = 1e-9  # A change to the plan, in standard deviations of the input.


# Of one iteration: the status, the largest slack, and whether the plan has converged or the solve has failed.
Outcome = tuple[str, float, bool]


class Solver(Protocol):
    """Holds the plan, and improves it. A step calls `begin` once, and then `improve` for each iteration."""

    inputs: Array  # (horizon, nu)
    states: Array  # (horizon + 1, nx), which those inputs are expected to give
    multipliers: Sequence[Array]  # (horizon, m) for each block of rows
    memory: Any

    def begin(self, state: Array, input_bounds: Array, first: bool) -> int:
        """Move the last plan on a step, within the bounds [low, high]. Returns how many iterations to take at most."""

    def improve(self, prediction: Prediction, objective: Objective, rows: Sequence[Rows | None]) -> Outcome:
        """Take one iteration. If it fails, the plan stays as it was."""


@dataclass
class SqpMemory:
    inputs: Array
    states: Array
    multipliers: Array


class Sqp:
    """Eliminates the states, and solves a dense QP in the inputs. `kinds` is as for `RowStack`."""

    def __init__(
        self,
        kinds: Sequence[Sequence[int]],
        first_inputs: Array,
        input_scale: Array,
        nx: int,
        iterations: int,
        settings: QpSettings,
    ) -> None:
        horizon, nu = first_inputs.shape
        self.qp = qp = CondensedQP(kinds, horizon, nx, nu, settings)
        self.inputs, self.states = first_inputs.copy(), np.zeros((horizon + 1, nx))
        self.multipliers: Sequence[Array] = qp.stack.split(qp.multipliers)
        self.memory = SqpMemory(self.inputs, self.states, qp.multipliers)
        self._iterations, self._bounds = iterations, np.zeros((2, nu))
        plan = (self.inputs, self.states, self._bounds)
        self._shift = bind(_shift, *plan, qp.multipliers, qp.stack.later, then=(self._bounds,))
        self._accept = bind(_accept, *plan, input_scale, qp.input_change, qp.state_change, then=(self.states,))

    def begin(self, state: Array, input_bounds: Array, first: bool) -> int:
        if first:
            self.states[:] = state
        self._shift(input_bounds)
        return max(self._iterations, FIRST_ITERATIONS) if first else self._iterations

    def improve(self, prediction: Prediction, objective: Objective, rows: Sequence[Rows | None]) -> Outcome:
        qp = self.qp
        objective.condense(prediction, qp.hessian, qp.gradient)  # A state that is not finite spoils the gradient.
        status, slack = qp.solve(prediction.sensitivity, rows, objective.urgency)
        return status, slack, status in FAILURES or self._accept(prediction.states) < CONVERGED


@in_place
def _shift(inputs: Array, states: Array, bounds: Array, multipliers: Array, later: Indices, new_bounds: Array) -> None:
    """Give each stage what the next one had. The last keeps its own."""
    for j in range(inputs.shape[1]):
        bounds[0, j], bounds[1, j] = new_bounds[0, j], new_bounds[1, j]
    for index in range(len(multipliers)):
        multipliers[index] = multipliers[later[index]]
    for k in range(len(inputs)):
        for j in range(inputs.shape[1]):
            inputs[k, j] = min(max(inputs[min(k + 1, len(inputs) - 1), j], bounds[0, j]), bounds[1, j])
        for i in range(states.shape[1]):
            states[k, i] = states[k + 1, i]


@in_place
def _accept(
    inputs: Array,
    states: Array,
    bounds: Array,
    scale: Array,
    input_change: Array,
    state_change: Array,
    predicted: Array,
) -> float:
    """Take the QP's step. Returns its size."""
    size = 0.0
    for k in range(len(inputs)):
        for j in range(inputs.shape[1]):
            inputs[k, j] = min(max(inputs[k, j] + input_change[k, j], bounds[0, j]), bounds[1, j])
            size = max(size, abs(input_change[k, j]) / scale[j])
    for k in range(len(states)):
        for i in range(states.shape[1]):
            states[k, i] = predicted[k, i] + state_change[k, i]
    return size
