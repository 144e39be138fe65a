"""Solving a plan's QP with DAQP.

A subclass writes the change to the plan as (the best one with no rows) + T w, with T such that the cost grows by
|w|^2 / 2. The QP is then to find the shortest w that keeps the rows. Often w = 0 does, and DAQP is not needed.

A soft row may give way by s >= 0 at a cost of penalty s + weight s^2. The linear term makes s exactly zero unless
holding the row would take a multiplier above `penalty`, and that bounds the row's pull on the input.

A subclass may hand a QP with many rows over to `crowded`.
No solver's word is taken for the result. The status comes from the value of every row under the answer.
"""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import daqp
import numpy as np

from sack.control import step
from sack.control.mpc.plan import Prediction
from sack.control.mpc.solver.choice import (
    COLD,
    HOLDING,
    LOOSENED,
    SOFTENED,
    UNUSABLE,
    WARM,
    Chosen,
    Solution,
    choose_first,
    choose_more,
    gives_way,
)
from sack.control.mpc.solver.objective import Objective
from sack.control.mpc.solver.rows import (
    BROKEN,
    FIRM,
    FIRM_COST,
    HARD_COST,
    SOFT,
    STRICT,
    Rows,
    RowStack,
    Table,
    shortfall,
)
from sack.core.arrays import Array, Indices
from sack.kernels import bind, in_place
from sack.kernels.linalg import dot, rescale

MAX_ROUNDS = 100
NO_EFFECT = 1e-6  # If one standard deviation of the inputs moves a row by less than this many, it is beyond them.
SHORTEST = 1e-3  # A row that is shorter in w is stretched to this length. DAQP takes a very short row for no row.
STIFFEST = 1e9  # The most weight on the slack of a row of unit length. With more, DAQP finds its rows singular.
USELESS = 1e-3  # An answer that violates a strict row by more, in standard deviations, is no answer.
# Setting up a round cannot be interrupted, and DAQP then looks at the clock only every 32 iterations. So a round needs
# this many times the last one's setup, and DAQP is told to stop one setup early.
SETTING_UP = 3.0
_FIRST_CAPACITY = 64
_DAQP_INFEASIBLE, _DAQP_ITERATION_LIMIT, _DAQP_TIME_LIMIT, _DAQP_NOT_TAKEN, _DAQP_INFINITY = -1, -4, -7, 0, 1e30
_DAQP_AT_UPPER, _DAQP_AT_LOWER, _DAQP_SOFT = 1, 3, 8


class QpSettings(NamedTuple):
    slack_penalty: float
    slack_weight: float
    iterations: int  # DAQP's, over all its calls in one solve


class Whitened(NamedTuple):
    """The chosen rows as DAQP gets them, one a slot."""

    rows: Array  # (capacity, size of w)
    effect: Array  # of one standard deviation of the inputs on each
    stretch: Array  # the factor on each. It is zero for one that is beyond the inputs, which DAQP does not get.
    low: Array
    high: Array
    inverse_weight: Array
    penalty: Array
    sense: Any

    @classmethod
    def zeros(cls, capacity: int, size: int) -> "Whitened":
        effect, stretch, low, high, inverse_weight, penalty = np.zeros((6, capacity))
        sense = np.zeros(capacity, np.int32)
        return cls(np.zeros((capacity, size)), effect, stretch, low, high, inverse_weight, penalty, sense)


