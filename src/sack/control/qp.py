"""Solving the condensed QP with DAQP.

With the Hessian factored as L' L, the change to the plan is (the unconstrained one) + L^-1 w, and the QP is to find
the shortest w that keeps the rows. Most rows never bind, so DAQP gets only those that were active a step ago or that
a solution violates, until none is violated. That is the full QP's solution; often DAQP is not needed at all.
L is lower triangular, so a row that reads only the first inputs reads only as many entries of w.

A soft row may give way by s >= 0 at a cost of penalty s + weight s^2. The linear term makes s exactly zero unless
holding the row would take a multiplier above `penalty`, and that bounds the row's pull on the input.
"""

from typing import Any, NamedTuple

import daqp
import numpy as np

from sack.arrays import Array, Indices
from sack.control import step
from sack.control.rows import Rows, evaluate, form, limits, row_count
from sack.jit import bind, in_place
from sack.linalg import all_finite, copy, dot, reverse_cholesky, solve_lower, solve_upper

TOLERANCE = 1e-7  # On a row, in standard deviations.
MAX_ROUNDS = 30
HARD = 30.0  # When the hard rows cannot all hold, their slack costs this many times a soft row's.
_DAQP_ITERATION_LIMIT, _DAQP_INFINITY = -4, 1e30
_DAQP_AT_UPPER, _DAQP_AT_LOWER, _DAQP_SOFT = 1, 3, 8
_SOLVED, _UNUSABLE = 0, -1
_WARM, _COLD, _SOFTENED = range(3)  # The attempts at a solution, each made if the one before finds none.


class _Work(NamedTuple):
    factor: Array  # (n, n): the Hessian, then its factor
    free: Array  # (n,): the gradient, then the unconstrained change
    change: Array  # (n,)
    moved: Array  # (N + 1, nx)
    table: Array  # (3, rows): low, high, value
    active: Array  # (rows,): the last solution's multipliers, negative at a row's low and positive at its high
    taken: Indices  # (rows,): 1 if the row is among the chosen
    chosen: Indices  # their indices
    count: Indices  # type: ignore[assignment]  # (1,)
    whitened: Array  # their coefficients in w
    bounds: Array  # (2, capacity): their low and high in w


class CondensedQP:
    """min change' H change / 2 + gradient' change, over the rows. The caller fills `hessian` and `gradient`."""

    def __init__(self, rows: Rows, penalty: float, weight: float, iterations: int) -> None:
        n, total = rows.inputs.size, row_count(rows)
        capacity = min(total, 6 * n + 200)
        self.rows, self._iterations = rows, iterations
        self._work = work = _Work(
            *(np.zeros((n, n)), np.zeros(n), np.zeros(n), np.zeros_like(rows.states), np.zeros((3, total))),
            *(np.zeros(total), np.zeros(total, np.int64), np.zeros(capacity, np.int64), np.zeros(1, np.int64)),
            *(np.zeros((capacity, n)), np.zeros((2, capacity))),
        )
        self.hessian, self.gradient, self.active = work.factor, work.free, work.active
        self.change, self.moved = work.change, work.moved
        self._sense, self._softness = np.zeros(capacity, np.int32), (1.0 / weight, penalty / 2.0)
        self._identity = np.eye(n)
        self._solvers: dict[int, tuple[Any, ...]] = {}  # by their number of rows
        self._start, self._slack = bind(_start, rows, work), bind(_slack, rows, work)
        self._pack = bind(_pack, rows, work, self._sense, then=(_WARM,))
        self._extend = bind(_extend, rows, work, then=(work.change, work.change))

    def solve(self, urgency: float = 1.0) -> tuple[str, float]:
        """Fill `change` and `moved`. Returns the status, and the largest slack in the states' units.

        `urgency` multiplies the cost of slack.
        """
        pending, attempt, budget = self._start(), _WARM, self._iterations
        for _ in range(MAX_ROUNDS):
            if pending == _UNUSABLE:
                return step.SOLVER_FAILED, 0.0
            if pending == _SOLVED:
                slack = self._slack()
                return (step.INFEASIBLE if attempt == _SOFTENED else step.RELAXED if slack else step.OK), slack
            solution, _, flag, info = self._call_daqp(self._pack(attempt), max(budget, 1), urgency, attempt)
            budget -= info["iterations"]
            if flag > 0:
                pending = self._extend(solution, info["lam"])
            elif flag == _DAQP_ITERATION_LIMIT:
                break
            elif attempt == _SOFTENED:
                pending = _UNUSABLE
            else:
                attempt += 1
        return step.ITERATION_LIMIT, 0.0

    def _call_daqp(self, size: int, budget: int, urgency: float, attempt: int) -> Any:
        """A workspace of DAQP's has a fixed number of rows, so one is kept for each size that has occurred."""
        if size not in self._solvers:
            work, solver = self._work, daqp.Model()
            problem = (work.whitened[:size], work.bounds[1, :size], work.bounds[0, :size], self._sense[:size])
            inverse_weight, penalty = (np.full(size, value) for value in self._softness)
            free = np.full(size, _DAQP_INFINITY)
            soft = np.full(size, _DAQP_SOFT, np.int32)  # so that DAQP leaves room for any row to be soft
            solver.setup(self._identity, None, np.ones_like(problem[0]), free, -free, soft)
            self._solvers[size] = solver, problem, (inverse_weight, inverse_weight, penalty, penalty)
        solver, problem, softness = self._solvers[size]
        solver.settings = {"iter_limit": budget, "primal_tol": 1e-9}
        if (flag := solver.update(None, None, *problem)) < 0:
            return None, None, flag, {"iterations": 0}
        if urgency != 1.0 or attempt == _SOFTENED:
            was_hard = self._work.chosen[:size] >= self.rows.inputs.size + len(self.rows.inputs) * len(self.rows.units)
            factor = urgency * np.where(was_hard, HARD, 1.0)
            softness = (softness[0] / factor,) * 2 + (softness[2] * factor,) * 2
        solver.soft_weights(*softness)
        return solver.solve()


