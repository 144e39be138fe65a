"""Sequential quadratic programming: each iteration improves the last plan by one QP.

A `StageModel` is linearised about the last plan's own states, and the QP closes the gaps between them. Rolling the
inputs out afresh would let an unstable plant run far from the plan, and let a safe plan drift through an obstacle.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from sack.control.mpc.plan import Circumstances, Prediction
from sack.control.mpc.solver.objective import Objective
from sack.control.mpc.solver.qp import RowQP
from sack.control.mpc.solver.rows import Rows, shortfall
from sack.control.mpc.targets import unwrap
from sack.control.step import FAILURES, ITERATION_LIMIT, SOLVER_FAILED
from sack.core.arrays import Array, Indices
from sack.kernels import bind, in_place
from sack.model.coordinates import Coordinates

FIRST_ITERATIONS = 3  # The first step has no plan to start from.
CONVERGED = 1e-9  # A change to the plan, in standard deviations of the input.
# The least weight on a change to each planned input, in the unit of cost for each squared standard deviation. It moves
# no fixed point of the iterations. Each later one is tried if the QP is too ill-conditioned with the one before.
DAMPINGS = (1e-9, 1e-5, 1e-2)
STRAYED = 1.0  # A state this many standard deviations from the planned one makes the plan's states useless.


class Outcome(NamedTuple):
    """Of one iteration."""

    status: str
    slack: float  # the largest
    finished: bool  # The plan has converged, or the solve has failed.


class Solver(Protocol):
    """Holds the plan, and improves it. A step calls `begin` once, and then `improve` for each iteration."""

    inputs: Array  # (stages, nu)
    states: Array  # (stages + 1, nx and any hidden entries), which those inputs are expected to give
    multipliers: Sequence[Array]  # (stages, m) for each block of rows
    memory: Any
    has_improved: bool  # the plan, since `begin`

    def begin(self, state: Array, input_bounds: Array, now: Circumstances) -> int:
        """Move the last plan on a step, within the bounds [low, high]. Returns how many iterations to take at most."""

    def improve(self, prediction: Prediction, objective: Objective, rows: Sequence[Rows | None]) -> Outcome:
        """Take one iteration. If it fails, the plan stays as it was.

        At the deadline, an unfinished answer is taken if it violates no row by more than the plan's worst.
        """

    def commit(self, first_input: Array) -> None:
        """This is applied in place of the plan's first input."""

    @property
    def exhausted(self) -> bool:
        """Whether this step's solves have together used up the budget of one."""

    @property
    def is_late(self) -> bool:
        """Whether this step's deadline has passed."""

    def shortfalls(self) -> Sequence[Array]:
        """(stages, m) for each block: by how many standard deviations the last answer violates each row, or 0."""


@dataclass
class SqpMemory:
    inputs: Array
    states: Array
    multipliers: Array


class Sqp:
    """`uses_states` says whether the predictor linearises about the plan's states, or only takes its inputs."""

    def __init__(self, qp: RowQP, coordinates: Coordinates, iterations: int, uses_states: bool) -> None:
        self.qp, self._iterations, self._uses_states = qp, iterations, uses_states
        self._angles, self._iterations_left, self.has_improved = coordinates.angles, 0, False
        self.inputs = np.tile(coordinates.input_mean, (len(qp.input_change), 1))
        self.states, self._bounds = np.zeros_like(qp.state_change), np.zeros((2, self.inputs.shape[1]))
        self.multipliers: Sequence[Array] = qp.stack.split(qp.multipliers)
        self.memory = SqpMemory(self.inputs, self.states, qp.multipliers)
        plan, scale = (self.inputs, self.states, self._bounds), coordinates.state_scale
        self._shift = bind(_shift, *plan, qp.multipliers, qp.stack.later, scale, then=(scale, self._bounds))
        self._damp = bind(_damp, coordinates.input_scale, then=(0.0, self.inputs, self.inputs))
        changes = (qp.input_change, qp.state_change)
        self._accept = bind(_accept, *plan, coordinates.input_scale, *changes, then=(self.states,))

    def begin(self, state: Array, input_bounds: Array, now: Circumstances) -> int:
        self.qp.iterations, self.qp.deadline, self.has_improved = 0, now.deadline, False
        self._iterations_left = self._iterations
        if len(self._angles):
            unwrap(self.states, state, self._angles)
        distance = self._shift(state, input_bounds)
        if not now.step or (self._uses_states and (now.after_failure or not distance < STRAYED)):
            self.states[:], self.states[:, : len(state)] = 0.0, state
            self._iterations_left = max(self._iterations, FIRST_ITERATIONS)
        return self._iterations_left

    def improve(self, prediction: Prediction, objective: Objective, rows: Sequence[Rows | None]) -> Outcome:
        objective.limit_pull()
        for damping in DAMPINGS:
            self._damp(damping, objective.terms.change_weights, objective.terms.input_weights)
            status, slack = self.qp.minimise(prediction, objective, rows)
            if status != SOLVER_FAILED:
                break
        failed = status in FAILURES
        if failed and not (status == ITERATION_LIMIT and self.is_late and self.qp.is_no_worse()):
            return Outcome(status, slack, True)
        converged = self._accept(prediction.states) < CONVERGED
        self.has_improved, self._iterations_left = True, self._iterations_left - 1
        if self._iterations_left > 0 and not converged and self.is_late:
            return Outcome(ITERATION_LIMIT, slack, True)
        return Outcome(status, slack, failed or converged)

    def commit(self, first_input: Array) -> None:
        self.inputs[0] = first_input

    @property
    def exhausted(self) -> bool:
        return self.qp.iterations >= self.qp.settings.iterations

    @property
    def is_late(self) -> bool:
        return self.qp.time_left() <= 0.0

    def shortfalls(self) -> Sequence[Array]:
        table, solution = self.qp.stack.table, self.qp.solution
        by, violated = np.zeros(len(table.low)), solution.violated[: solution.violations[0]]
        by[violated] = [shortfall(table, solution.values, index) for index in violated]
        return self.qp.stack.split(by)


@in_place
def _damp(scale: Array, least: float, change_weights: Array, input_weights: Array) -> None:
    for k in range(len(input_weights)):
        for j in range(len(scale)):
            input_weights[k, j] = max(input_weights[k, j], least / scale[j] ** 2 - change_weights[k, j])


@in_place
def _shift(
    inputs: Array,
    states: Array,
    bounds: Array,
    multipliers: Array,
    later: Indices,
    scale: Array,
    state: Array,
    new_bounds: Array,
) -> float:
    """Give each stage what the next one had. The last keeps its input, and its state moves on as it did before.

    Returns how far the present `state` is from the planned one, in standard deviations.
    """
    for j in range(inputs.shape[1]):
        bounds[0, j], bounds[1, j] = new_bounds[0, j], new_bounds[1, j]
    for index in range(len(multipliers)):
        multipliers[index] = multipliers[later[index]]
    last = len(inputs)
    for k in range(last):
        for j in range(inputs.shape[1]):
            inputs[k, j] = min(max(inputs[min(k + 1, last - 1), j], bounds[0, j]), bounds[1, j])
    distance = 0.0
    for i in range(states.shape[1]):
        motion = states[last, i] - states[last - 1, i]
        for k in range(last):
            states[k, i] = states[k + 1, i]
        states[last, i] += motion
    for i in range(len(state)):
        distance += ((state[i] - states[0, i]) / scale[i]) ** 2
    return np.sqrt(distance)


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
            states[k, i] = (predicted[k, i] if i < predicted.shape[1] else states[k, i]) + state_change[k, i]
    return size
