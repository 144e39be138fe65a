"""Inequalities as the solver sees them: the same few rows at every stage, linear in the change to the plan."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices, indices
from sack.kernels import bind, in_place, long_loop
from sack.kernels.linalg import add_scaled, all_finite, dot

TOLERANCE = 1e-7  # On a row, in standard deviations.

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
    """Every row of every stage. With the slopes as in `Rows`, a row is

    low <= inverse_scale (by_state dx_k+1 + by_input du_k + by_previous_state dx_k + by_previous_input du_k-1) <= high
    """

    by_state: Array
    by_input: Array
    by_previous_state: Array
    by_previous_input: Array
    inverse_scale: Array
    low: Array
    high: Array
    slack_unit: Array
    stage: Indices
    kind: Indices

    # For each block of rows:
    starts: Indices  # where it starts, and then where the last ends
    on_states: Indices  # 1 if it bounds something now, and has a slope in the states
    on_inputs: Indices


class RowStack:
    """Stacks blocks of rows into one `table`. This is the only place that knows where a block lies."""

    def __init__(self, kinds: Sequence[Sequence[int]], horizon: int, nx: int, nu: int) -> None:
        """`kinds` has, for each block, the kind of each of its rows at a stage."""
        widths = indices(len(block) for block in kinds)
        starts = indices([0, *np.cumsum(widths) * horizon])
        total, self._horizon = int(starts[-1]), horizon
        self.table = Table(
            by_state=np.zeros((total, nx)),
            by_input=np.zeros((total, nu)),
            by_previous_state=np.zeros((total, nx)),
            by_previous_input=np.zeros((total, nu)),
            inverse_scale=np.ones(total),
            low=np.full(total, -np.inf),
            high=np.full(total, np.inf),
            slack_unit=np.ones(total),
            stage=np.concatenate([np.repeat(indices(range(horizon)), width) for width in widths]),
            kind=np.concatenate([np.tile(indices(block), horizon) for block in kinds]),
            starts=starts,
            on_states=np.zeros_like(widths),
            on_inputs=np.zeros_like(widths),
        )
        # For each row, the same row one stage later. The last stage has itself.
        self.later = indices(range(total)) + np.repeat(widths, np.diff(starts)) * (self.table.stage < horizon - 1)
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
                self.table.on_states[block] = self.table.on_inputs[block] = 0
            self._loaded[block] = rows is not None
        return finite

    def split(self, values: Array) -> list[Array]:
        """Views (horizon, m), one for each block, of an array that has an entry for each row of the table."""
        return [part.reshape(self._horizon, -1) for part in np.split(values, self.table.starts[1:-1])]


@in_place
def _load(table: Table, block: int, rows: Rows) -> bool:
    (horizon, m), first = rows.value.shape, table.starts[block]
    table.on_states[block] = len(rows.by_state) + len(rows.by_previous_state) > 0
    table.on_inputs[block] = len(rows.by_input) + len(rows.by_previous_input) > 0
    finite = all_finite(rows.value)
    for j in range(m):
        low, high, inverse = rows.low[j], rows.high[j], 1.0 / rows.scale[j]
        for k in range(horizon):
            index, value = first + k * m + j, rows.value[k, j]
            table.low[index], table.high[index] = (low - value) * inverse, (high - value) * inverse
            table.inverse_scale[index] = inverse
            if len(rows.slack_unit):
                table.slack_unit[index] = rows.slack_unit[k, j]
    finite &= _copy_slopes(rows.by_state, table.by_state[first:])
    finite &= _copy_slopes(rows.by_input, table.by_input[first:])
    finite &= _copy_slopes(rows.by_previous_state, table.by_previous_state[first:])
    finite &= _copy_slopes(rows.by_previous_input, table.by_previous_input[first:])
    return finite


@long_loop
def _copy_slopes(given: Array, out: Array) -> bool:
    """Returns whether they are finite."""
    source, target = given.flat, out.flat
    for i in range(given.size):
        target[i] = source[i]
    return all_finite(given)


@in_place
def respond(sensitivity: Array, input_change: Array, state_change: Array) -> None:
    """Write the change to the states (horizon + 1, nx) that follows from one to the inputs, given end to end."""
    horizon, nx, n = sensitivity.shape
    for k in range(horizon):
        for i in range(nx):
            state_change[k + 1, i] = dot(sensitivity[k, i], input_change, (k + 1) * (n // horizon))


@in_place
def find_violated(table: Table, input_change: Array, state_change: Array, values: Array, violated: Indices) -> int:
    """Write each row's value under a change to the plan, and list those that are beyond a bound. Returns how many."""
    nx, nu, horizon, count = state_change.shape[1], table.by_input.shape[1], len(state_change) - 1, 0
    for block in range(len(table.on_states)):
        on_states, on_inputs, index = table.on_states[block], table.on_inputs[block], table.starts[block]
        m = (table.starts[block + 1] - index) // horizon if on_states or on_inputs else 0
        for k in range(horizon):
            for _ in range(m):
                value = 0.0
                for i in range(nx if on_states else 0):
                    value += table.by_state[index, i] * state_change[k + 1, i]
                    value += table.by_previous_state[index, i] * state_change[k, i]
                for j in range(nu if on_inputs else 0):
                    value += table.by_input[index, j] * input_change[k * nu + j]
                    if k:
                        value += table.by_previous_input[index, j] * input_change[(k - 1) * nu + j]
                values[index] = value = value * table.inverse_scale[index]
                if not table.low[index] - TOLERANCE <= value <= table.high[index] + TOLERANCE:
                    violated[count] = index
                    count += 1
                index += 1
    return count


@in_place
def condense(table: Table, index: int, sensitivity: Array, out: Array) -> int:
    """One row's coefficients in the planned inputs. Returns how many, from the first, can be other than zero."""
    horizon, nx, n = sensitivity.shape
    nu, k, inverse = n // horizon, table.stage[index], table.inverse_scale[index]
    out[:] = 0.0
    for i in range(nx):
        if table.by_state[index, i]:
            add_scaled(out, inverse * table.by_state[index, i], sensitivity[k, i], (k + 1) * nu)
        if k and table.by_previous_state[index, i]:
            add_scaled(out, inverse * table.by_previous_state[index, i], sensitivity[k - 1, i], k * nu)
    for j in range(nu):
        out[k * nu + j] += inverse * table.by_input[index, j]
        if k:
            out[(k - 1) * nu + j] += inverse * table.by_previous_input[index, j]
    return (k + 1) * nu
