"""The QP stage by stage, through a backward Riccati pass. Its cost is linear in the horizon.

The pass gives each stage a feedback law, du_k = K_k z_k + f_k + L_k^-T w_k, with L_k L_k' the stage's Hessian in its
input. Every response is then that of a stable closed loop, so an unstable plant loses no digits over a long horizon.

    z_k = [ds_k; du_k-1; ...; du_k-lags; ds_k-1; ...; ds_k-history]          what a stage starts from
    y_k = [ds_k; du_k; du_k-1; ...; du_k-lags; ds_k-1; ...; ds_k-history]    that, and its own input

s is as in `StageModel`. z_k+1 starts with ds_k+1 = gaps[k] + F_k y_k. Its other entries are copied from y_k.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sack.control import step
from sack.control.mpc.plan import Prediction, StageModel
from sack.control.mpc.solver.crowded import CrowdedSolver
from sack.control.mpc.solver.objective import Objective, Terms
from sack.control.mpc.solver.qp import QpSettings, RowQP, status_of
from sack.control.mpc.solver.rows import Rows, Table, find_violated
from sack.control.mpc.solver.springs import Passes, StagewiseSprings
from sack.core.arrays import Array, Indices
from sack.kernels import bind, in_place
from sack.kernels.linalg import add_combination, cholesky, copy, dot, rescale

# With more chosen rows than this, on a plan of more stages than that, the interior-point method is faster than DAQP.
MANY_ROWS, LONG_PLAN = 200, 100
INTERIOR_ITERATION = 25  # One of its iterations counts as this many of DAQP's.
BATCH = 64  # Rows that are whitened side by side.
RIDGE = 1e-12  # Of a stage's Hessian in its input. It stays definite in floating point where inputs are redundant.


class _Law(NamedTuple):
    """What the backward pass leaves, for each stage."""

    dynamics: Array  # (stages, size of s, size of y): F
    factors: Array  # (stages, nu, nu): L
    feedback: Array  # (stages, nu, size of z + 1): -L' [K f]
    copied_to: Indices  # (size of y,), for all stages: each entry's place in z_k+1, or -1


class _Room(NamedTuple):
    """Arrays to work in."""

    to_go: Array  # (size of z, size of z): half the Hessian of the cost from a stage on
    slope: Array  # (size of z,): half its gradient
    product: Array  # (size of z, size of y)
    hessian: Array  # (size of y, size of y)
    y: Array


class StagewiseQP(RowQP):
    """For any model that a `StageModel` describes. `model` is the one that each prediction fills."""

    def __init__(
        self, kinds: Sequence[Sequence[int]], model: StageModel, nx: int, input_scale: Array, settings: QpSettings
    ) -> None:
        stages, size, nu = model.gains.shape
        super().__init__(kinds, stages, nx, size, nu, settings)
        ny = size + max(model.lag_shares.size, nu + model.by_past.shape[2])
        nz, self._nx = ny - nu, nx
        copied_to, past_states = np.full(ny, -1), size + model.lag_shares.size - nu  # where those begin in z
        copied_to[size:past_states] = np.arange(size, past_states)
        if past_states < nz:
            copied_to[np.r_[:size, past_states + nu : ny - size]] = np.arange(past_states, nz)
        law = _Law(np.zeros((stages, size, ny)), np.zeros((stages, nu, nu)), np.zeros((stages, nu, nz + 1)), copied_to)
        room = _Room(np.zeros((nz, nz)), np.zeros(nz), np.zeros((nz, ny)), np.zeros((ny, ny)), np.zeros(ny))
        self._curvature, self._at_rest = np.zeros((stages, nx + nu, nx + nu)), np.zeros(stages * nu)
        example = Objective(stages, 0, nx, size, nu, 1.0)
        self._costs, self._no_springs = (example.terms, example.shares, self._curvature), np.zeros((0, ny, ny))
        self._backward = bind(_backward, model, law, room, then=(*self._costs, self._no_springs))
        changes = (self.input_change, self.state_change)
        self._forward = bind(_forward, model.gaps, law, room.slope, room.y, *changes, then=(self._at_rest,))
        rows = (self._chosen.slots, self._identity, self._at_rest)
        batch = (np.zeros((nz, BATCH)), np.zeros((ny, BATCH)))
        self._whiten_rows = bind(_whiten, self.stack.table, law, *batch, input_scale, then=rows)
        gradient_in_w = bind(_gradient_in_w, law, room, then=(self._at_rest, np.zeros((stages, ny))))
        passes = Passes(self._backward_with, gradient_in_w, self._rows_in_w, self._values_at)
        table, solution = self.stack.table, self.solution
        springs = StagewiseSprings(table, law.dynamics, model.gaps, passes)
        self._crowded = CrowdedSolver(table, solution, springs, settings.slack_penalty, settings.slack_weight)
        self._find_violated = bind(find_violated, table, *changes, solution.values, solution.violated)

    def minimise(self, prediction: Prediction, objective: Objective, rows: Sequence[Rows | None]) -> tuple[str, float]:
        self._costs = objective.terms, objective.shares, self._curvature_of(objective)
        factored = self._backward_with(self._no_springs)
        if not factored:
            return step.SOLVER_FAILED, 0.0
        self._forward(self._at_rest)
        return self._keep_rows(rows, objective.urgency)

    def _hand_over(self, chosen: int, spent: int, urgency: float) -> tuple[str, float] | None:
        if chosen <= MANY_ROWS or len(self.input_change) <= LONG_PLAN:
            return None
        allowed = (self.settings.iterations - spent) // INTERIOR_ITERATION
        solved, iterations = self._crowded.solve(urgency, allowed, self.deadline)
        self.iterations += INTERIOR_ITERATION * iterations
        if not solved:
            return step.ITERATION_LIMIT if iterations >= allowed or self.time_left() <= 0.0 else step.SOLVER_FAILED, 0.0
        slack, broken, _, useless = self._judge(self._at_rest[:0])
        return (step.SOLVER_FAILED, 0.0) if useless else (status_of(slack, broken), slack)

    def _rows_in_w(self, rows: Indices) -> Array:
        in_w = np.empty((len(rows), self.input_change.size))
        self._whiten(rows, in_w, np.empty(len(rows)))
        return in_w

    def _values_at(self, w: Array) -> Array:
        self._forward(w)
        self.solution.violations[0] = self._find_violated()
        return self.solution.values

    def _backward_with(self, springs: Array) -> bool:
        return bool(self._backward(*self._costs, springs))

    def _curvature_of(self, objective: Objective) -> Array:
        """The parts of half the Hessian in [x_k+1; u_k] that are not diagonal. With none, it has no stages."""
        total = self._curvature
        if not objective.curvatures:
            return total[:0]
        total[:] = 0.0
        for stages, states, by_state, by_input in objective.curvatures:
            root = np.zeros((*by_state.shape[:2], total.shape[2]))
            root[:, :, states], root[:, :, self._nx :] = by_state, 0.0 if by_input is None else by_input
            with np.errstate(all="ignore"):  # The backward pass refuses a Hessian that has overflowed.
                total[stages] += root.swapaxes(1, 2) @ root
        return total

    def _whiten(self, slots: Indices, rows: Array, effects: Array) -> None:
        self._whiten_rows(slots, rows, effects)

    def _move(self, w: Array) -> None:
        self._forward(w)


@in_place
def _backward(
    model: StageModel, law: _Law, room: _Room, terms: Terms, shares: Array, curvature: Array, springs: Array
) -> bool:
    """Write each stage's law. Returns whether every stage's Hessian was definite. `springs` add to each one in y."""
    room.to_go[:], room.slope[:] = 0.0, 0.0
    size, nu = model.gains.shape[1:]
    for k in range(len(shares) - 1, -1, -1):
        _add_stage_cost(terms, shares[k], curvature, k, room.to_go, room.slope)
        _write_dynamics(model, k, law.dynamics[k])
        _pull_back(law.dynamics[k], law.copied_to, model.gaps[k], room)
        for i in range(springs.shape[1] if len(springs) else 0):
            for j in range(i + 1):
                room.hessian[i, j] += springs[k, i, j]
        for j in range(nu):
            now, before, weight = size + j, size + nu + j, terms.change_weights[k, j]
            room.hessian[now, now] = (room.hessian[now, now] + weight) * (1.0 + RIDGE)
            room.hessian[before, before] += weight
            room.hessian[before, now] -= weight
        if not _eliminate_input(size, room, law.factors[k], law.feedback[k]):
            return False
    return True


@in_place
def _add_stage_cost(terms: Terms, share: float, curvature: Array, k: int, to_go: Array, slope: Array) -> None:
    """The cost of stage k is on x_k+1 and u_k, both of which z_k+1 holds."""
    nx, nu = len(terms.state_weights), terms.input_weights.shape[1]
    size = nx + terms.hidden_gradient.shape[1]
    for i in range(nx):
        to_go[i, i] += share * terms.state_weights[i]
        slope[i] += terms.state_gradient[k, i]
    for i in range(nx, size):
        slope[i] += terms.hidden_gradient[k, i - nx]
    for j in range(nu):
        to_go[size + j, size + j] += terms.input_weights[k, j]
        slope[size + j] += terms.input_gradient[k, j]
    for a in range(nx + nu if len(curvature) else 0):
        for b in range(nx + nu):
            to_go[a if a < nx else a + size - nx, b if b < nx else b + size - nx] += curvature[k, a, b]


@in_place
def _write_dynamics(model: StageModel, k: int, out: Array) -> None:
    size, nu = model.gains.shape[1:]
    for i in range(size):
        for j in range(size):
            out[i, j] = model.transitions[k, i, j]
        for lag in range(len(model.lag_shares)):
            for j in range(nu):
                out[i, size + lag * nu + j] = model.gains[k, i, j] * model.lag_shares[lag, j]
        for j in range(model.by_past.shape[2]):
            out[i, size + nu + j] = model.by_past[k, i, j]


@in_place
def _pull_back(dynamics: Array, copied_to: Indices, gap: Array, room: _Room) -> None:
    """From the cost to go in z_k+1, write that in y_k: the lower triangle of `hessian`, and the gradient as `y`."""
    to_go, slope, product, hessian, gradient = room
    ny, nz = dynamics.shape[1], len(slope)
    add_combination(slope, 1.0, gap, to_go, nz)
    _through_stage(dynamics, copied_to, slope, gradient)
    for i in range(nz):
        _through_stage(dynamics, copied_to, to_go[i], product[i])
    for i in range(ny):
        row = copied_to[i]
        for j in range(i + 1):
            hessian[i, j] = product[row, j] if row >= 0 else 0.0
        add_combination(hessian[i], 1.0, dynamics[:, i], product, i + 1)


@in_place
def _through_stage(dynamics: Array, copied_to: Indices, in_z: Array, in_y: Array) -> None:
    """A slope in z_k+1, as one in y_k."""
    size, ny = dynamics.shape
    for j in range(ny):
        in_y[j] = in_z[copied_to[j]] if copied_to[j] >= 0 else 0.0
    add_combination(in_y, 1.0, in_z[:size], dynamics, ny)


@in_place
def _eliminate_input(size: int, room: _Room, factor: Array, feedback: Array) -> bool:
    """Minimise over du_k, which leaves the cost to go in z_k."""
    to_go, slope, _, hessian, gradient = room
    nz, nu = len(slope), len(factor)
    for j in range(nu):
        for i in range(j + 1):
            factor[j, i] = hessian[size + j, size + i]
    if not cholesky(factor):
        return False
    for j in range(nu):
        for i in range(nz):
            feedback[j, i] = hessian[size + j, i] if i < size else hessian[i + nu, size + j]
        feedback[j, nz] = gradient[size + j]
        add_combination(feedback[j], -1.0, factor[j, :j], feedback, nz + 1)
        rescale(feedback[j], 1.0 / factor[j, j], nz + 1)
    for i in range(nz):
        at = i if i < size else i + nu
        slope[i] = gradient[at]
        for j in range(i + 1):
            to_go[i, j] = hessian[at, j if j < size else j + nu]
        add_combination(to_go[i], -1.0, feedback[:, i], feedback, i + 1)
        for j in range(i):
            to_go[j, i] = to_go[i, j]
    add_combination(slope, -1.0, feedback[:, nz], feedback, nz)
    return True


@in_place
def _forward(gaps: Array, law: _Law, z: Array, y: Array, input_change: Array, state_change: Array, w: Array) -> None:
    """Run the closed loop from the present state."""
    (stages, size, ny), nz, nu = law.dynamics.shape, len(z), input_change.shape[1]
    z[:] = 0.0
    for k in range(stages):
        factor, change = law.factors[k], input_change[k]
        for j in range(nu - 1, -1, -1):
            value = w[k * nu + j] - law.feedback[k, j, nz] - dot(law.feedback[k, j], z, nz)
            for later in range(j + 1, nu):
                value -= factor[later, j] * change[later]
            y[size + j] = change[j] = value / factor[j, j]
        for i in range(nz):
            y[i if i < size else i + nu] = z[i]
        for i in range(size):
            z[i] = state_change[k + 1, i] = gaps[k, i] + dot(law.dynamics[k, i], y, ny)
        for i in range(ny):
            if law.copied_to[i] >= 0:
                z[law.copied_to[i]] = y[i]


@in_place
def _gradient_in_w(law: _Law, room: _Room, in_w: Array, in_y: Array) -> None:
    """Carry a gradient in each stage's y back through the closed loop."""
    z, y, size, nu = room.slope, room.y, law.dynamics.shape[1], law.factors.shape[1]
    z[:] = 0.0
    for k in range(len(in_y) - 1, -1, -1):
        _through_stage(law.dynamics[k], law.copied_to, z, y)
        own, factor = in_w[k * nu : (k + 1) * nu], law.factors[k]
        for j in range(nu):
            own[j] = (y[size + j] + in_y[k, size + j] - dot(factor[j], own, j)) / factor[j, j]
        for i in range(len(z)):
            at = i if i < size else i + nu
            z[i] = y[at] + in_y[k, at]
        add_combination(z, -1.0, own, law.feedback[k], len(z))


