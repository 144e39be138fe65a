"""The active-learning MPC (Section III-B), solved by SQP from the last plan.

    minimise   the sum over k=1..N of |x_k - reference_k|^2_Q + |u_k-1 - anchor|^2_R,   less beta log det(V V' + eps I)

over the rows of `sack.control.rows`. The anchor is the training mean, zero, or the input before.
"""

import numpy as np

from sack.arrays import Array, Indices
from sack.control import step
from sack.control.barrier_set import BarrierSet
from sack.control.bending import add_bending
from sack.control.monitor import Monitor
from sack.control.qp import CondensedQP
from sack.control.rows import Rows, move_on
from sack.jit import bind, in_place
from sack.model.chart import TURN
from sack.simd import add_combination

FIRST_ITERATIONS = 3  # The first step has no plan to start from.
CONVERGED = 1e-9  # A change to the plan, in standard deviations of the input.
MOST_URGENT = 1e4  # The most by which a far reference raises the cost of slack.
DEFAULT_EXPLORATION = 1e-4  # beta, as a share of the cost of one standard deviation of tracking error.


class Mpc:
    """Plans `inputs` and `states`. The information term is linearised, with its gradient damped between iterations."""

    def __init__(self, monitor: Monitor, barriers: BarrierSet, state_weights: Array, input_weights: Array) -> None:
        model, options, dynamics = monitor.model, monitor.options, monitor.dynamics
        self._options, self._dynamics, self._barriers, self._margin = options, dynamics, barriers, monitor.margin
        self._dt, self._angles = model.dt, model.lifting.angles
        horizon = len(dynamics.sensitivity)
        barriers.bind(dynamics.states, model.state_scale)

        # Costs are divided by that of one standard deviation in the states that the barriers read, so that the
        # penalty on slack and the solver's tolerances mean the same in any units.
        costs = state_weights * model.state_scale**2
        unit = float(costs[barriers.reads].mean() if costs[barriers.reads].any() else costs.mean())
        self._state_weights, self._input_weights = state_weights / unit, input_weights / unit
        beta = options.exploration_weight
        self._beta = DEFAULT_EXPLORATION if beta is None else beta / unit
        self._anchor = model.input_mean * (options.input_cost == "mean")
        self._increments = options.input_cost == "increment"

        self.inputs, self.states = np.tile(model.input_mean, (horizon, 1)), np.zeros_like(dynamics.states)
        self.input_limits, self.state_limits = (
            np.array([np.full(len(scale), -np.inf), np.full(len(scale), np.inf), scale])
            for scale in (model.input_scale, model.state_scale)
        )
        self._push, self._steps = np.zeros_like(self.inputs), np.zeros(1)
        rows = Rows(
            *(self.inputs, dynamics.states, dynamics.sensitivity, self.input_limits, self.state_limits, barriers.reads),
            *(barriers.values, barriers.gradients, barriers.curvatures, barriers.units, barriers.static),
            *(monitor.margin.stages, 1.0 - options.barrier_rate),
        )
        self.qp = CondensedQP(rows, options.slack_penalty, options.slack_weight, options.solver_iterations)
        self._reports_normal = options.margin == "adaptive" and len(barriers.reads) == len(monitor.margin.reads)
        self._normal = monitor.margin.normal if self._reports_normal else np.zeros(len(barriers.reads))
        self.memory = {
            "inputs": self.inputs,
            "states": self.states,
            "push": self._push,
            "steps": self._steps,
            "active": self.qp.active,
        }

        qp, self._reference, self._errors = self.qp, np.zeros_like(self.states), np.zeros(model.nx)
        self._shift = bind(_shift, rows, self._push, qp.active)
        self._unwrap = bind(_unwrap, self._reference, dynamics.state, self._angles)
        cost = (self._reference, self._state_weights, self._input_weights, self._anchor, self._increments, self._push)
        self._cost = bind(_cost, rows, *cost, self._errors, qp.hessian, qp.gradient, then=(True, 0.0))
        self._accept = bind(_accept, rows, qp.change, qp.moved, self.states)
        self._nearest = bind(_nearest, rows, self._normal)

    def solve(self, reference: Array, previous: Array) -> tuple[str, float]:
        """Plan anew. If that fails, the plan is the last one, moved on a step."""
        options, dynamics, barriers, qp = self._options, self._dynamics, self._barriers, self.qp
        steps = self._steps[0]
        self._steps[0] = steps + 1
        self._shift()
        self._reference[:] = reference
        if len(self._angles):
            self._unwrap()
        beta = self._beta
        if options.exploration_half_life:
            beta *= 0.5 ** (steps * self._dt / options.exploration_half_life)
        if self._increments:
            self._anchor[:] = previous

        for _ in range(max(options.sqp_iterations, 1 if steps else FIRST_ITERATIONS)):
            dynamics.linearise(self.inputs)
            barriers.evaluate()
            if beta:
                _blend(self._push, dynamics.information(options.exploration_epsilon), options.exploration_damping)
            dynamics.hessian(self._state_weights, qp.hessian)
            if barriers.bends:
                add_bending(qp.rows, barriers.bends, qp.active, qp.hessian)
            error = self._cost(steps > 0, beta)
            # A far reference pulls harder, and must not outbid the barriers.
            status, slack = qp.solve(min(error, MOST_URGENT) if error > 1.0 else 1.0)
            if status in step.FAILURES:
                self._push[:] = 0.0
                self.states[:-1] = self.states[1:] if steps else dynamics.state
                self.states[-1] = self.states[-2]
                return status, slack
            if self._accept() < CONVERGED:
                break
        if len(barriers.units) and self._nearest() < 0.0:
            status = step.INSIDE_BARRIER
        return status, slack