class RowQP(ABC):
    """Minimises an objective over a stack of rows.

    After a solve, `input_change` (stages, nu) and `state_change` (stages + 1, size) hold the answer. The next solve
    starts from `multipliers`, which has an entry for each row of `stack`.
    """

    def __init__(
        self, kinds: Sequence[Sequence[int]], stages: int, nx: int, size: int, nu: int, settings: QpSettings
    ) -> None:
        """`size` is that of the model's state: nx, and any hidden entries."""
        self.stack, self.settings = RowStack(kinds, stages, nx, nu), settings
        table, total = self.stack.table, len(self.stack.table.low)
        self.solution = solution = Solution(
            input_change=np.zeros((stages, nu)),
            state_change=np.zeros((stages + 1, size)),
            values=np.zeros(total),
            free_values=np.zeros(total),
            multipliers=np.zeros(total),
            violated=np.zeros(total, np.int64),
            violations=np.zeros(1, np.int64),
        )
        self.input_change, self.state_change, self.multipliers = *solution[:2], solution.multipliers
        self._chosen = chosen = Chosen(np.zeros(total, np.int64), np.zeros(1, np.int64), np.zeros(total, np.int64))
        self._whitened, self._identity = Whitened.zeros(_FIRST_CAPACITY, stages * nu), np.eye(stages * nu)
        self.iterations = 0  # DAQP's, since this was last set to zero. Each row that it takes in costs one too.
        self.deadline = math.inf  # on the clock of `time.perf_counter`
        self._solvers: dict[int, Any] = {}  # by their number of rows
        fixed = (table, solution, chosen)
        self._choose_first = bind(choose_first, *fixed, HOLDING)
        self._take_answer = bind(_take_answer, *fixed, then=(self._whitened.stretch, np.zeros(0), WARM))
        self._pack = bind(_pack, *fixed, then=(self._whitened, 0, WARM, 0.0, 0.0))
        self._held_too_dearly = bind(_held_too_dearly, *fixed, then=(self._whitened.sense, 0.0))
        self._judge = bind(_judge, *fixed, then=(self._whitened.stretch,))

    @abstractmethod
    def minimise(self, prediction: Prediction, objective: Objective, rows: Sequence[Rows | None]) -> tuple[str, float]:
        """Returns the status, and the largest slack."""

    @abstractmethod
    def _whiten(self, slots: Indices, rows: Array, effects: Array) -> None:
        """For these rows of the table, write the coefficients in w, and the `effect` as `Whitened` has it."""

    @abstractmethod
    def _move(self, w: Array) -> None:
        """Write the `input_change` and the `state_change` at w."""

    def time_left(self) -> float:
        return self.deadline - time.perf_counter()

    def is_no_worse(self) -> bool:
        """Whether the answer so far violates no row by more than the plan as it is violates its worst."""
        table, values = self.stack.table, self.solution.values
        return bool(
            np.maximum(table.low - values, values - table.high).max()
            <= max(np.maximum(table.low, -table.high).max(), 0.0)
        )

    def _keep_rows(self, rows: Sequence[Rows | None], urgency: float) -> tuple[str, float]:
        """Go on from the solution with no rows, which is in place. `urgency` multiplies the cost of slack."""
        finite = self.stack.load(rows)
        pending = self._choose_first() if finite else UNUSABLE
        if not pending:
            return step.OK, 0.0
        settings, attempt, ready = self.settings, HOLDING, 0
        budget, costs = settings.iterations, (urgency * settings.slack_penalty, urgency * settings.slack_weight)
        setup_seconds = 0.0  # of the last round
        for _ in range(MAX_ROUNDS):
            if pending == UNUSABLE or attempt > LOOSENED:
                return step.SOLVER_FAILED, 0.0
            began = time.perf_counter()
            if self.deadline - began <= SETTING_UP * setup_seconds:
                return self._out_of_time()
            outcome = self._hand_over(ready + pending, settings.iterations - budget, urgency)
            if outcome is not None:
                return outcome
            self._prepare(ready, ready + pending)
            size, ready = self._pack(self._whitened, ready, attempt, *costs), ready + pending
            solver = self._load_daqp(size)
            setup_seconds = time.perf_counter() - began
            w, _, flag, info = _solve(solver, max(budget, 1), self.time_left() - setup_seconds)
            budget, self.iterations = budget - info["iterations"], self.iterations + info["iterations"] + ready
            if flag == _DAQP_TIME_LIMIT:
                return self._out_of_time()
            if flag == _DAQP_ITERATION_LIMIT:
                break
            if flag <= 0:  # A cold start would only find the same rows infeasible again.
                attempt, pending = SOFTENED if (flag, attempt) == (_DAQP_INFEASIBLE, WARM) else attempt + 1, 0
                continue
            self._move(w)
            pending = self._take_answer(self._whitened.stretch, info["lam"], attempt)
            if pending or (attempt == HOLDING and self._held_too_dearly(self._whitened.sense, costs[0])):
                continue
            slack, broken, asked_for, useless = self._judge(self._whitened.stretch)
            if useless or (asked_for and attempt <= WARM):  # DAQP did not keep what it was given.
                attempt += 1
                continue
            return status_of(slack, broken), slack
        return step.ITERATION_LIMIT, 0.0

    def _out_of_time(self) -> tuple[str, float]:
        """What is left of the step's time, if any, is too little to use."""
        self.deadline = -math.inf
        return step.ITERATION_LIMIT, 0.0

    def _hand_over(self, chosen: int, spent: int, urgency: float) -> tuple[str, float] | None:
        """Another solver's outcome, if DAQP would be too slow with so many rows. It has `spent` some iterations."""
        return None

    def _prepare(self, first: int, end: int) -> None:
        """Whiten the rows that were chosen last, with more room if they need it."""
        if end > len(self._whitened.rows):
            smaller, self._whitened = self._whitened, Whitened.zeros(1 << (end - 1).bit_length(), len(self._identity))
            for old, new in zip(smaller, self._whitened, strict=True):
                new[:first] = old[:first]
            self._solvers.clear()
        self._whiten(self._chosen.slots[first:end], self._whitened.rows[first:end], self._whitened.effect[first:end])

    def _load_daqp(self, size: int) -> Any:
        """None if DAQP refuses the rows. A workspace has a fixed size, so one is kept for each that has occurred."""
        if size not in self._solvers:
            solver, free, given = daqp.Model(), np.full(size, _DAQP_INFINITY), self._whitened
            soft = np.full(size, _DAQP_SOFT, np.int32)  # so that DAQP leaves room for any row to be soft
            solver.setup(self._identity, None, np.ones_like(given.rows[:size]), free, -free, soft)
            solver.settings = {"primal_tol": 1e-9}
            rows = (given.rows[:size], given.high[:size], given.low[:size], given.sense[:size])
            self._solvers[size] = solver, rows, given.inverse_weight[:size], given.penalty[:size]
        solver, rows, inverse_weight, penalty = self._solvers[size]
        if solver.update(None, None, *rows) < 0:
            return None
        solver.soft_weights(inverse_weight, inverse_weight, penalty, penalty)
        return solver


