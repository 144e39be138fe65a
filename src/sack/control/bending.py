"""The curvature that concave barriers add to the Lagrangian's Hessian.

A linearised speed limit or tube is a flat wall, along which the plan can slide at no cost. Without this term, the plan
overshoots along the wall one way and then the other, and the input chatters. The term moves no fixed point of the SQP:

    the sum over stages k and barriers j of  multiplier_kj S_k' (the convex part of -h_j'')(x_k) S_k

S_k is the sensitivity of x_k to the planned inputs, and the multipliers are those of the last solve.
"""

from collections.abc import Callable, Sequence

import casadi
import numpy as np

from sack.arrays import Array, Indices
from sack.control.rows import Rows

# A barrier's row, and a function from some stages to a matrix F (stages, any, reads) at each, with F' F = -h''.
Bend = tuple[int, Callable[[Indices], Array]]


def add_bending(rows: Rows, bends: Sequence[Bend], multipliers: Array, hessian: Array) -> None:
    """Add the term to `hessian`. A row that binds has a negative multiplier."""
    n, m = rows.inputs.size, len(rows.units)
    on_barriers = multipliers[n : n + 2 * len(rows.inputs) * m]
    if not np.count_nonzero(on_barriers):
        return
    decay, floor = -on_barriers.reshape(2, -1, m)
    weights = decay + floor
    weights[:-1] -= rows.decay * decay[1:]  # h(x_k) is also on the other side of the next decay row.
    with np.errstate(all="ignore"):  # The QP refuses a Hessian that has overflowed.
        for row, factors in bends:
            stages = np.flatnonzero(weights[:, row] > 0.0)
            if len(stages):
                roots = np.sqrt(weights[stages, row] / rows.units[row])[:, None, None]
                root = (roots * factors(stages + 1) @ rows.sensitivity[stages[:, None], rows.reads]).reshape(-1, n)
                hessian += root.T @ root


def tube_bends(first: int, jacobians: Array, directions: Array) -> list[Bend]:
    """Of a corridor: -h'' = 2 J' (I - d d') J, for a point's Jacobian J and the path's direction d.

    In a plane the walls are flat already.
    """

    def bend(point: int) -> Bend:
        def factors(stages: Indices) -> Array:
            jacobian, along = jacobians[stages, point], directions[stages, point, None]
            return np.sqrt(2.0) * (jacobian - along.swapaxes(1, 2) @ (along @ jacobian))

        return first + point, factors

    return [bend(point) for point in range(directions.shape[1])] if directions.shape[2] > 2 else []


def expression_bends(
    first: int, x: casadi.SX, vector: casadi.SX, reads: Indices, states: Array, scale: Array
) -> list[Bend]:
    """Of a user's barriers. The convex part is taken in standardised states, so that units do not matter."""
    spread, size = scale[reads], len(reads)

    def bend(row: int, second: casadi.SX) -> Bend:
        function = casadi.Function("bend", [x], [casadi.densify(second)]).map(len(states))

        def factors(stages: Indices) -> Array:
            matrices = -function(states.T).full().T.reshape(-1, size, size)[stages] * np.outer(spread, spread)
            values, vectors = np.linalg.eigh(np.where(np.isfinite(matrices), matrices, 0.0))
            return np.sqrt(np.maximum(values, 0.0))[:, :, None] * vectors.swapaxes(1, 2) / spread

        return row, factors

    seconds = [casadi.hessian(h, x)[0][reads.tolist(), reads.tolist()] for h in casadi.vertsplit(vector)]
    return [bend(first + j, second) for j, second in enumerate(seconds) if not second.is_zero()]