@in_place
def _shift(rows: Rows, push: Array, active: Array) -> None:
    inputs, limits, (horizon, nu) = rows.inputs, rows.input_limits, rows.inputs.shape
    move_on(rows, active)
    for k in range(horizon):
        following = min(k + 1, horizon - 1)
        for j in range(nu):
            inputs[k, j] = min(max(inputs[following, j], limits[0, j]), limits[1, j])
            push[k, j] = push[following, j]


@in_place
def _unwrap(reference: Array, state: Array, angles: Indices) -> None:
    """Make each angle of the reference continuous, and start it within half a turn of the state."""
    for i in angles:
        last = state[i]
        for k in range(len(reference)):
            last = reference[k, i] = reference[k, i] - TURN * np.rint((reference[k, i] - last) / TURN)


@in_place
def _blend(push: Array, gradient: Array, damping: float) -> None:
    for k in range(len(push)):
        for j in range(push.shape[1]):
            push[k, j] = damping * push[k, j] + (1.0 - damping) * gradient[k, j]


@in_place
def _cost(
    rows: Rows,
    reference: Array,
    state_weights: Array,
    input_weights: Array,
    anchor: Array,
    increments: bool,
    push: Array,
    errors: Array,
    hessian: Array,
    gradient: Array,
    anchored: bool,
    beta: float,
) -> float:
    """Half the cost's gradient, and the input terms of half its Hessian. A first increment needs an input before it.

    Returns the plan's RMS tracking error, weighted as in the cost.
    """
    squares = 0.0
    inputs, (horizon, nu) = rows.inputs, rows.inputs.shape
    gradient[:] = 0.0
    for k in range(horizon):
        for i in range(len(state_weights)):
            errors[i] = state_weights[i] * (rows.states[k + 1, i] - reference[k + 1, i])
            squares += errors[i] * (rows.states[k + 1, i] - reference[k + 1, i])
        add_combination(gradient, 1.0, errors, rows.sensitivity[k], (k + 1) * nu)
        for j in range(nu):
            at, weight = k * nu + j, input_weights[j]
            if increments and k == 0 and not anchored:
                weight *= 1e-3
            pull = weight * (inputs[k, j] - (inputs[k - 1, j] if increments and k else anchor[j]))
            gradient[at] += pull - 0.5 * beta * push[k, j]
            hessian[at, at] += weight
            if increments and k:
                gradient[at - nu] -= pull
                hessian[at - nu, at - nu] += weight
                hessian[at, at - nu] -= weight
    for at in range(horizon * nu):  # Keeps an unstable plant's Hessian definite in floating point.
        hessian[at, at] *= 1.0 + 1e-13
    return np.sqrt(squares / horizon)


@in_place
def _accept(rows: Rows, change: Array, moved: Array, states: Array) -> float:
    """Take the QP's step. Returns its size."""
    inputs, limits, size = rows.inputs, rows.input_limits, 0.0
    horizon, nu = inputs.shape
    for k in range(horizon):
        for j in range(nu):
            inputs[k, j] = min(max(inputs[k, j] + change[k * nu + j], limits[0, j]), limits[1, j])
            size = max(size, abs(change[k * nu + j]) / limits[2, j])
    for k in range(horizon + 1):
        for i in range(states.shape[1]):
            states[k, i] = rows.states[k, i] + moved[k, i]
    return size


@in_place
def _nearest(rows: Rows, normal: Array) -> float:
    """The least h now. Writes the unit gradient of the barrier that is nearest."""
    least, nearest = np.inf, np.inf
    for j in range(len(rows.units)):
        value, slope = rows.values[0, j], 0.0
        for r in range(len(normal)):
            slope += rows.gradients[0, j, r] ** 2
        least = min(least, value)
        if slope > 0.0 and value / np.sqrt(slope) < nearest:
            nearest = value / np.sqrt(slope)
            for r in range(len(normal)):
                normal[r] = rows.gradients[0, j, r] / np.sqrt(slope)
    return least
