"""Inequalities as the solver sees them: the same few rows at every stage, linear in the change to the plan."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices
from sack.kernels import bind, in_place
from sack.kernels.linalg import add_scaled, dot

SOFT = 0  # It may give way, at a cost.
HARD = 1  # It gives way only if the hard rows cannot all hold.
BACKSTOP = 2  # It is hard, but other rows mostly imply it, so it is looked at last.
STRICT = 3  # It never gives way.

NO_SLOPE, _NO_SCALE, _NO_UNIT = np.zeros((0, 0, 0)), np.zeros(0), np.zeros((0, 0))


class Rows(NamedTuple):
    """low <= value <= high, for m rows at each stage. Stage k applies the input u_k and reaches the state x_k+1.

    The slopes say how `value` changes with the plan. One that is left out is zero.
    """

    value: Array  # (horizon, m), on the plan as it is
    by_state: Array = NO_SLOPE  # (horizon, m, nx), in x_k+1
    by_input: Array = NO_SLOPE  # (horizon, m, nu), in u_k
    low: Any = 0.0  # (m,). A user's limit may give one number.
    high: Any = np.inf
    by_previous_state: Array = NO_SLOPE  # in x_k. The present state cannot be changed, so stage 0's does not count.
    by_previous_input: Array = NO_SLOPE  # in u_k-1, likewise

    # The rest is for the built-in limits.
    scale: Array = _NO_SCALE  # (m,): the change in `value` that counts as one standard deviation
    slack_unit: Array = _NO_UNIT  # (horizon, m): the change in `value` that `Step.slack` reports as 1. By default, 1.


class Table(NamedTuple):
    """Every row of every stage, in standard deviations, as low <= slopes @ [dx_k; du_k-1; dx_k+1; du_k] <= high."""

    slopes: Array
    low: Array
    high: Array
    slack_factor: Array  # turns a shortfall into the units of `Step.slack`
    stage: Indices
    kind: Indices


class RowStack:
    """Stacks blocks of rows into one `table`. This is the only place that knows where a block lies."""

    def __init__(self, kinds: Sequence[Sequence[int]], horizon: int, nx: int, nu: int) -> None:
        """`kinds` has, for each block, the kind of each of its rows at a stage."""
        widths = [len(block) for block in kinds]
        ends = np.cumsum([0, *widths]) * horizon
        total, self._horizon = int(ends[-1]), horizon
        self._blocks = [slice(int(ends[i]), int(ends[i + 1])) for i in range(len(widths))]
        self.table = Table(
            slopes=np.zeros((total, 2 * (nx + nu))),
            low=np.full(total, -np.inf),
            high=np.full(total, np.inf),
            slack_factor=np.ones(total),
            stage=np.concatenate([np.repeat(np.arange(horizon, dtype=np.int64), width) for width in widths]),
            kind=np.concatenate([np.tile(np.array(block, dtype=np.int64), horizon) for block in kinds]),
        )
        # For each row, the same row one stage later. The last stage has itself.
        stride = np.repeat(np.array(widths, dtype=np.int64), np.diff(ends))
        self.later: Indices = np.arange(total, dtype=np.int64) + stride * (self.table.stage < horizon - 1)
        self._idle = [True] * len(widths)
        example = Rows(np.zeros((0, 0)), low=np.zeros(0), high=np.zeros(0))
        self._load = bind(_load, self.table, nx, nu, then=(0, example))

    def load(self, blocks: Sequence[Rows | None]) -> bool:
        """Take each block's rows, or None for a block that bounds nothing now. Returns whether all are finite."""
        finite = True
        for number, rows in enumerate(blocks):
            if rows is not None:
                finite &= self._load(self._blocks[number].start, rows)
            elif not self._idle[number]:
                self.table.low[self._blocks[number]], self.table.high[self._blocks[number]] = -np.inf, np.inf
            self._idle[number] = rows is None
        return finite

    def split(self, values: Array) -> list[Array]:
        """Views (horizon, m), one for each block, of an array that has an entry for each row of the table."""
        return [values[block].reshape(self._horizon, -1) for block in self._blocks]


@in_place
def _load(table: Table, nx: int, nu: int, first: int, rows: Rows) -> bool:
    (horizon, m), finite = rows.value.shape, True
    for j in range(m):
        low, high, inverse = rows.low[j], rows.high[j], 1.0 / rows.scale[j]
        for k in range(horizon):
            index, value = first + k * m + j, rows.value[k, j]
            table.low[index], table.high[index] = (low - value) * inverse, (high - value) * inverse
            table.slack_factor[index] = rows.scale[j] / (rows.slack_unit[k, j] if len(rows.slack_unit) else 1.0)
            finite &= abs(value) < np.inf
        if low > -np.inf or high < np.inf:
            finite &= _load_slopes(table.slopes, first, 0, rows.by_previous_state, j, inverse)
            finite &= _load_slopes(table.slopes, first, nx, rows.by_previous_input, j, inverse)
            finite &= _load_slopes(table.slopes, first, nx + nu, rows.by_state, j, inverse)
            finite &= _load_slopes(table.slopes, first, 2 * nx + nu, rows.by_input, j, inverse)
    return finite


@in_place
def _load_slopes(slopes: Array, first: int, column: int, given: Array, j: int, factor: float) -> bool:
    """Copy row j of each stage. Returns whether it is finite."""
    (horizon, m, width), finite = given.shape, True
    for k in range(horizon):
        for i in range(width):
            slopes[first + k * m + j, column + i] = factor * given[k, j, i]
            finite &= abs(given[k, j, i]) < np.inf
    return finite


@in_place
def is_bounded(table: Table, index: int) -> bool:
    return table.low[index] > -np.inf or table.high[index] < np.inf


@in_place
def evaluate(table: Table, sensitivity: Array, change: Array, moves: Array, out: Array) -> None:
    """Every bounded row's value under a change to the inputs. `moves` gets each [dx_k; du_k-1], end to end."""
    horizon, nx, n = sensitivity.shape
    nu = n // horizon
    for k in range(horizon):
        for i in range(nx):
            moves[(k + 1) * (nx + nu) + i] = dot(sensitivity[k, i], change, (k + 1) * nu)
        for j in range(nu):
            moves[(k + 1) * (nx + nu) + nx + j] = change[k * nu + j]
    for index in range(len(out)):
        out[index] = 0.0
        if is_bounded(table, index):
            out[index] = dot(table.slopes[index], moves[table.stage[index] * (nx + nu) :], 2 * (nx + nu))


@in_place
def condense(table: Table, index: int, sensitivity: Array, out: Array) -> int:
    """One row's coefficients in the planned inputs. Returns how many, from the first, can be other than zero."""
    horizon, nx, n = sensitivity.shape
    nu, k, slopes = n // horizon, table.stage[index], table.slopes[index]
    out[:] = 0.0
    for i in range(nx):
        if slopes[nx + nu + i]:
            add_scaled(out, slopes[nx + nu + i], sensitivity[k, i], (k + 1) * nu)
        if k and slopes[i]:
            add_scaled(out, slopes[i], sensitivity[k - 1, i], k * nu)
    for j in range(nu):
        out[k * nu + j] += slopes[2 * nx + nu + j]
        if k:
            out[(k - 1) * nu + j] += slopes[nx + j]
    return (k + 1) * nu
