"""The QP in the inputs alone, with a dense Hessian. It is the faster form for a large, stable, linear model.

With the Hessian factored as L' L, the change to the inputs is (the best one with no rows) + L^-1 w. L is lower
triangular, so a row that reads only the first inputs reads only as many entries of w.
"""

from collections.abc import Sequence
from typing import cast

import numpy as np

from sack.control import step
from sack.control.mpc.plan import Prediction
from sack.control.mpc.solver.objective import Objective, Terms
from sack.control.mpc.solver.qp import QpSettings, RowQP
from sack.control.mpc.solver.rows import Rows, Table
from sack.core.arrays import Array, Indices
from sack.kernels import bind, in_place
from sack.kernels.linalg import add_combination, add_scaled, copy, dot, reverse_cholesky, solve_lower, solve_upper


class CondensedQP(RowQP):
    """min change' H change / 2 + gradient' change, over the rows."""

    def __init__(
        self, kinds: Sequence[Sequence[int]], stages: int, nx: int, input_scale: Array, settings: QpSettings
    ) -> None:
        super().__init__(kinds, stages, nx, nx, len(input_scale), settings)
        n, self._sensitivity = self.input_change.size, np.zeros((0, 0, 0))
        self.hessian, self.gradient = np.zeros((n, n)), np.zeros(n)  # A solve makes these L, and the best change.
        problem, sensitivity = (self.hessian, self.gradient, self.input_change.ravel()), self._sensitivity
        self._start = bind(_start, *problem, self.state_change, then=(sensitivity,))
        self._move_to = bind(_move, *problem, self.state_change, then=(sensitivity, self.gradient))
        rows = (self._chosen.slots, self.hessian, self.gradient)
        self._whiten_rows = bind(_whiten, self.stack.table, self.hessian, input_scale, then=(sensitivity, *rows))
        terms = Objective(stages, 0, nx, nx, len(input_scale), 1.0).terms
        self._condense = bind(_condense, np.empty(nx), self.hessian, self.gradient, then=(terms, sensitivity))

    def minimise(self, prediction: Prediction, objective: Objective, rows: Sequence[Rows | None]) -> tuple[str, float]:
        """The model must be the same at every stage, and the objective must have no tail."""
        sensitivity = cast(Array, prediction.response)
        self._condense(objective.terms, sensitivity)  # A state that is not finite spoils the gradient.
        for stages, states, by_state, by_input in objective.curvatures:
            with np.errstate(all="ignore"):  # The factoring refuses a Hessian that has overflowed.
                root = by_state @ sensitivity[stages[:, None], states]
                if by_input is not None:
                    by_stage = root.reshape(*root.shape[:2], *self.input_change.shape)
                    by_stage[np.arange(len(stages)), :, stages] += by_input
                root = root.reshape(-1, len(self.gradient))
                self.hessian += root.T @ root
        return self.solve(sensitivity, rows, objective.urgency)

    def solve(self, sensitivity: Array, rows: Sequence[Rows | None], urgency: float) -> tuple[str, float]:
        """As `minimise`, once `gradient` and the lower triangle of `hessian` are written. It overwrites both."""
        self._sensitivity = sensitivity
        factored = self._start(sensitivity)
        return self._keep_rows(rows, urgency) if factored else (step.SOLVER_FAILED, 0.0)

    def _whiten(self, slots: Indices, rows: Array, effects: Array) -> None:
        self._whiten_rows(self._sensitivity, slots, rows, effects)

    def _move(self, w: Array) -> None:
        self._move_to(self._sensitivity, w)


@in_place
def _condense(column: Array, hessian: Array, gradient: Array, terms: Terms, sensitivity: Array) -> None:
    """Write half the gradient and the lower triangle of half the Hessian. `column` is room to work in."""
    toeplitz_gram(sensitivity, terms.state_weights, column, hessian)
    stages, nu = terms.input_gradient.shape
    for k in range(stages):
        for j in range(nu):
            at, change = k * nu + j, terms.change_weights[k, j]
            gradient[at] = terms.input_gradient[k, j]
            hessian[at, at] += terms.input_weights[k, j] + change
            if k:
                hessian[at - nu, at - nu] += change
                hessian[at, at - nu] -= change
        add_combination(gradient, 1.0, terms.state_gradient[k], sensitivity[k], (k + 1) * nu)
    for at in range(stages * nu):  # Keeps an ill-conditioned Hessian definite in floating point.
        hessian[at, at] *= 1.0 + 1e-13


@in_place
def toeplitz_gram(sensitivity: Array, weights: Array, column: Array, out: Array) -> None:
    """The lower triangle of the sum over stages of S' diag(weights) S, for each stage's sensitivity S, in O(N^2).

    Each S is a tail of the last, so each block is the one below and to its right, plus the last stage's share.
    """
    (stages, nx, n), markov = sensitivity.shape, sensitivity[-1]
    nu = n // stages
    for row in range(n - 1, -1, -1):
        if row + nu < n:
            copy(out[row], out[row + nu, nu : nu + row + 1])
        else:
            out[row] = 0.0
        for i in range(nx):
            column[i] = weights[i] * markov[i, row]
        add_combination(out[row], 1.0, column[:nx], markov, row + 1)


@in_place
def _start(factor: Array, free: Array, change: Array, state_change: Array, sensitivity: Array) -> bool:
    """Factor the Hessian, and solve with no rows. Returns whether that worked."""
    if not reverse_cholesky(factor):
        return False
    solve_upper(factor, free)
    solve_lower(factor, free)
    for i in range(len(free)):
        change[i] = free[i] = -free[i]
    _respond(sensitivity, change, state_change)
    return True


@in_place
def _move(factor: Array, free: Array, change: Array, state_change: Array, sensitivity: Array, w: Array) -> None:
    copy(change, w)
    solve_lower(factor, change)
    add_scaled(change, 1.0, free, len(free))
    _respond(sensitivity, change, state_change)


@in_place
def _respond(sensitivity: Array, change: Array, state_change: Array) -> None:
    stages, nx, n = sensitivity.shape
    for k in range(stages):
        for i in range(nx):
            state_change[k + 1, i] = dot(sensitivity[k, i], change, (k + 1) * (n // stages))


@in_place
def _whiten(
    table: Table, factor: Array, input_scale: Array, sensitivity: Array, slots: Indices, rows: Array, effects: Array
) -> None:
    nx, nu = sensitivity.shape[1], len(input_scale)
    for slot, index in enumerate(slots):
        out, k, inverse = rows[slot], table.stage[index], table.inverse_scale[index]
        out[:] = 0.0
        for i in range(nx):
            slopes = (table.by_state[index, i], table.by_previous_state[index, i], table.by_earlier_state[index, i])
            for back in range(min(3, k + 1)):
                if slopes[back]:
                    add_scaled(out, inverse * slopes[back], sensitivity[k - back, i], (k + 1 - back) * nu)
        squares = 0.0
        for j in range(nu):
            out[k * nu + j] += inverse * table.by_input[index, j]
            if k:
                out[(k - 1) * nu + j] += inverse * table.by_previous_input[index, j]
            for stage in range(k + 1):
                squares += (out[stage * nu + j] * input_scale[j]) ** 2
        effects[slot] = np.sqrt(squares)
        solve_upper(factor[: (k + 1) * nu], out)
