"""The MPC's inequality rows, linearised about the plan. Only those that turn out to matter are ever formed.

Rows are numbered in four blocks, stage by stage within each:

    inputs    low <= u_k <= high
    decay     h(x_k+1) >= (1 - alpha) h(x_k) + L sigma_k     soft
    floor     h(x_k+1) >= 0, for static barriers              hard
    states    low <= x_k+1 <= high                            hard
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sack.arrays import Array, Indices
from sack.jit import in_place
from sack.linalg import add_scaled, dot


class Rows(NamedTuple):
    """What defines the rows. The arrays belong to other parts, which change them in place."""

    inputs: Array  # (N, nu), the plan
    states: Array  # (N + 1, nx)
    sensitivity: Array  # (N, nx, N nu)
    input_limits: Array  # (3, nu): low, high, scale
    state_limits: Array  # (3, nx)
    reads: Indices
    values: Array  # these five are a BarrierSet's
    gradients: Array
    curvatures: Array
    units: Array
    static: NDArray[np.bool_]
    margins: Array  # (N,)
    decay: float  # 1 - alpha


def row_count(rows: Rows) -> int:
    return rows.inputs.size + len(rows.inputs) * (2 * len(rows.units) + rows.states.shape[1])


@in_place
def limits(rows: Rows, low: Array, high: Array) -> None:
    """Each row as low <= (a linear function of the change to the plan) <= high, in standard deviations."""
    (horizon, nu), nx, m = rows.inputs.shape, rows.states.shape[1], len(rows.units)
    decay_at, floor_at, state_at = horizon * nu, horizon * (nu + m), horizon * (nu + 2 * m)
    values, gradients, inputs, states = rows.values, rows.gradients, rows.input_limits, rows.state_limits
    high[decay_at:state_at] = np.inf
    for k in range(horizon):
        for j in range(nu):
            low[k * nu + j] = (inputs[0, j] - rows.inputs[k, j]) / inputs[2, j]
            high[k * nu + j] = (inputs[1, j] - rows.inputs[k, j]) / inputs[2, j]
        margin = rows.margins[k]
        for j in range(m):
            slope = 0.0
            for r in range(gradients.shape[2]):
                slope += gradients[k + 1, j, r] ** 2
            tightening = (np.sqrt(slope) + rows.curvatures[k + 1, j] * margin) * margin
            low[decay_at + k * m + j] = (rows.decay * values[k, j] + tightening - values[k + 1, j]) / rows.units[j]
            low[floor_at + k * m + j] = -values[k + 1, j] / rows.units[j] if rows.static[j] else -np.inf
        for i in range(nx):
            low[state_at + k * nx + i] = (states[0, i] - rows.states[k + 1, i]) / states[2, i]
            high[state_at + k * nx + i] = (states[1, i] - rows.states[k + 1, i]) / states[2, i]


@in_place
def evaluate(rows: Rows, change: Array, moved: Array, out: Array) -> None:
    """Every row's value under a change to the plan. `moved` gets the change to the states."""
    (horizon, nu), nx, m = rows.inputs.shape, rows.states.shape[1], len(rows.units)
    decay_at, floor_at, state_at = horizon * nu, horizon * (nu + m), horizon * (nu + 2 * m)
    gradients, reads = rows.gradients, rows.reads
    for k in range(horizon):
        for j in range(nu):
            out[k * nu + j] = change[k * nu + j] / rows.input_limits[2, j]
        for i in range(nx):
            moved[k + 1, i] = dot(rows.sensitivity[k, i], change, (k + 1) * nu)
            out[state_at + k * nx + i] = moved[k + 1, i] / rows.state_limits[2, i]
        for j in range(m):
            total = 0.0
            for r in range(len(reads)):
                total += gradients[k + 1, j, r] * moved[k + 1, reads[r]]
            total /= rows.units[j]
            out[floor_at + k * m + j] = total
            out[decay_at + k * m + j] = total - (rows.decay * out[floor_at + (k - 1) * m + j] if k else 0.0)


@in_place
def form(rows: Rows, index: int, out: Array) -> int:
    """One row's coefficients. Returns how many of them, from the first, can be other than zero."""
    (horizon, nu), nx, m = rows.inputs.shape, rows.states.shape[1], len(rows.units)
    n, state_at = horizon * nu, horizon * (nu + 2 * m)
    out[:] = 0.0
    if index < n:
        out[index] = 1.0 / rows.input_limits[2, index % nu]
        return index + 1
    if index >= state_at:
        k, i = divmod(index - state_at, nx)
        add_scaled(out, 1.0 / rows.state_limits[2, i], rows.sensitivity[k, i], (k + 1) * nu)
        return (k + 1) * nu
    stage, j = divmod(index - n, m)
    k, unit = stage % horizon, rows.units[j]
    for r, i in enumerate(rows.reads):
        add_scaled(out, rows.gradients[k + 1, j, r] / unit, rows.sensitivity[k, i], (k + 1) * nu)
        if 0 < stage < horizon:
            add_scaled(out, -rows.decay * rows.gradients[k, j, r] / unit, rows.sensitivity[k - 1, i], k * nu)
    return (k + 1) * nu


@in_place
def move_on(rows: Rows, marks: Array) -> None:
    """Give each row the mark of the same row one stage later. The last stage keeps its own."""
    (horizon, nu), nx, m = rows.inputs.shape, rows.states.shape[1], len(rows.units)
    at = 0
    for width in (nu, m, m, nx):
        for index in range(at, at + (horizon - 1) * width):
            marks[index] = marks[index + width]
        at += horizon * width
