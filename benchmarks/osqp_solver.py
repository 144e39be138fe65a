"""OSQP on a `Problem` of SACK's. It gets the condensed form, which is made in NumPy before the clock starts."""

import numpy as np
import osqp
from scipy import sparse

from benchmarks.problem import Problem
from benchmarks.report import Clock
from sack.core.arrays import Array

TOLERANCE = 1e-6


class Osqp:
    """Set up once. Each solve updates the matrices in place, and starts from the last solution."""

    def __init__(self, example: Problem) -> None:
        horizon, height, _ = example.rows.shape
        nu = example.answer.shape[1]
        cost, linear, matrix, low, high = condense(example)
        n = horizon * nu
        self._cost_pattern, self._pattern = np.triu(cost != 0), matrix != 0
        self._cost_pattern[:n, :n] = np.tri(n).T
        self._pattern[len(cost) :, :n] = np.kron(np.tri(horizon), np.ones((height, nu)))
        self._solver = osqp.OSQP()
        patterns = [sparse.csc_matrix(pattern, dtype=float) for pattern in (self._cost_pattern, self._pattern)]
        patterns[0].data, patterns[1].data = cost.T[self._cost_pattern.T], matrix.T[self._pattern.T]
        settings = {"eps_abs": TOLERANCE, "eps_rel": TOLERANCE, "polishing": True, "verbose": False}
        self._solver.setup(patterns[0], linear, patterns[1], low, high, **settings)

    def solve(self, problem: Problem, clock: Clock) -> tuple[Array, dict[str, float]]:
        """The inputs, and the seconds from Python."""
        cost, linear, matrix, low, high = condense(problem)
        data = {"Px": cost.T[self._cost_pattern.T], "Ax": matrix.T[self._pattern.T], "q": linear, "l": low, "u": high}
        start = clock()
        self._solver.update(**data)
        solution = self._solver.solve(raise_error=False).x
        seconds = clock() - start
        return solution[: problem.answer.size].reshape(problem.answer.shape), {"python": seconds}


def condense(problem: Problem) -> tuple[Array, Array, Array, Array, Array]:
    """P, q, A, l and u, for the inputs and then the slacks."""
    (horizon, height, width), nu, nx = problem.rows.shape, problem.answer.shape[1], problem.state_weights.shape[1]
    n, slacks = horizon * nu, horizon * height // 2
    stages = np.zeros((horizon + 1, width, n + 1))  # y_k, as a function of [all inputs; 1]
    stages[0, nu:, n] = problem.start
    for k in range(horizon):
        stages[k, :nu, k * nu : (k + 1) * nu] = np.eye(nu)
        stages[k + 1, nu:] = problem.operators[k] @ stages[k]
    states = stages[:, nu : nu + nx]
    tracking = states.reshape(-1, n + 1).T @ (problem.state_weights @ states).reshape(-1, n + 1)
    cost = np.diag(np.concatenate([problem.input_weights.ravel(), np.full(slacks, problem.weight)]))
    cost[:n, :n] += tracking[:n, :n]
    linear = tracking[:n, n] + np.tensordot(problem.linear, stages[:, : nu + nx, :n], 2)

    rows = (problem.rows @ stages[:-1]).reshape(-1, n + 1)
    giving_way = np.kron(np.eye(horizon), np.eye(height, height // 2))
    matrix = np.vstack([np.eye(n + slacks), np.hstack([rows[:, :n], giving_way])])
    low = np.concatenate(
        [np.tile(problem.input_bounds[0], horizon), np.zeros(slacks), problem.least.ravel() - rows[:, n]]
    )
    high = np.concatenate([np.tile(problem.input_bounds[1], horizon), np.full(slacks + len(rows), np.inf)])
    return cost, np.concatenate([linear, np.full(slacks, problem.penalty / 2)]), matrix, low, high
