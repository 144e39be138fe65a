"""Solving a plan's QP when many rows bind on a long horizon.

The interior-point method lets every row give way at a price. One that must hold gets a price so high that it gives
way only if it has to. Then the prices are lowered, kind by kind, as in the last attempts that `choice` lists.
"""

import math
import time
from itertools import islice
from typing import NamedTuple

import numpy as np

from sack.control.mpc.solver.choice import COLD, LOOSENED, SOFTENED, WARM, Solution
from sack.control.mpc.solver.interior import SoftBounds, Springs, iterates
from sack.control.mpc.solver.rows import (
    BACKSTOP,
    FIRM,
    FIRM_COST,
    HARD,
    HARD_COST,
    SOFT,
    STRICT,
    Table,
    reads_earlier_state,
)
from sack.core.arrays import Array, Mask

UNYIELDING = 1e6  # The price of a row that must hold, over a soft row's.
MOST_ITERATIONS = 60  # of one attempt


class Result(NamedTuple):
    solved: bool
    iterations: int


class CrowdedSolver:
    """Writes its answer into `solution`, and starts from the multipliers that are there."""

    def __init__(self, table: Table, solution: Solution, springs: Springs, penalty: float, weight: float) -> None:
        self._table, self._solution, self._springs = table, solution, springs
        self._penalty, self._weight = 0.5 * penalty, weight  # The solver minimises half the cost.

    def solve(self, urgency: float, budget: int, deadline: float = math.inf) -> Result:
        """A row that reads x_k-1 slows each iteration, so it is left out until an answer violates it."""
        table, solution, spent = self._table, self._solution, 0
        left_out = reads_earlier_state(table) & (solution.multipliers == 0.0)
        attempts = [WARM, COLD, SOFTENED, *[LOOSENED] * bool((table.kind == FIRM).any())]
        while attempts and spent < budget and time.perf_counter() < deadline:
            with np.errstate(all="ignore"):
                solved, iterations = self._attempt(attempts[0], left_out, urgency, budget - spent, deadline)
            spent += iterations
            violated = solution.violated[: solution.violations[0]]
            if not solved:
                del attempts[0]
            elif left_out[violated].any():
                left_out[violated] = False
            else:
                return Result(True, spent)
        return Result(False, spent)

    def _attempt(self, attempt: int, left_out: Mask, urgency: float, budget: int, deadline: float) -> Result:
        table, multipliers = self._table, self._solution.multipliers
        lows, highs = (np.flatnonzero(np.isfinite(bound) & ~left_out) for bound in (table.low, table.high))
        row, side = np.append(lows, highs), np.repeat([1.0, -1.0], [len(lows), len(highs)])
        price, values = _prices(attempt)[table.kind[row]], np.append(table.low[lows], table.high[highs])
        yielding, weight = price < UNYIELDING, urgency * self._weight * price
        penalty = urgency * self._penalty * price + np.where(yielding, 0.0, weight)
        bounds, too_dear = SoftBounds(row, side, values, penalty, weight, yielding), np.where(yielding, np.inf, penalty)
        self._springs.attach(np.union1d(lows, highs))

        guess = np.clip(-side * multipliers[row], 0.0, 0.5 * bounds.penalty) if attempt == WARM else None
        count, found = 0, iterates(self._springs, bounds, len(multipliers), guess, urgency)
        for count, (reached, answer) in enumerate(islice(found, min(budget, MOST_ITERATIONS)), start=1):
            if answer is not None and not (answer > too_dear).any():
                multipliers[:] = bounds.by_row(-side * answer, len(multipliers))
                return Result(True, count)
            if answer is not None or (reached > 0.1 * too_dear).any():  # The rows that must hold cannot.
                break
            if time.perf_counter() >= deadline:
                break
        return Result(False, count)


def _prices(attempt: int) -> Array:
    """For each kind of row, over a soft one's."""
    last_to_give_way = {SOFTENED: BACKSTOP, LOOSENED: FIRM}.get(attempt, SOFT)
    given = {SOFT: 1.0, HARD: HARD_COST, BACKSTOP: HARD_COST, FIRM: FIRM_COST}
    return np.array([given[kind] if kind <= last_to_give_way else UNYIELDING for kind in range(STRICT + 1)])
