"""Solving the condensed QP with DAQP.

With the Hessian factored as L' L, the change to the plan is (the unconstrained one) + L^-1 w, and the QP is to find
the shortest w that keeps the rows. Most rows never bind, so DAQP gets only those that were active a step ago or that
a solution violates, until none is violated. That is the full QP's solution; often DAQP is not needed at all.
L is lower triangular, so a row that reads only the first inputs reads only as many entries of w.

A soft row may give way by s >= 0 at a cost of penalty s + weight s^2. The linear term makes s exactly zero unless
holding the row would take a multiplier above `penalty`, and that bounds the row's pull on the input.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import daqp
import numpy as np

from sack.control import step
from sack.control.solver.rows import (
    BACKSTOP,
    SOFT,
    STRICT,
    TOLERANCE,
    Rows,
    RowStack,
    Table,
    condense,
    find_violated,
    respond,
)
from sack.core.arrays import Array, Indices
from sack.kernels import bind, in_place
from sack.kernels.linalg import all_finite, copy, dot, reverse_cholesky, solve_lower, solve_upper

MAX_ROUNDS = 30
HARD_COST = 30.0  # When the hard rows cannot all hold, their slack costs this many times a soft row's.
_DAQP_ITERATION_LIMIT, _DAQP_INFINITY = -4, 1e30
_DAQP_AT_UPPER, _DAQP_AT_LOWER, _DAQP_SOFT = 1, 3, 8
_SOLVED, _UNUSABLE = 0, -1
_WARM, _COLD, _SOFTENED = range(3)  # The attempts at a solution, each made if the one before finds none.


class QpSettings(NamedTuple):
    slack_penalty: float
    slack_weight: float
    iterations: int  # DAQP's, over all its calls in one solve


class _Problem(NamedTuple):
    factor: Array  # (n, n): the Hessian, then its factor
    free: Array  # (n,): the gradient, then the unconstrained change


class _Solution(NamedTuple):
    change: Array  # (n,)
    state_change: Array  # (horizon + 1, nx)
    values: Array  # of each row
    violated: Indices  # room to list the rows that it violates
    multipliers: Array  # of each row: negative at its low, and positive at its high


class _Chosen(NamedTuple):
    """The rows that DAQP gets."""

    slots: Indices  # (capacity,): their indices in the table
    used: Indices  # (1,): how many slots are in use
    taken: Indices  # for each row of the table, 1 if it is among them
    whitened: Array  # (capacity, n): their coefficients in w
    low: Array  # (capacity,): their bounds in w
    high: Array


class CondensedQP:
    """min change' H change / 2 + gradient' change, over the rows.

    Before a solve, write `gradient` and the lower triangle of `hessian`, both of which it overwrites.
    After it, `input_change` (horizon, nu) and `state_change` (horizon + 1, nx) hold the answer. The next solve
    starts from `multipliers`, which has an entry for each row of `stack`.
    """

    def __init__(self, kinds: Sequence[Sequence[int]], horizon: int, nx: int, nu: int, settings: QpSettings) -> None:
        self.stack, self._settings = RowStack(kinds, horizon, nx, nu), settings
        table, n = self.stack.table, horizon * nu
        total, capacity = len(table.low), min(len(table.low), 6 * n + 200)
        self.multipliers, self.input_change = np.zeros(total), np.zeros((horizon, nu))
        self.state_change, values, violated = np.zeros((horizon + 1, nx)), np.zeros(total), np.zeros(total, np.int64)
        solution = _Solution(self.input_change.ravel(), self.state_change, values, violated, self.multipliers)
        self._chosen = chosen = _Chosen(
            slots=np.zeros(capacity, np.int64),
            used=np.zeros(1, np.int64),
            taken=np.zeros(total, np.int64),
            whitened=np.zeros((capacity, n)),
            low=np.zeros(capacity),
            high=np.zeros(capacity),
        )
        self._sense, self._identity = np.zeros(capacity, np.int32), np.eye(n)
        self._solvers: dict[int, tuple[Any, ...]] = {}  # by their number of rows
        self.hessian, self.gradient = problem = _Problem(np.zeros((n, n)), np.zeros(n))
        sensitivity, vector = np.zeros((0, 0, 0)), np.zeros(0)
        self._start = bind(_start, table, chosen, solution, problem, then=(sensitivity,))
        self._extend = bind(_extend, table, chosen, solution, problem, then=(sensitivity, vector, vector))
        self._pack = bind(_pack, table.kind, chosen, self.multipliers, self._sense, then=(_WARM,))
        self._slack = bind(_slack, table, chosen.slots, chosen.used, values)

    def solve(self, sensitivity: Array, rows: Sequence[Rows | None], urgency: float) -> tuple[str, float]:
        """Returns the status, and the largest slack. `urgency` multiplies the cost of slack."""
        pending = self._start(sensitivity) if self.stack.load(rows) else _UNUSABLE
        attempt, budget = _WARM, self._settings.iterations
        for rounds in range(MAX_ROUNDS):
            if pending == _UNUSABLE:
                return step.SOLVER_FAILED, 0.0
            if pending == _SOLVED:
                slack = self._slack() if rounds else 0.0
                return (step.INFEASIBLE if attempt == _SOFTENED else step.RELAXED if slack else step.OK), slack
            solution, _, flag, info = self._call_daqp(self._pack(attempt), max(budget, 1), urgency, attempt)
            budget -= info["iterations"]
            if flag > 0:
                pending = self._extend(sensitivity, solution, info["lam"])
            elif flag == _DAQP_ITERATION_LIMIT:
                break
            elif attempt == _SOFTENED:
                pending = _UNUSABLE
            else:
                attempt += 1
        return step.ITERATION_LIMIT, 0.0

    def _call_daqp(self, size: int, budget: int, urgency: float, attempt: int) -> Any:
        """A workspace of DAQP's has a fixed number of rows, so one is kept for each size that has occurred."""
        chosen, settings = self._chosen, self._settings
        if size not in self._solvers:
            solver, free = daqp.Model(), np.full(size, _DAQP_INFINITY)
            soft = np.full(size, _DAQP_SOFT, np.int32)  # so that DAQP leaves room for any row to be soft
            solver.setup(self._identity, None, np.ones_like(chosen.whitened[:size]), free, -free, soft)
            rows = (chosen.whitened[:size], chosen.high[:size], chosen.low[:size], self._sense[:size])
            slack_cost = np.full(size, 1.0 / settings.slack_weight), np.full(size, settings.slack_penalty / 2.0)
            self._solvers[size] = solver, rows, *slack_cost
        solver, rows, inverse_weight, penalty = self._solvers[size]
        solver.settings = {"iter_limit": budget, "primal_tol": 1e-9}
        if (flag := solver.update(None, None, *rows)) < 0:
            return None, None, flag, {"iterations": 0}
        if urgency != 1.0 or attempt == _SOFTENED:
            factor = urgency * np.where(self.stack.table.kind[chosen.slots[:size]] == SOFT, 1.0, HARD_COST)
            inverse_weight, penalty = inverse_weight / factor, penalty * factor
        solver.soft_weights(inverse_weight, inverse_weight, penalty, penalty)
        return solver.solve()