@in_place
def _start(rows: Rows, work: _Work) -> int:
    """Solve without rows, and choose the first ones. Returns how many were chosen, or that the data are unusable."""
    for slot in range(work.count[0]):
        work.taken[work.chosen[slot]] = 0
    work.count[0] = 0
    if not reverse_cholesky(work.factor):
        return _UNUSABLE
    solve_upper(work.factor, work.free)
    solve_lower(work.factor, work.free)
    for i in range(len(work.free)):
        work.change[i] = work.free[i] = -work.free[i]
    limits(rows, work.table[0], work.table[1])
    if not (all_finite(rows.values) and all_finite(rows.gradients) and all_finite(rows.states)):
        return _UNUSABLE
    added = _choose(rows, work)
    for index in range(len(work.active)):
        if work.active[index] and not (added > 0 and _take(rows, work, index)):
            work.active[index] = 0.0
    return added


@in_place
def _extend(rows: Rows, work: _Work, solution: Array, multipliers: Array) -> int:
    """Take DAQP's solution, and choose the rows that it violates. Returns how many."""
    copy(work.change, solution)
    solve_lower(work.factor, work.change)
    for i in range(len(work.change)):
        work.change[i] += work.free[i]
    for slot in range(work.count[0]):
        work.active[work.chosen[slot]] = multipliers[slot]
    return _choose(rows, work)


@in_place
def _choose(rows: Rows, work: _Work) -> int:
    """Floor rows wait until no other is violated, since the decay rows mostly imply them."""
    if not all_finite(work.change):
        return _UNUSABLE
    low, high, value = work.table[0], work.table[1], work.table[2]
    evaluate(rows, work.change, work.moved, value)
    floor_at, block = len(work.change) + len(rows.inputs) * len(rows.units), len(rows.inputs) * len(rows.units)
    added = 0
    for first, last in ((0, floor_at), (floor_at + block, len(low)), (floor_at, floor_at + block)):
        if added and first == floor_at:
            break
        for index in range(first, last):
            if not low[index] - TOLERANCE <= value[index] <= high[index] + TOLERANCE and not work.taken[index]:
                _take(rows, work, index)
                added += 1
    return added


@in_place
def _take(rows: Rows, work: _Work, index: int) -> bool:
    """Whether the row is now among the chosen. Past the capacity it stays violated, until the iteration limit."""
    slot = work.count[0]
    if not work.taken[index] and slot < len(work.chosen):
        row = work.whitened[slot]
        length = form(rows, index, row)
        at_rest = dot(row, work.free, length)
        solve_upper(work.factor[:length], row)
        work.bounds[0, slot] = max(work.table[0, index] - at_rest, -_DAQP_INFINITY)
        work.bounds[1, slot] = min(work.table[1, index] - at_rest, _DAQP_INFINITY)
        work.chosen[slot], work.taken[index] = index, 1
        work.count[0] += 1
    return work.taken[index] == 1


@in_place
def _pack(rows: Rows, work: _Work, sense: Indices, attempt: int) -> int:
    """Write DAQP's `sense`, and pad the rows with idle ones to a power of two. Returns their number then.

    The last attempt makes every row soft but the input bounds.
    """
    n, count, size = len(work.change), work.count[0], 4
    soft_end = work.table.shape[1] if attempt == _SOFTENED else n + len(rows.inputs) * len(rows.units)
    for slot in range(count):
        index = work.chosen[slot]
        sense[slot] = _DAQP_SOFT if n <= index < soft_end else 0
        if attempt == _WARM and work.active[index] < 0.0 and work.bounds[0, slot] > -_DAQP_INFINITY:
            sense[slot] += _DAQP_AT_LOWER
        elif attempt == _WARM and work.active[index] > 0.0 and work.bounds[1, slot] < _DAQP_INFINITY:
            sense[slot] += _DAQP_AT_UPPER
    while size < count:
        size = min(2 * size, len(sense))
    size = min(size, len(sense))
    for slot in range(count, size):
        work.whitened[slot] = 0.0
        work.bounds[0, slot], work.bounds[1, slot], sense[slot] = -_DAQP_INFINITY, _DAQP_INFINITY, 0
    return size


@in_place
def _slack(rows: Rows, work: _Work) -> float:
    n, m, worst, widest = len(work.change), len(rows.units), 0.0, 0.0
    for i in rows.reads:
        widest = max(widest, rows.state_limits[2, i])
    for slot in range(work.count[0]):
        index = work.chosen[slot]
        gap = work.table[0, index] - work.table[2, index]
        if n <= index < n + len(rows.inputs) * m and gap > TOLERANCE:
            k, j = divmod(index - n, m)
            gradient = rows.gradients[k + 1, j]
            slope = np.sqrt(dot(gradient, gradient, len(gradient))) + rows.curvatures[k + 1, j] * rows.margins[k]
            worst = max(worst, gap * rows.units[j] / max(slope, 1e-3 * rows.units[j] / widest))
    return worst
