"""Inequalities as the solver sees them: the same few rows at every stage, linear in the change to the plan."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices, Mask, indices
from sack.kernels import bind, in_place, long_loop
from sack.kernels.linalg import all_finite

TOLERANCE = 1e-7  # A row that is violated by more, in standard deviations, is handed to the QP solver.
BROKEN = 1e-6  # A hard row that the answer violates by more has not held.

SOFT = 0  # It may give way, at a cost.
HARD = 1  # It gives way only if the hard rows cannot all hold.
BACKSTOP = 2  # It is hard, but other rows mostly imply it, so it is looked at last.
FIRM = 3  # It gives way only if it conflicts with the strict ones.
STRICT = 4  # It never gives way.
HARD_COST, FIRM_COST = 30.0, 1000.0  # When such rows have to give way, their slack costs this many times a soft row's.

NO_SLOPE, _NO_SCALE, _NO_UNIT = np.zeros((0, 0, 0)), np.zeros(0), np.zeros((0, 0))


class Rows(NamedTuple):
    """low <= value <= high, for m rows at each stage. Stage k applies the input u_k and reaches the state x_k+1.

    The slopes say how `value` changes with the plan. One that is left out is zero.
    """

    value: Array  # (stages, m), on the plan as it is
    by_state: Array = NO_SLOPE  # (stages, m, nx), in x_k+1
    by_input: Array = NO_SLOPE  # (stages, m, nu), in u_k
    low: Any = 0.0  # (m,). A user's limit may give one number.
    high: Any = np.inf
    by_previous_state: Array = NO_SLOPE  # in x_k. The present state cannot be changed, so stage 0's does not count.
    by_previous_input: Array = NO_SLOPE  # in u_k-1, likewise

    # The rest is for the built-in limits.
    scale: Array = _NO_SCALE  # (m,): the change in `value` that counts as one standard deviation
    slack_unit: Array = _NO_UNIT  # (stages, m): the change in `value` that `Step.slack` reports as 1. By default, 1.
    by_earlier_state: Array = NO_SLOPE  # in x_k-1
    first_stage: int = 0  # `value` has a row for each stage from this one on, and may end before the plan does.


class Table(NamedTuple):
    """Every row of every stage. A row is

    low <= inverse_scale (the sum of each slope of `Rows` times the change in its state or input) <= high
    """

    by_state: Array
    by_input: Array
    by_previous_state: Array
    by_previous_input: Array
    by_earlier_state: Array
    inverse_scale: Array
    low: Array
    high: Array
    slack_unit: Array
    stage: Indices
    kind: Indices
    group: Indices  # The rows of one block at one stage share a number.

    # For each block of rows:
    starts: Indices  # where it starts, and then where the last ends
    reach: Indices  # (blocks, 5): the first stage that it bounds now, the one after its last, and the flags below


_FIRST, _END, _ON_STATES, _ON_INPUTS, _ON_EARLIER = range(5)  # The flags say which slopes a block has.


class RowStack:
    """Stacks blocks of rows into one `table`. This is the only place that knows where a block lies."""

    def __init__(self, kinds: Sequence[Sequence[int]], stages: int, nx: int, nu: int) -> None:
        """`kinds` has, for each block, the kind of each of its rows at a stage."""
        widths = indices(len(block) for block in kinds)
        starts = indices([0, *np.cumsum(widths) * stages])
        total, self._stages = int(starts[-1]), stages
        self.table = Table(
            by_state=np.zeros((total, nx)),
            by_input=np.zeros((total, nu)),
            by_previous_state=np.zeros((total, nx)),
            by_previous_input=np.zeros((total, nu)),
            by_earlier_state=np.zeros((total, nx)),
            inverse_scale=np.ones(total),
            low=np.full(total, -np.inf),
            high=np.full(total, np.inf),
            slack_unit=np.ones(total),
            stage=np.concatenate([np.repeat(indices(range(stages)), width) for width in widths]),
            kind=np.concatenate([np.tile(indices(block), stages) for block in kinds]),
            group=np.repeat(indices(range(stages * len(widths))), np.repeat(widths, stages)),
            starts=starts,
            reach=np.zeros((len(widths), 5), np.int64),
        )
        # For each row, the same row one stage later. The last stage has itself.
        self.later = indices(range(total)) + np.repeat(widths, np.diff(starts)) * (self.table.stage < stages - 1)
        self._loaded = [False] * len(widths)
        example = Rows(np.zeros((0, 0)), low=np.zeros(0), high=np.zeros(0))
        self._load = bind(_load, self.table, then=(0, example))

    def load(self, blocks: Sequence[Rows | None]) -> bool:
        """Take each block's rows, or None for a block that bounds nothing now. Returns whether all are finite."""
        finite = True
        for block, rows in enumerate(blocks):
            if rows is not None:
                finite &= self._load(block, rows)
            elif self._loaded[block]:
                self.split(self.table.low)[block][:], self.split(self.table.high)[block][:] = -np.inf, np.inf
                self.table.reach[block] = 0
            self._loaded[block] = rows is not None
        return finite

    def split(self, values: Array) -> list[Array]:
        """Views (stages, m), one for each block, of an array that has an entry for each row of the table."""
        return [part.reshape(self._stages, -1) for part in np.split(values, self.table.starts[1:-1])]