@in_place
def _start(table: Table, chosen: _Chosen, solution: _Solution, problem: _Problem, sensitivity: Array) -> int:
    """Solve without rows, and choose the first ones. Returns how many were chosen, or that the data are unusable."""
    for slot in range(chosen.used[0]):
        chosen.taken[chosen.slots[slot]] = 0
    chosen.used[0] = 0
    if not reverse_cholesky(problem.factor):
        return _UNUSABLE
    solve_upper(problem.factor, problem.free)
    solve_lower(problem.factor, problem.free)
    for i in range(len(problem.free)):
        solution.change[i] = problem.free[i] = -problem.free[i]
    added = _choose(table, chosen, solution, problem, sensitivity)
    for index in range(len(solution.multipliers)):
        if solution.multipliers[index] and not (added > 0 and _take(table, chosen, problem, sensitivity, index)):
            solution.multipliers[index] = 0.0
    return added


@in_place
def _extend(
    table: Table,
    chosen: _Chosen,
    solution: _Solution,
    problem: _Problem,
    sensitivity: Array,
    w: Array,
    multipliers: Array,
) -> int:
    """Take DAQP's solution, and choose the rows that it violates. Returns how many."""
    copy(solution.change, w)
    solve_lower(problem.factor, solution.change)
    for i in range(len(solution.change)):
        solution.change[i] += problem.free[i]
    for slot in range(chosen.used[0]):
        solution.multipliers[chosen.slots[slot]] = multipliers[slot]
    return _choose(table, chosen, solution, problem, sensitivity)


