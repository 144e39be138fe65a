"""Which rows the QP solver gets.

Most rows never bind, so it gets only those that were active a step ago, and then the worst of those that its answer
violates, until none is violated. That is the full QP's solution, however many rows there are.

The exception is a stage at which many rows of one block give way, as in a crash into a wall of obstacles. Each one
slows the solver, and they all say the same. So past a number of them, a row is added only if it is clearly the worst.
"""

from typing import NamedTuple

import numpy as np

from sack.control.mpc.solver.rows import BACKSTOP, FIRM, SOFT, STRICT, Table, find_violated, shortfall
from sack.core.arrays import Array, Indices
from sack.kernels import in_place
from sack.kernels.linalg import all_finite, copy

UNUSABLE = -1
GIVING_WAY = 150  # Rows of one block, shared evenly among the stages.
CLEARLY_WORSE = 1.1

# The attempts at a solution, each made if the one before finds none. The first gives DAQP the soft rows that held last
# time as hard ones, which it solves many times faster. The last two let ever more kinds of row give way.
HOLDING, WARM, COLD, SOFTENED, LOOSENED = range(5)


class Solution(NamedTuple):
    input_change: Array  # (stages, nu)
    state_change: Array  # (stages + 1, nx and any hidden entries)
    values: Array  # of each row of the table
    free_values: Array  # the same, at the solution with no rows
    multipliers: Array  # of each row: negative at its low, and positive at its high
    violated: Indices  # the rows that it violates,
    violations: Indices  # (1,): and how many they are


class Chosen(NamedTuple):
    slots: Indices  # the chosen rows' indices in the table
    used: Indices  # (1,): how many slots are in use
    taken: Indices  # for each row of the table, 1 if it is among them


@in_place
def gives_way(kind: int, attempt: int) -> bool:
    return kind == SOFT or (attempt == SOFTENED and kind < FIRM) or (attempt == LOOSENED and kind != STRICT)


@in_place
def choose_first(table: Table, solution: Solution, chosen: Chosen, attempt: int) -> int:
    """Start afresh from the solution with no rows. Returns how many were chosen, or UNUSABLE."""
    for slot in range(chosen.used[0]):
        chosen.taken[chosen.slots[slot]] = 0
    chosen.used[0] = 0
    added = choose_more(table, solution, chosen, attempt)
    if added > 0:
        copy(solution.free_values, solution.values)
    for index in range(len(solution.multipliers)):
        if solution.multipliers[index] and not chosen.taken[index]:
            if added > 0 and (table.low[index] > -np.inf or table.high[index] < np.inf):
                _take(chosen, index)
            else:
                solution.multipliers[index] = 0.0
    return chosen.used[0] if added > 0 else added


@in_place
def choose_more(table: Table, solution: Solution, chosen: Chosen, attempt: int) -> int:
    """Choose among the rows that the solution violates. Returns how many. Backstops wait until no other is chosen."""
    if not (all_finite(solution.input_change) and all_finite(solution.state_change)):
        return UNUSABLE
    count = find_violated(table, solution.input_change, solution.state_change, solution.values, solution.violated)
    solution.violations[0], added = count, 0
    for backstops in (False, True):
        start = 0
        while start < count:
            end = start + 1
            while end < count and table.group[solution.violated[end]] == table.group[solution.violated[start]]:
                end += 1
            added += _choose_in_group(table, solution, chosen, solution.violated[start:end], backstops, attempt)
            start = end
        if added:
            break
    return added


@in_place
def _choose_in_group(
    table: Table, solution: Solution, chosen: Chosen, violated: Indices, backstops: bool, attempt: int
) -> int:
    """Take the worst few of one block's violated rows at one stage: as many as there are inputs, and at least two."""
    (stages, nu), giving_way, worst_taken = solution.input_change.shape, 0, 0.0
    for index in violated:
        if chosen.taken[index] and (table.kind[index] == BACKSTOP) == backstops:
            giving_way, worst_taken = giving_way + 1, max(worst_taken, shortfall(table, solution.values, index))
    crowded, most = giving_way >= max(2, GIVING_WAY // stages), max(2, nu)
    for added in range(most):
        worst, worst_by = -1, -np.inf
        for index in violated:
            by = shortfall(table, solution.values, index)
            wanted = not (crowded and gives_way(table.kind[index], attempt) and by <= CLEARLY_WORSE * worst_taken)
            if wanted and not chosen.taken[index] and (table.kind[index] == BACKSTOP) == backstops and by > worst_by:
                worst, worst_by = index, by
        if worst < 0:
            return added
        _take(chosen, worst)
    return most


@in_place
def _take(chosen: Chosen, index: int) -> None:
    chosen.slots[chosen.used[0]], chosen.taken[index] = index, 1
    chosen.used[0] += 1