def reads_earlier_state(table: Table) -> Mask:
    """For each row, whether its block has slopes in x_k-1."""
    return np.repeat(table.reach[:, _ON_EARLIER] > 0, np.diff(table.starts))


@in_place
def _load(table: Table, block: int, rows: Rows) -> bool:
    (stages, m), reach = rows.value.shape, table.reach[block]
    first = table.starts[block] + rows.first_stage * m
    reach[_FIRST], reach[_END] = rows.first_stage, rows.first_stage + stages
    reach[_ON_STATES] = len(rows.by_state) + len(rows.by_previous_state) > 0
    reach[_ON_INPUTS] = len(rows.by_input) + len(rows.by_previous_input) > 0
    reach[_ON_EARLIER] = len(rows.by_earlier_state) > 0
    finite = all_finite(rows.value)
    for j in range(m):
        low, high, inverse = rows.low[j], rows.high[j], 1.0 / rows.scale[j]
        for k in range(stages):
            index, value = first + k * m + j, rows.value[k, j]
            table.low[index], table.high[index] = (low - value) * inverse, (high - value) * inverse
            table.inverse_scale[index] = inverse
            if len(rows.slack_unit):
                table.slack_unit[index] = rows.slack_unit[k, j]
    finite &= _copy_slopes(rows.by_state, table.by_state[first:])
    finite &= _copy_slopes(rows.by_input, table.by_input[first:])
    finite &= _copy_slopes(rows.by_previous_state, table.by_previous_state[first:])
    finite &= _copy_slopes(rows.by_previous_input, table.by_previous_input[first:])
    finite &= _copy_slopes(rows.by_earlier_state, table.by_earlier_state[first:])
    return finite


@long_loop
def _copy_slopes(given: Array, out: Array) -> bool:
    """Returns whether they are finite."""
    source, target = given.flat, out.flat
    for i in range(given.size):
        target[i] = source[i]
    return all_finite(given)


@in_place
def find_violated(table: Table, input_change: Array, state_change: Array, values: Array, violated: Indices) -> int:
    """Write each row's value under a change to the plan, and list those that are beyond a bound. Returns how many."""
    nx, (stages, nu), count = table.by_state.shape[1], input_change.shape, 0
    for block in range(len(table.reach)):
        reach, m = table.reach[block], (table.starts[block + 1] - table.starts[block]) // stages
        on_states, on_inputs, on_earlier = reach[_ON_STATES], reach[_ON_INPUTS], reach[_ON_EARLIER]
        index = table.starts[block] + reach[_FIRST] * m
        for k in range(reach[_FIRST], reach[_END]):
            for _ in range(m):
                value = 0.0
                for i in range(nx if on_states else 0):
                    value += table.by_state[index, i] * state_change[k + 1, i]
                    value += table.by_previous_state[index, i] * state_change[k, i]
                for i in range(nx if on_earlier and k else 0):
                    value += table.by_earlier_state[index, i] * state_change[k - 1, i]
                for j in range(nu if on_inputs else 0):
                    value += table.by_input[index, j] * input_change[k, j]
                    if k:
                        value += table.by_previous_input[index, j] * input_change[k - 1, j]
                values[index] = value = value * table.inverse_scale[index]
                if not table.low[index] - TOLERANCE <= value <= table.high[index] + TOLERANCE:
                    violated[count] = index
                    count += 1
                index += 1
    return count


@in_place
def shortfall(table: Table, values: Array, index: int) -> float:
    """How far a row is beyond its bounds, in standard deviations. It is negative within them."""
    return max(table.low[index] - values[index], values[index] - table.high[index])
