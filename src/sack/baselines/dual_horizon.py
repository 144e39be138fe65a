"""GMPC's nonlinear program, solved by Gauss-Newton SQP with multiple shooting.

    minimise    (1 - lambda) J(performance plan) + lambda J(contingency plan) - beta information(performance plan)
    subject to  x_k+1 = f(x_k, u_k) + g(x_k, u_k) and the input bounds, on both plans, which share their first input
                h(x_k+1) >= (1 - alpha) h(x_k)                          on the performance plan
                h(x_k+1) - t_k+1 >= (1 - alpha) (h(x_k) - t_k)          on the contingency plan

t_k is `confidence` standard deviations of h under the GP's uncertainty. The two plans are posed as one system with
twice the states and inputs, so that the condensed QP of `sack.control` solves each iteration, with the same soft rows.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

from sack.arrays import Array
from sack.baselines.residual_model import ResidualModel
from sack.baselines.task import Knobs, Task
from sack.control import step
from sack.control.barrier_set import BarrierSet
from sack.control.options import Options
from sack.control.qp import CondensedQP
from sack.control.rows import Rows

PERFORMANCE, CONTINGENCY = 0, 1
FIRST_ITERATIONS = 5  # The first step has no plan to start from.


class PlanKnobs(Knobs):
    """`tolerance` ends the iterations: it is a change to the plans, in standard deviations of the input."""

    exploration_weight: float = Field(0.1, ge=0)
    contingency_weight: float = Field(0.1, gt=0, lt=1)
    confidence: float = Field(3.0, ge=0)
    barrier_rate: float = Field(0.1, gt=0, le=1)
    slack_penalty: float = Field(Options().slack_penalty, gt=0)
    slack_weight: float = Field(Options().slack_weight, gt=0)
    sqp_iterations: int = Field(2, ge=1, le=10_000)
    tolerance: float = Field(1e-2, ge=0)


class DualHorizon:
    """Holds `states` (N + 1, 2, nx) and `inputs` (N, 2, nu), where the middle axis is the plan."""

    def __init__(self, task: Task, dynamics: ResidualModel, barriers: Sequence[Any], knobs: PlanKnobs) -> None:
        model, horizon, nx, nu = task.model, task.horizon, task.model.nx, task.model.nu
        self._dynamics, self._knobs, self._task, self._started = dynamics, knobs, task, False
        self.states = np.zeros((horizon + 1, 2, nx))
        self.inputs = np.tile(np.clip(model.input_mean, task.low, task.high), (horizon, 2, 1))
        self._predicted, self._sensitivity = self.states.copy(), np.zeros((horizon + 1, 2, nx, self.inputs.size))
        # Where each plan's inputs lie among the decisions. The contingency plan's own first input acts on nothing.
        self._columns = np.arange(self.inputs.size).reshape(horizon, 2, nu)
        self._columns[0, CONTINGENCY] = self._columns[0, PERFORMANCE]

        self._barrier_states = np.zeros((2, horizon + 1, nx))
        self._sets = [BarrierSet(barriers, nx) for _ in range(2)]
        for barrier_set, states in zip(self._sets, self._barrier_states, strict=True):
            barrier_set.bind(states, model.state_scale)
        reads, static = self._sets[0].reads, self._sets[0].static
        m, costs = len(static), task.state_weights * model.state_scale**2
        self._unit = costs[reads].mean() if costs[reads].any() else costs.mean()  # as in every other MPC here
        self._shares = np.array([1.0 - knobs.contingency_weight, knobs.contingency_weight]) / self._unit
        self._rows = Rows(
            inputs=self.inputs.reshape(horizon, -1),
            states=self._predicted.reshape(horizon + 1, -1),
            sensitivity=self._sensitivity[1:].reshape(horizon, 2 * nx, -1),
            input_limits=np.tile([task.low, task.high, model.input_scale], 2),
            state_limits=np.tile([np.full(nx, -np.inf), np.full(nx, np.inf), model.state_scale], 2),
            reads=np.concatenate([reads, nx + reads]),
            values=np.zeros((horizon + 1, 2 * m)),
            gradients=np.zeros((horizon + 1, 2 * m, 2 * len(reads))),
            curvatures=np.zeros((horizon + 1, 2 * m)),
            units=np.ones(2 * m),
            static=np.concatenate([static, np.zeros_like(static)]),
            margins=np.zeros(horizon),
            decay=1.0 - knobs.barrier_rate,
        )
        self._qp = CondensedQP(self._rows, knobs.slack_penalty, knobs.slack_weight, Options().solver_iterations)
        self._qp.compile()
        self.tightening = np.zeros((horizon + 1, m))

    def solve(self, state: Array, reference: Array) -> tuple[str, float]:
        """Plan anew. If that fails, both plans are the last contingency plan, moved on a step."""
        knobs, task, qp = self._knobs, self._task, self._qp
        iterations = max(knobs.sqp_iterations, 1 if self._started else FIRST_ITERATIONS)
        if self._started:
            self.inputs[:-1], self.states[:-1] = self.inputs[1:], self.states[1:]
        else:
            self.states[:], self._started = state, True
        self.states[0] = state
        fallback = self.inputs[:, CONTINGENCY, None].copy()
        for _ in range(iterations):
            self.inputs[0, CONTINGENCY] = self.inputs[0, PERFORMANCE]
            pairs = np.concatenate([self.states[:-1], self.inputs], axis=2)
            self._linearise_barriers(self._condense(pairs))
            self._cost(pairs, reference)
            status, slack = qp.solve()
            if status in step.FAILURES:
                self.inputs[:], self.states[:] = fallback, state
                return status, slack
            change = qp.change[self._columns]
            np.clip(self.inputs + change, task.low, task.high, out=self.inputs)
            self.states[:] = self._predicted + qp.moved.reshape(self.states.shape)
            if (abs(change) < knobs.tolerance * task.model.input_scale).all():
                break
        return step.INSIDE_BARRIER if (self._sets[0].values[0] < 0).any() else status, slack

    def _condense(self, pairs: Array) -> Array:
        """Carry the inputs' effects, the shooting gaps and the GP's errors along the linearised plans.

        Returns the contingency plan's errors (N + 1, nx, 2 nx), one column for each independent source: the sensor's
        noise on each state, and the GP's error in each output, which is taken to keep its sign over the horizon.
        """
        (horizon, _, nx), n, posterior = self.states[1:].shape, self.inputs.size, self._dynamics.posterior
        following, jacobians = self._dynamics.linearise(pairs.reshape(2 * horizon, -1))
        jacobians = jacobians.reshape(horizon, 2, nx, -1)
        carried, each = np.zeros((horizon + 1, 2, nx, n + 1 + 2 * nx)), np.arange(nx)
        np.put_along_axis(carried[1:], self._columns[:, :, None], jacobians[..., nx:], axis=3)
        carried[1:, :, :, n] = following.reshape(horizon, 2, nx) - self.states[1:]
        errors = carried[:, CONTINGENCY, :, n + 1 :]
        errors[0, each, each] = np.sqrt(posterior.noise / 2)  # A residual holds the noise of two measurements.
        errors[1:, each, nx + each] = np.sqrt(posterior.variance(self._dynamics.points(pairs[:, CONTINGENCY])))
        for k, transition in enumerate(np.ascontiguousarray(jacobians[..., :nx])):
            carried[k + 1] += transition @ carried[k]
        self._sensitivity[:], self._predicted[:] = carried[..., :n], self.states + carried[..., n]
        return errors

    def _linearise_barriers(self, errors: Array) -> None:
        rows, m, reads = self._rows, self.tightening.shape[1], self._sets[0].reads
        self._barrier_states[:] = self._predicted.swapaxes(0, 1)
        for plan, barriers in enumerate(self._sets):
            barriers.evaluate()
            own = slice(plan * m, (plan + 1) * m)
            rows.values[:, own], rows.units[own] = barriers.values, barriers.units
            rows.gradients[:, own, plan * len(reads) : (plan + 1) * len(reads)] = barriers.gradients
        spread = np.linalg.norm(self._sets[CONTINGENCY].gradients @ errors[:, reads], axis=2)
        self.tightening = self._knobs.confidence * spread
        rows.values[:, m:] -= self.tightening

    def _cost(self, pairs: Array, reference: Array) -> None:
        """Half the Gauss-Newton Hessian and half the gradient. The information enters by its gradient alone."""
        task, qp, n, nx = self._task, self._qp, self.inputs.size, self._task.model.nx
        roots = np.sqrt(np.outer(self._shares, task.state_weights))
        weighted = (self._sensitivity[1:] * roots[:, :, None]).reshape(-1, n)
        np.matmul(weighted.T, weighted, out=qp.hessian)
        qp.gradient[:] = ((self._predicted[1:] - reference[1:, None]) * roots).ravel() @ weighted
        input_weights = np.tile(np.outer(self._shares, task.input_weights), (len(pairs), 1, 1))
        input_weights[0, PERFORMANCE] = task.input_weights / self._unit
        qp.hessian[np.diag_indices(n)] += input_weights.ravel()
        qp.gradient[:] += (input_weights * (self.inputs - task.model.input_mean)).ravel()
        if beta := self._knobs.exploration_weight:
            slope = self._dynamics.posterior.information(self._dynamics.points(pairs[:, PERFORMANCE]))[1]
            push = 0.5 * beta / self._unit * slope / self._dynamics.lengths
            qp.gradient[:] -= np.einsum("ki,kij->j", push[:, :nx], self._sensitivity[:-1, PERFORMANCE])
            qp.gradient[self._columns[:, PERFORMANCE]] -= push[:, nx:]
