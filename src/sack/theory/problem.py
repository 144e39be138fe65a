"""The finite-horizon problem of Section III-B with hard constraints, as a function of the stacked inputs U."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from sack.control.paper.information import log_det
from sack.core.arrays import Array

TOLERANCE = 1e-9  # A constraint counts as met down to this much below zero.
BACK_OFF = 1e-6  # The solver is asked for this much room, so that its answer meets the constraints themselves.


@dataclass(frozen=True)
class TightenedSets:
    """The constraints, in centred coordinates, with one row a stage.

    Attributes:
        states: lower and upper bounds, each (horizon, n), on stages 0 to horizon - 1.
        inputs: lower and upper bounds, each (horizon, nu).
        terminal_matrix: P / tau. The last state must satisfy z' (P / tau) z <= 1.
        barrier: maps states (T, n) to the barrier values (T, rows) and their gradients (T, rows, n).
        barrier_rate: alpha, in h(z_{i+1}) >= (1 - alpha) h(z_i) + margin_i.
        barrier_margins: L_h sigma_i, (horizon, rows).
    """

    states: tuple[Array, Array]
    inputs: tuple[Array, Array]
    terminal_matrix: Array
    barrier: Callable[[Array], tuple[Array, Array]]
    barrier_rate: float
    barrier_margins: Array


@dataclass(frozen=True)
class Objective:
    """J = sum_i ||z_{i+1} - target_i||_Q^2 + ||u_i||_R^2 - beta log det(V'V + epsilon I), with diagonal Q and R."""

    targets: Array
    state_weights: Array
    input_weights: Array
    exploration_weight: float = 0.0
    exploration_epsilon: float = 1.0


class HorizonProblem:
    """One instance of the problem: the model W = [A B offset], a first state, an objective and the constraints.

    A plan is a flat vector of horizon * nu inputs. The predicted states are affine in it.
    """

    def __init__(self, operator: Array, state: Array, objective: Objective, sets: TightenedSets) -> None:
        self.objective, self.sets = objective, sets
        self.horizon, self.nu = sets.inputs[0].shape
        n = len(state)
        a, b, offset = operator[:, :n], operator[:, n:-1], operator[:, -1]
        self._free = np.tile(state, (self.horizon + 1, 1))
        self._response = np.zeros((self.horizon + 1, n, self.horizon * self.nu))
        for i in range(self.horizon):
            self._free[i + 1] = a @ self._free[i] + offset
            self._response[i + 1] = a @ self._response[i]
            self._response[i + 1, :, i * self.nu : (i + 1) * self.nu] = b
        future = self._response[1:].reshape(self.horizon * n, -1)
        weighted = future.T * np.tile(objective.state_weights, self.horizon)
        self.task_hessian: Array = 2 * (weighted @ future + np.diag(np.tile(objective.input_weights, self.horizon)))
        self._task_slope = 2 * weighted @ (self._free[1:] - objective.targets).ravel()

    def states(self, plan: Array) -> Array:
        """The predicted states, (horizon + 1, n)."""
        return self._free + self._response @ plan

    def regressors(self, plan: Array) -> Array:
        """The predicted regressors [z, u, 1], one a row."""
        return np.hstack([self.states(plan)[:-1], plan.reshape(self.horizon, -1), np.ones((self.horizon, 1))])

    def task_cost(self, plan: Array) -> float:
        """J_task."""
        goal = self.objective
        tracking = (self.states(plan)[1:] - goal.targets) ** 2 @ goal.state_weights
        return float(tracking.sum() + (plan.reshape(self.horizon, -1) ** 2 @ goal.input_weights).sum())

    def task_gradient(self, plan: Array) -> Array:
        """The gradient of J_task."""
        return self.task_hessian @ plan + self._task_slope

    def eigenvalues(self, plan: Array) -> Array:
        """The eigenvalues of the predicted Gramian, ascending."""
        regressors = self.regressors(plan)
        singular = np.linalg.svd(regressors, compute_uv=False)
        return np.concatenate([np.zeros(regressors.shape[1] - len(singular)), singular[::-1] ** 2])

    def information(self, plan: Array) -> float:
        """J_info."""
        return float(log_det(self.regressors(plan), self.objective.exploration_epsilon)[0])

    def information_gradient(self, plan: Array) -> Array:
        """The gradient of J_info, through the predicted states and the inputs themselves."""
        slope = log_det(self.regressors(plan), self.objective.exploration_epsilon)[1]
        n = self._free.shape[1]
        return np.asarray(np.einsum("in,inu->u", slope[:, :n], self._response[:-1]) + slope[:, n:-1].ravel())

    def cost(self, plan: Array) -> float:
        """J_task - beta J_info."""
        beta = self.objective.exploration_weight
        return self.task_cost(plan) - (beta * self.information(plan) if beta else 0.0)

    def gradient(self, plan: Array) -> Array:
        """The gradient of `cost`."""
        beta = self.objective.exploration_weight
        return self.task_gradient(plan) - (beta * self.information_gradient(plan) if beta else 0.0)

    def constraints(self, plan: Array) -> dict[str, tuple[Array, Array]]:
        """Each group of constraints that the plan can move, as values (met where >= 0) and their Jacobian."""
        sets, states, size = self.sets, self.states(plan), len(plan)
        inner, inner_slope = states[1:-1].ravel(), self._response[1:-1].reshape(-1, size)
        pull = sets.terminal_matrix @ states[-1]
        heights, normals = sets.barrier(states)
        slopes, keep = normals @ self._response, 1 - sets.barrier_rate
        return {
            "tightened state set": _between(inner, inner_slope, sets.states[0][1:], sets.states[1][1:]),
            "tightened input set": _between(plan, np.eye(size), *sets.inputs),
            "terminal set": (np.array([1 - states[-1] @ pull]), -2 * pull[None] @ self._response[-1]),
            "barrier rows": (
                (heights[1:] - keep * heights[:-1] - sets.barrier_margins).ravel(),
                (slopes[1:] - keep * slopes[:-1]).reshape(-1, size),
            ),
        }

    def tightest(self, plan: Array) -> tuple[str, float]:
        """The group of constraints with the least room, and that room: negative where the plan is infeasible."""
        room = {name: float(values.min(initial=np.inf)) for name, (values, _) in self.constraints(plan).items()}
        first, (low, high) = self._free[0], self.sets.states
        room["first state's set"] = float(min((first - low[0]).min(), (high[0] - first).min()))
        name = min(room, key=lambda group: -np.inf if np.isnan(room[group]) else room[group])
        return name, room[name]

    def feasible(self, plan: Array) -> bool:
        """Whether the plan meets every constraint, in its exact nonlinear form."""
        return bool(np.isfinite(plan).all()) and self.tightest(plan)[1] >= -TOLERANCE

    def solve(self, guess: Array, iterations: int = 30, tolerance: float = 1e-7) -> Array:
        """A local minimiser by SQP, started at `guess`. It may be infeasible: check it with `feasible`."""
        curvature = self.task_hessian + self.objective.exploration_weight * np.eye(len(guess))
        unit = float(np.diag(curvature).max())
        # In these coordinates the Hessian is near the identity, which is where SLSQP's estimate of it starts.
        basis = solve_triangular(np.linalg.cholesky(curvature / unit), np.eye(len(guess)), lower=True).T
        latest: dict[bytes, tuple[Array, Array]] = {}

        def stacked(step: Array) -> tuple[Array, Array]:
            if step.tobytes() not in latest:
                values, slopes = zip(*self.constraints(guess + basis @ step).values(), strict=True)
                latest.clear()
                latest[step.tobytes()] = np.concatenate(values) - BACK_OFF, np.vstack(slopes) @ basis
            return latest[step.tobytes()]

        result = minimize(
            lambda step: self.cost(guess + basis @ step) / unit,
            np.zeros(len(guess)),
            jac=lambda step: self.gradient(guess + basis @ step) @ basis / unit,
            constraints={"type": "ineq", "fun": lambda step: stacked(step)[0], "jac": lambda step: stacked(step)[1]},
            method="SLSQP",
            options={"maxiter": iterations, "ftol": tolerance},
        )
        return np.asarray(guess + basis @ result.x)


def _between(values: Array, slope: Array, low: Array, high: Array) -> tuple[Array, Array]:
    return np.concatenate([values - low.ravel(), high.ravel() - values]), np.vstack([slope, -slope])
