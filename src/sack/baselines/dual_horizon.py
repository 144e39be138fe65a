"""GMPC's nonlinear program, solved by Gauss-Newton SQP with multiple shooting.

    minimise    (1 - lambda) J(performance plan) + lambda J(contingency plan) - beta information(performance plan)
    subject to  x_k+1 = f(x_k, u_k) + g(x_k, u_k) and the input bounds, on both plans, which share their first input
                h(x_k+1) >= (1 - alpha) h(x_k)                          on the performance plan
                h(x_k+1) - t_k+1 >= (1 - alpha) (h(x_k) - t_k)          on the contingency plan

t_k is `confidence` standard deviations of h under the GP's uncertainty. It is capped where even holding the present
clearance would not meet it. The two plans are posed as one system with twice the states and inputs, so that the
condensed QP of `sack.control` solves each iteration, with the same soft rows.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

from sack.baselines import lqr
from sack.baselines.residual_model import ResidualModel
from sack.baselines.task import BaselineOptions, Task
from sack.control import step
from sack.control.mpc.barriers.barrier_set import BarrierSet
from sack.control.mpc.barriers.points import Points
from sack.control.mpc.barriers.values import BarrierValues
from sack.control.mpc.costs.tracking import cost_unit
from sack.control.mpc.solver.condensed import CondensedQP
from sack.control.mpc.solver.objective import urgency
from sack.control.mpc.solver.qp import QpSettings
from sack.control.mpc.solver.rows import STRICT, Rows
from sack.control.options import checked_options
from sack.control.paper.barrier_rows import TightenedRows
from sack.core.arrays import Array, Indices
from sack.core.errors import SackError
from sack.kernels import kernel
from sack.kernels.linalg import add_scaled

PERFORMANCE, CONTINGENCY = 0, 1
SHARED = checked_options({})  # The QP is set as for every other MPC.
FIRST_ITERATIONS = 5  # The first step has no plan to start from.


class PlanOptions(BaselineOptions):
    """`tolerance` ends the iterations: it is a change to the plans, in standard deviations of the input."""

    exploration_weight: float = Field(0.1, ge=0)
    contingency_weight: float = Field(0.1, gt=0, lt=1)
    confidence: float = Field(3.0, ge=0)
    barrier_rate: float = Field(SHARED.barrier_rate, gt=0, le=1)
    slack_penalty: float = Field(SHARED.slack_penalty, gt=0)
    slack_weight: float = Field(SHARED.slack_weight, gt=0)
    sqp_iterations: int = Field(1, ge=1, le=10_000)
    tolerance: float = Field(1e-2, ge=0)


class DualHorizon:
    """Holds `states` (N + 1, 2, nx) and `inputs` (N, 2, nu), where the middle axis is the plan."""

    def __init__(self, task: Task, dynamics: ResidualModel, barriers: Sequence[Any], options: PlanOptions) -> None:
        model, horizon, nx, nu = task.model, task.horizon, task.model.nx, task.model.nu
        self._dynamics, self._options, self._task, self._started = dynamics, options, task, False
        self.states = np.zeros((horizon + 1, 2, nx))
        self.inputs = np.tile(np.clip(model.input_mean, task.low, task.high), (horizon, 2, 1))
        self._predicted, self._sensitivity = self.states.copy(), np.zeros((horizon + 1, 2, nx, self.inputs.size))
        self._effects = np.zeros((2, horizon + 1, nx, horizon * nu + 1))
        # Where each plan's inputs lie among the decisions. The contingency plan's own first input acts on nothing.
        self._columns = np.arange(self.inputs.size).reshape(horizon, 2, nu)
        self._columns[0, CONTINGENCY] = self._columns[0, PERFORMANCE]

        if any(isinstance(barrier, Points) for barrier in barriers):
            raise SackError("GMPC cannot keep sack.Points: give it an Obstacle for each point")
        self._sets = [BarrierSet(barriers, model.state_scale, horizon + 1) for _ in range(2)]
        involved, static = self._sets[0].involved, self._sets[0].static
        m, self._unit = len(static), cost_unit(model, task.state_weights, task.input_weights, involved)
        self._shares = np.array([1.0 - options.contingency_weight, options.contingency_weight]) / self._unit
        self._barriers, self._no_margins = BarrierValues.zeros(horizon + 1, 2 * m, 2 * len(involved)), np.zeros(horizon)
        self._barrier_rows = TightenedRows(
            static=[*static, *[False] * m],
            involved=np.concatenate([involved, nx + involved]),
            state_scale=np.tile(model.state_scale, 2),
            stages=horizon,
            rate=options.barrier_rate,
        )
        self._input_rows = Rows(
            value=self.inputs.reshape(horizon, 2 * nu),
            by_input=np.tile(np.eye(2 * nu), (horizon, 1, 1)),
            low=np.tile(task.low, 2),
            high=np.tile(task.high, 2),
            scale=np.tile(model.input_scale, 2),
        )
        settings = QpSettings(options.slack_penalty, options.slack_weight, SHARED.solver_iterations)
        kinds = [[STRICT] * (2 * nu), self._barrier_rows.kinds]
        self._qp = CondensedQP(kinds, horizon, 2 * nx, self._input_rows.scale, settings)
        self.tightening = np.zeros((horizon + 1, m))

    def solve(self, state: Array, reference: Array) -> tuple[str, float]:
        """Plan anew. If that fails, both plans are the last contingency plan, moved on a step."""
        options, task, qp = self._options, self._task, self._qp
        iterations = max(options.sqp_iterations, 1 if self._started else FIRST_ITERATIONS)
        if self._started:
            self.inputs[:-1], self.states[:-1] = self.inputs[1:], self.states[1:]
        else:
            self.states[:], self._started = state, True
        self.states[0] = state
        fallback = self.inputs[:, CONTINGENCY, None].copy()
        for _ in range(iterations):
            self.inputs[0, CONTINGENCY] = self.inputs[0, PERFORMANCE]
            pairs = np.concatenate([self.states[:-1], self.inputs], axis=2)
            jacobians = self._condense(pairs)
            barrier_rows = None
            if self.tightening.size:
                barrier_rows = self._linearise_barriers(self._tube(pairs[:, CONTINGENCY], jacobians))
            self._cost(pairs, reference)
            costs = (self._predicted[1:, PERFORMANCE] - reference[1:]) ** 2 @ task.state_weights
            sensitivity = self._sensitivity[1:].reshape(task.horizon, -1, self.inputs.size)
            rows, error = [self._input_rows, barrier_rows], np.sqrt(costs.mean() / self._unit)
            status, slack = qp.solve(sensitivity, rows, urgency(error))
            if status in step.FAILURES:
                self.inputs[:], self.states[:] = fallback, state
                return status, slack
            change = qp.input_change.ravel()[self._columns]
            np.clip(self.inputs + change, task.low, task.high, out=self.inputs)
            self.states[:] = self._predicted + qp.state_change.reshape(self.states.shape)
            if (abs(change) < options.tolerance * task.model.input_scale).all():
                break
        return step.INSIDE_BARRIER if (
            self._barriers.values[0, : self.tightening.shape[1]] < 0
        ).any() else status, slack

    def _condense(self, pairs: Array) -> Array:
        """Carry the inputs' effects and the shooting gaps along each plan. Returns the contingency plan's Jacobians."""
        (horizon, _, nx), nu, effects = self.states[1:].shape, self.inputs.shape[2], self._effects
        following, jacobians = self._dynamics.linearise(pairs.reshape(2 * horizon, -1))
        jacobians, gaps = jacobians.reshape(horizon, 2, nx, -1), following.reshape(horizon, 2, nx) - self.states[1:]
        _propagate(jacobians, gaps, effects, self._columns, self._sensitivity)
        np.add(self.states, effects[..., horizon * nu].swapaxes(0, 1), out=self._predicted)
        return jacobians[:, CONTINGENCY]

    def _tube(self, pairs: Array, jacobians: Array) -> Array:
        """The contingency plan's errors (N + 1, nx, 2 nx) under the task's LQR feedback, one column for each source.

        The sources are the sensor's noise on each state, and the GP's error in each output, which keeps its sign.
        """
        task, posterior, (horizon, nx, n) = self._task, self._dynamics.posterior, jacobians.shape
        gains, errors, each = np.zeros((horizon, n - nx, nx + 1)), np.zeros((horizon + 1, nx, 2 * nx)), np.arange(nx)
        lqr.riccati(jacobians[0], np.diag(task.state_weights), np.zeros((horizon + 1, nx)), task.input_weights, gains)
        errors[0, each, each] = np.sqrt(posterior.noise / 2)  # A residual holds the noise of two measurements.
        errors[1:, each, nx + each] = np.sqrt(posterior.variance(self._dynamics.points(pairs)))
        for k, closed_loop in enumerate(jacobians[:, :, :nx] - jacobians[:, :, nx:] @ gains[0, :, :nx]):
            errors[k + 1] += closed_loop @ errors[k]
        return errors

    def _linearise_barriers(self, errors: Array) -> Rows:
        both, m, involved = self._barriers, self.tightening.shape[1], self._sets[0].involved
        each = [barriers.evaluate(self._predicted[:, plan]) for plan, barriers in enumerate(self._sets)]
        for plan, found in enumerate(each):
            own = slice(plan * m, (plan + 1) * m)
            both.values[:, own], both.units[own] = found.values, found.units
            both.gradients[:, own, plan * len(involved) : (plan + 1) * len(involved)] = found.gradients
        wanted = self._options.confidence * np.linalg.norm(each[CONTINGENCY].gradients @ errors[:, involved], axis=2)
        room, decay = np.maximum(both.values[0, m:] - wanted[0], 0.0), 1.0 - self._options.barrier_rate
        self.tightening = np.fmin(wanted, wanted[0] + np.outer(1.0 - decay ** np.arange(len(wanted)), room))
        both.values[:, m:] -= self.tightening
        return self._barrier_rows.of(both, both.at(slice(-1)), self._no_margins)

    def _cost(self, pairs: Array, reference: Array) -> None:
        """Half the Gauss-Newton Hessian and half the gradient. The information enters by its gradient alone."""
        task, hessian, gradient, nx = self._task, self._qp.hessian, self._qp.gradient, self._task.model.nx
        input_weights = np.tile(np.outer(self._shares, task.input_weights), (len(pairs), 1, 1))
        input_weights[0, PERFORMANCE] = task.input_weights / self._unit
        hessian[:] = 0.0
        np.fill_diagonal(hessian, input_weights.ravel())
        gradient[:] = (input_weights * (self.inputs - task.model.input_mean)).ravel()
        for plan, share in enumerate(self._shares):
            own, roots = self._columns[:, plan].ravel(), np.sqrt(share * task.state_weights)
            weighted = (self._effects[plan, 1:, :, :-1] * roots[:, None]).reshape(-1, len(own))
            hessian[np.ix_(own, own)] += weighted.T @ weighted
            gradient[own] += ((self._predicted[1:, plan] - reference[1:]) * roots).ravel() @ weighted
        if beta := self._options.exploration_weight:
            slope = self._dynamics.posterior.information(self._dynamics.points(pairs[:, PERFORMANCE]))[1]
            push = 0.5 * beta / self._unit * slope / self._dynamics.lengths
            through_states = np.tensordot(push[:, :nx], self._effects[PERFORMANCE, :-1], 2)[:-1]
            gradient[self._columns[:, PERFORMANCE].ravel()] -= through_states + push[:, nx:].ravel()


@kernel
def _propagate(jacobians: Array, gaps: Array, effects: Array, columns: Indices, sensitivity: Array) -> None:
    """effects[plan, k] is d x_k / d (the plan's own inputs), and in its last column what the gaps add to x_k.

    `sensitivity` gets the same derivatives, at their `columns` among all the decisions.
    """
    horizon, _, nx, n = jacobians.shape
    nu, width = n - nx, effects.shape[3]
    for plan in range(2):
        for k in range(horizon):
            for i in range(nx):
                row = effects[plan, k + 1, i]
                for j in range(width):
                    row[j] = 0.0
                for j in range(nx):
                    add_scaled(row, jacobians[k, plan, i, j], effects[plan, k, j], width)
                row[width - 1] += gaps[k, plan, i]
                for j in range(nu):
                    row[k * nu + j] = jacobians[k, plan, i, nx + j]
                    for stage in range(k + 1):
                        sensitivity[k + 1, plan, i, columns[stage, plan, j]] = row[stage * nu + j]