def _solve(solver: Any, iterations: int, seconds: float) -> Any:
    if solver is None:
        return None, None, _DAQP_NOT_TAKEN, {"iterations": 0}
    time_limit = 0.0 if seconds == math.inf else max(seconds, 1e-9)  # To DAQP, 0 is no limit.
    solver.settings = {"iter_limit": iterations, "time_limit": time_limit}
    return solver.solve()


def status_of(slack: float, broken: bool) -> str:
    return step.INFEASIBLE if broken else step.RELAXED if slack else step.OK


@in_place
def _pack(
    table: Table,
    solution: Solution,
    chosen: Chosen,
    out: Whitened,
    ready: int,
    attempt: int,
    penalty: float,
    weight: float,
) -> int:
    """Scale the rows from slot `ready` on, say how firm each row is, and pad them to a usual number. Returns that."""
    used, n, warm = chosen.used[0], out.rows.shape[1], attempt != COLD and attempt != LOOSENED
    any_gave_way = False
    for index in chosen.slots[:used]:
        any_gave_way |= table.kind[index] == SOFT and abs(solution.multipliers[index]) >= 0.5 * penalty
    for slot in range(used):
        index, row = chosen.slots[slot], out.rows[slot]
        squared = dot(row, row, n)
        if slot >= ready:
            out.stretch[slot] = stretch = max(SHORTEST / np.sqrt(squared), 1.0) if out.effect[slot] > NO_EFFECT else 0.0
            rescale(row, stretch, n)
            squared *= stretch**2
            out.low[slot] = max(stretch * (table.low[index] - solution.free_values[index]), -_DAQP_INFINITY)
            out.high[slot] = min(stretch * (table.high[index] - solution.free_values[index]), _DAQP_INFINITY)
        kind, stretch, multiplier = table.kind[index], out.stretch[slot], solution.multipliers[index]
        if not stretch:
            _idle(out, slot)
            continue
        factor = 1.0 if kind == SOFT else FIRM_COST if kind == FIRM else HARD_COST
        out.inverse_weight[slot] = max(stretch**2 / (factor * weight), squared / STIFFEST)
        out.penalty[slot] = 0.5 * factor * penalty / stretch
        soft, gave_way = gives_way(kind, attempt), abs(multiplier) >= 0.5 * factor * penalty
        if attempt == HOLDING and not gave_way and (multiplier or not any_gave_way):
            soft = False
        out.sense[slot] = _DAQP_SOFT if soft else 0
        if not warm or (soft and not gave_way):  # DAQP takes a soft row that starts active for one that gives way.
            continue
        if multiplier < 0.0 and out.low[slot] > -_DAQP_INFINITY:
            out.sense[slot] += _DAQP_AT_LOWER
        elif multiplier > 0.0 and out.high[slot] < _DAQP_INFINITY:
            out.sense[slot] += _DAQP_AT_UPPER
    size = 4
    while size < used:
        size += size if size < 32 else 32 if size < 256 else size
    for slot in range(used, size):
        _idle(out, slot)
    return size


