"""Solving the condensed QP with DAQP.

With the Hessian factored as L L', the change to the plan is (the unconstrained one) + L'^-1 w, and the QP is to find
the shortest w that keeps the rows. Most rows never bind, so DAQP gets only those that were active a step ago or that
a solution violates, until none is violated. That is the full QP's solution; often DAQP is not needed at all.

A soft row may give way by s >= 0 at a cost of penalty s + weight s^2. The linear term makes s exactly zero unless
holding the row would take a multiplier above `penalty`, and that bounds the row's pull on the input.
"""

from typing import NamedTuple

import daqp
import numpy as np

from sack.arrays import Array, Indices
from sack.control import step
from sack.control.rows import Rows, evaluate, form, limits, row_count
from sack.jit import kernel
from sack.linalg import all_finite, cholesky, dot, solve_lower, solve_upper

TOLERANCE = 1e-7  # On a row, in standard deviations.
MAX_ROUNDS = 30
_DAQP_ITERATION_LIMIT, _DAQP_ACTIVE_LOWER, _DAQP_INFINITY = -4, 3, 1e30
_SOLVED, _UNUSABLE = 0, -1


class _Work(NamedTuple):
    factor: Array  # (n, n): the Hessian, then its Cholesky factor
    free: Array  # (n,): the gradient, then the unconstrained change
    change: Array  # (n,)
    moved: Array  # (N + 1, nx)
    table: Array  # (3, rows): low, high, value
    active: Array  # (rows,): 1 if the row bound in the last solution
    taken: Indices  # (rows,): 1 if the row is among the chosen
    chosen: Indices  # their indices
    whitened: Array  # their coefficients in w, and then their values at w = 0
    count: Indices  # (1,)
    slack: Array  # (2,): the penalty and the weight


class CondensedQP:
    """min change' H change / 2 + gradient' change, over the rows. The caller fills `hessian` and `gradient`."""

    def __init__(self, rows: Rows, penalty: float, weight: float, iterations: int) -> None:
        n, total = rows.inputs.size, row_count(rows)
        capacity = min(total, 6 * n + 200)
        self.rows, self._iterations = rows, iterations
        self._work = work = _Work(
            *(np.zeros((n, n)), np.zeros(n), np.zeros(n), np.zeros_like(rows.states), np.zeros((3, total))),
            *(np.zeros(total), np.zeros(total, np.int64), np.zeros(capacity, np.int64), np.zeros((capacity, n + 1))),
            *(np.zeros(1, np.int64), np.array([penalty, weight])),
        )
        self.hessian, self.gradient, self.active = work.factor, work.free, work.active
        self.change, self.moved = work.change, work.moved

    def solve(self) -> tuple[str, float]:
        """Fill `change` and `moved`. Returns the status, and the largest slack in the states' units."""
        rows, work, budget = self.rows, self._work, self._iterations
        pending, soften = _start(rows, work), False
        for _ in range(MAX_ROUNDS):
            if pending == _UNUSABLE:
                return step.SOLVER_FAILED, 0.0
            if pending == _SOLVED:
                slack = _slack(rows, work)
                return (step.INFEASIBLE if soften else step.RELAXED if slack else step.OK), slack
            problem = _pack(rows, work, soften)
            solution, _, flag, info = daqp.solve(None, None, *problem, iter_limit=max(budget, 1), primal_tol=1e-9)
            budget -= info["iterations"]
            if flag > 0:
                pending = _extend(rows, work, solution, info["lam"])
            elif flag == _DAQP_ITERATION_LIMIT:
                break
            elif soften:
                pending = _UNUSABLE
            soften = soften or flag <= 0
        return step.ITERATION_LIMIT, 0.0

    def compile(self) -> None:
        """Load the kernels that only a constrained step needs."""
        _pack(self.rows, self._work, False)
        _extend(self.rows, self._work, np.zeros(len(self.change)), np.zeros(len(self._work.chosen)))


