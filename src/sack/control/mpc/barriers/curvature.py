"""The second derivatives of concave barriers, in the factored form that `costs.curvature` adds to the Hessian."""

from collections.abc import Callable
from typing import NamedTuple

import casadi
import numpy as np

from sack.core.arrays import Array, Indices


class Concavity(NamedTuple):
    """`roots(stages)` gives a matrix F (stages, any, involved) at each, with F' F the convex part of -h''."""

    barrier: int  # which of the set's scalar barriers
    roots: Callable[[Indices], Array]


def tube_concavities(first: int, jacobians: Array, directions: Array) -> list[Concavity]:
    """Of a corridor: -h'' = 2 J' (I - d d') J, for a point's Jacobian J and the path's direction d.

    In a plane the walls are flat already.
    """

    def concavity(point: int) -> Concavity:
        def roots(stages: Indices) -> Array:
            jacobian, along = jacobians[stages, point], directions[stages, point, None]
            return np.sqrt(2.0) * (jacobian - along.swapaxes(1, 2) @ (along @ jacobian))

        return Concavity(first + point, roots)

    return [concavity(point) for point in range(directions.shape[1])] if directions.shape[2] > 2 else []


def expression_concavities(
    first: int, x: casadi.SX, vector: casadi.SX, involved: Indices, states: Array, scale: Array
) -> list[Concavity]:
    """Of a user's barriers. The convex part is taken in standardised states, so that units do not matter."""
    spread, size = scale[involved], len(involved)

    def concavity(row: int, second: casadi.SX) -> Concavity:
        function = casadi.Function("second", [x], [casadi.densify(second)]).map(len(states))

        def roots(stages: Indices) -> Array:
            matrices = -function(states.T).full().T.reshape(-1, size, size)[stages] * np.outer(spread, spread)
            values, vectors = np.linalg.eigh(np.where(np.isfinite(matrices), matrices, 0.0))
            return np.sqrt(np.maximum(values, 0.0))[:, :, None] * vectors.swapaxes(1, 2) / spread

        return Concavity(row, roots)

    seconds = [casadi.hessian(h, x)[0][involved.tolist(), involved.tolist()] for h in casadi.vertsplit(vector)]
    return [concavity(first + j, second) for j, second in enumerate(seconds) if not second.is_zero()]