@in_place
def _idle(out: Whitened, slot: int) -> None:
    out.rows[slot] = 0.0
    out.low[slot], out.high[slot], out.sense[slot] = -_DAQP_INFINITY, _DAQP_INFINITY, 0
    out.inverse_weight[slot], out.penalty[slot] = 1.0, 0.0


@in_place
def _take_answer(
    table: Table, solution: Solution, chosen: Chosen, stretch: Array, multipliers: Array, attempt: int
) -> int:
    """Take DAQP's multipliers, and choose among the rows that its answer violates. Returns how many."""
    for slot in range(chosen.used[0]):
        solution.multipliers[chosen.slots[slot]] = stretch[slot] * multipliers[slot]
    return choose_more(table, solution, chosen, attempt)


@in_place
def _held_too_dearly(table: Table, solution: Solution, chosen: Chosen, sense: Any, penalty: float) -> bool:
    """Whether a soft row that DAQP got as a hard one took a multiplier at which it should have given way."""
    found = False
    for slot, index in enumerate(chosen.slots[: chosen.used[0]]):
        held = table.kind[index] == SOFT and not sense[slot] & _DAQP_SOFT
        found |= held and abs(solution.multipliers[index]) > 0.5 * penalty
    return found


@in_place
def _judge(table: Table, solution: Solution, chosen: Chosen, stretch: Array) -> tuple[float, bool, bool, bool]:
    """Returns by how much the worst soft row gives way, and whether each of these is broken:

    any other row; one of those that DAQP was given; and a strict row, beyond use.
    """
    slack, broken, asked_for, useless = 0.0, False, False, False
    for index in solution.violated[: solution.violations[0]]:
        by = shortfall(table, solution.values, index)
        if table.kind[index] == SOFT:
            slack = max(slack, by / (table.inverse_scale[index] * table.slack_unit[index]))
        else:
            broken |= not by <= BROKEN
            useless |= table.kind[index] == STRICT and not by <= USELESS
    for slot in range(min(chosen.used[0], len(stretch)) if broken else 0):
        index = chosen.slots[slot]
        asked_for |= (
            table.kind[index] != SOFT and stretch[slot] > 0 and shortfall(table, solution.values, index) > BROKEN
        )
    return slack, broken, asked_for, useless
