"""The solves of the interior-point method, through the Riccati pass. `interior.Springs` says what they must do."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sack.control.mpc.solver.rows import Table, reads_earlier_state
from sack.core.arrays import Array, Indices


class Passes(NamedTuple):
    """What `StagewiseQP` lends to its springs. Each works with the law that `backward` wrote last."""

    backward: Callable[[Array], bool]  # with more curvature, (stages, size of y, size of y)
    gradient_in_w: Callable[[Array, Array], None]  # writes the first, from a gradient in each y
    whiten: Callable[[Indices], Array]  # gives the coefficients in w of some rows of the table
    move: Callable[[Array], Array]  # writes the change to the plan at w, and gives every row's value there


class StagewiseSprings:
    """Their work is linear in the horizon.

    A row is a function of its own stage's y, unless it reads x_k-1 too. Those few are added by Woodbury's identity.
    """

    def __init__(self, table: Table, dynamics: Array, gaps: Array, passes: Passes) -> None:
        self._table, self._dynamics, self._gaps, self._passes = table, dynamics, gaps, passes
        self._at_rest = np.zeros(len(gaps) * table.by_input.shape[1])

    def attach(self, rows: Indices) -> None:
        table, dynamics, gaps = self._table, self._dynamics, self._gaps
        (stages, size), nx, nu = gaps.shape, table.by_state.shape[1], table.by_input.shape[1]
        long = reads_earlier_state(table)[rows]
        self._long = rows[long]
        self._rows, real = _by_stage(rows[~long], table.stage, stages)
        by_state, scale = table.by_state[self._rows], table.inverse_scale[self._rows] * real
        self._in_y = by_state @ dynamics[:, :nx]
        self._in_y[:, :, :nx] += table.by_previous_state[self._rows]
        self._in_y[:, :, size : size + nu] += table.by_input[self._rows]
        self._in_y[:, :, size + nu : size + 2 * nu] += table.by_previous_input[self._rows]
        self._in_y *= scale[:, :, None]
        self._constant = np.einsum("kji,ki->kj", by_state, gaps[:, :nx]) * scale

    def factor(self, stiffness: Array) -> bool:
        own = stiffness[self._rows]
        self._pull = own * self._constant
        if not self._passes.backward((self._in_y * own[:, :, None]).swapaxes(1, 2) @ self._in_y):
            return False
        if len(self._long):
            self._long_in_w, self._long_give = self._passes.whiten(self._long), 1.0 / stiffness[self._long]
            self._long_at_rest = self._passes.move(self._at_rest)[self._long]
            coupling = self._long_in_w @ self._long_in_w.T + np.diag(self._long_give)
            self._long_coupling = coupling + np.diag(1e-13 * coupling.diagonal())  # Two of the rows may be the same.
        return True

    def solve(self, slopes: Array) -> Array:
        w, forces = np.empty_like(self._at_rest), -slopes[self._rows] - self._pull
        self._passes.gradient_in_w(w, np.einsum("kj,kji->ki", forces, self._in_y))
        if len(self._long):
            stretched = self._long_at_rest + self._long_in_w @ w + slopes[self._long] * self._long_give
            w -= np.linalg.solve(self._long_coupling, stretched) @ self._long_in_w
        return self._passes.move(w)


def _by_stage(rows: Indices, stage_of: Indices, stages: int) -> tuple[Indices, Array]:
    """The rows of each stage, padded to one length, and 1 where an entry is no padding."""
    rows = rows[np.argsort(stage_of[rows], kind="stable")]
    counts = np.bincount(stage_of[rows], minlength=stages)
    real = np.arange(counts.max()) < counts[:, None]
    padded = np.zeros(real.shape, np.int64)
    padded[real] = rows
    return padded, real.astype(float)