@in_place
def _choose(table: Table, chosen: _Chosen, solution: _Solution, problem: _Problem, sensitivity: Array) -> int:
    """Backstops wait until no other row is violated."""
    if not all_finite(solution.change):
        return _UNUSABLE
    respond(sensitivity, solution.change, solution.state_change)
    count, added = find_violated(table, solution.change, solution.state_change, solution.values, solution.violated), 0
    for backstops in (False, True):
        for index in solution.violated[:count]:
            if (table.kind[index] == BACKSTOP) == backstops and not chosen.taken[index]:
                _take(table, chosen, problem, sensitivity, index)
                added += 1
        if added:
            break
    return added


@in_place
def _take(table: Table, chosen: _Chosen, problem: _Problem, sensitivity: Array, index: int) -> bool:
    """Choose a row, and return whether that worked. Past the capacity it stays violated, to the iteration limit."""
    slot, bounded = chosen.used[0], table.low[index] > -np.inf or table.high[index] < np.inf
    if bounded and not chosen.taken[index] and slot < len(chosen.slots):
        row = chosen.whitened[slot]
        length = condense(table, index, sensitivity, row)
        unconstrained = dot(row, problem.free, length)
        solve_upper(problem.factor[:length], row)
        chosen.low[slot] = max(table.low[index] - unconstrained, -_DAQP_INFINITY)
        chosen.high[slot] = min(table.high[index] - unconstrained, _DAQP_INFINITY)
        chosen.slots[slot], chosen.taken[index] = index, 1
        chosen.used[0] += 1
    return chosen.taken[index] == 1


@in_place
def _pack(kinds: Indices, chosen: _Chosen, multipliers: Array, sense: Indices, attempt: int) -> int:
    """Write DAQP's `sense`, and pad the rows with idle ones to a power of two. Returns their number then.

    The last attempt makes every row soft but the strict ones.
    """
    used, size = chosen.used[0], 4
    for slot in range(used):
        index = chosen.slots[slot]
        soft = kinds[index] != STRICT if attempt == _SOFTENED else kinds[index] == SOFT
        sense[slot] = _DAQP_SOFT if soft else 0
        if attempt == _WARM and multipliers[index] < 0.0 and chosen.low[slot] > -_DAQP_INFINITY:
            sense[slot] += _DAQP_AT_LOWER
        elif attempt == _WARM and multipliers[index] > 0.0 and chosen.high[slot] < _DAQP_INFINITY:
            sense[slot] += _DAQP_AT_UPPER
    while size < used:
        size = min(2 * size, len(sense))
    size = min(size, len(sense))
    for slot in range(used, size):
        chosen.whitened[slot] = 0.0
        chosen.low[slot], chosen.high[slot], sense[slot] = -_DAQP_INFINITY, _DAQP_INFINITY, 0
    return size


@in_place
def _slack(table: Table, slots: Indices, used: Indices, values: Array) -> float:
    """By how much the worst soft row gives way."""
    worst = 0.0
    for slot in range(used[0]):
        index = slots[slot]
        shortfall = max(table.low[index] - values[index], values[index] - table.high[index])
        if table.kind[index] == SOFT and shortfall > TOLERANCE:
            worst = max(worst, shortfall / (table.inverse_scale[index] * table.slack_unit[index]))
    return worst