@in_place
def _whiten(
    table: Table, law: _Law, z: Array, y: Array, input_scale: Array, slots: Indices, rows: Array, effects: Array
) -> None:
    """Carry each row's slope back through the closed loop to the first stage. `z` and `y` have a column for each."""
    size, nz, nu = law.dynamics.shape[1], len(z), len(input_scale)
    rows[:], effects[:] = 0.0, 0.0
    for first in range(0, len(slots), BATCH):
        batch, last = slots[first : first + BATCH], 0
        for index in batch:
            last = max(last, table.stage[index])
        width, in_w, z[:] = 4 * ((len(batch) + 3) // 4), y[size : size + nu], 0.0
        for k in range(last, -1, -1):
            _add_slopes(table, batch, k, size, z)
            for j in range(len(y)):
                row = law.copied_to[j]
                for column in range(width):
                    y[j, column] = z[row, column] if row >= 0 else 0.0
                add_combination(y[j], 1.0, law.dynamics[k, :, j], z, width)
            for j in range(nu):
                for column in range(len(batch)):
                    effects[first + column] += (in_w[j, column] * input_scale[j]) ** 2
                add_combination(in_w[j], -1.0, law.factors[k, j, :j], in_w, width)
                rescale(in_w[j], 1.0 / law.factors[k, j, j], width)
                for column in range(len(batch)):
                    rows[first + column, k * nu + j] = in_w[j, column]
            for i in range(nz):
                copy(z[i], y[i if i < size else i + nu, :width])
                add_combination(z[i], -1.0, law.feedback[k, :, i], in_w, width)
    for slot in range(len(slots)):
        effects[slot] = np.sqrt(effects[slot])


@in_place
def _add_slopes(table: Table, batch: Indices, k: int, size: int, z: Array) -> None:
    """Add each row's own slope in z_k+1."""
    for column, index in enumerate(batch):
        back, inverse = table.stage[index] - k, table.inverse_scale[index]
        if 0 <= back < 3:
            by_state = (table.by_state, table.by_previous_state, table.by_earlier_state)[back]
            for i in range(by_state.shape[1]):
                z[i, column] += inverse * by_state[index, i]
        if 0 <= back < 2:
            by_input = (table.by_input, table.by_previous_input)[back]
            for j in range(by_input.shape[1]):
                z[size + j, column] += inverse * by_input[index, j]