@kernel
def _start(rows: Rows, work: _Work) -> int:
    """Solve without rows, and choose the first ones. Returns how many were chosen, or that the data are unusable."""
    work.count[0] = 0
    work.taken[:] = 0
    if not cholesky(work.factor):
        return _UNUSABLE
    solve_lower(work.factor, work.free)
    solve_upper(work.factor, work.free)
    for i in range(len(work.free)):
        work.change[i] = work.free[i] = -work.free[i]
    limits(rows, work.table[0], work.table[1])
    if not (all_finite(rows.values) and all_finite(rows.gradients) and all_finite(rows.states)):
        return _UNUSABLE
    added = _choose(rows, work)
    if added > 0:
        for index in np.flatnonzero(work.active):
            _take(rows, work, index)
    work.active[:] = 0.0
    return added


@kernel
def _extend(rows: Rows, work: _Work, solution: Array, multipliers: Array) -> int:
    """Take DAQP's solution, and choose the rows that it violates. Returns how many."""
    n, count = len(work.change), work.count[0]
    work.change[:] = solution[len(solution) - n :]
    solve_upper(work.factor, work.change)
    for i in range(n):
        work.change[i] += work.free[i]
    for i in range(count):
        work.active[work.chosen[i]] = multipliers[len(multipliers) - count + i] != 0.0
    return _choose(rows, work)


@kernel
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


@kernel
def _take(rows: Rows, work: _Work, index: int) -> None:
    """Past the capacity a row stays violated, and the solve ends at its iteration limit."""
    slot, n = work.count[0], len(work.change)
    if work.taken[index] or slot == len(work.chosen):
        return
    row = work.whitened[slot]
    form(rows, index, row)
    row[n] = dot(row, work.free, n)
    solve_lower(work.factor, row)
    work.chosen[slot], work.taken[index] = index, 1
    work.count[0] += 1


@kernel
def _pack(rows: Rows, work: _Work, soften: bool) -> tuple[Array, Array, Array, Array]:
    """DAQP's A, upper, lower and sense. Variables: t = sqrt(weight) s + t0 for each soft row, then w.

    `soften` makes every row soft but the input bounds.
    """
    n, count = len(work.change), work.count[0]
    soft_end = work.table.shape[1] if soften else n + len(rows.inputs) * len(rows.units)
    n_soft = 0
    for i in range(count):
        n_soft += n <= work.chosen[i] < soft_end
    root = np.sqrt(work.slack[1])
    rest = work.slack[0] / (2.0 * root)
    matrix, sense = np.zeros((count, n_soft + n)), np.zeros(n_soft + count, np.int32)
    upper, lower = np.full(n_soft + count, _DAQP_INFINITY), np.full(n_soft + count, rest)
    sense[:n_soft] = _DAQP_ACTIVE_LOWER
    column = 0
    for i in range(count):
        index, shift = work.chosen[i], -work.whitened[i, n]
        low, high = work.table[0, index], work.table[1, index]
        for j in range(n):
            matrix[i, n_soft + j] = work.whitened[i, j]
        if n <= index < soft_end:
            # A state bound gives way on the side that the unconstrained solution is nearer to.
            matrix[i, column] = (-1.0 if high + shift < -(low + shift) else 1.0) / root
            shift += matrix[i, column] * rest
            column += 1
        lower[n_soft + i], upper[n_soft + i] = max(low + shift, -_DAQP_INFINITY), min(high + shift, _DAQP_INFINITY)
    return matrix, upper, lower, sense


@kernel
def _slack(rows: Rows, work: _Work) -> float:
    n, m, worst = len(work.change), len(rows.units), 0.0
    for i in range(work.count[0]):
        index = work.chosen[i]
        gap = work.table[0, index] - work.table[2, index]
        if n <= index < n + len(rows.inputs) * m and gap > TOLERANCE:
            k, j = divmod(index - n, m)
            slope = np.sqrt((rows.gradients[k + 1, j] ** 2).sum()) + rows.curvatures[k + 1, j] * rows.margins[k]
            least = 1e-3 * rows.units[j] / rows.state_limits[2][rows.reads].max()
            worst = max(worst, gap * rows.units[j] / max(slope, least))
    return worst
