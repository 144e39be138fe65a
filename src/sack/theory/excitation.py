"""What the information term buys: Theorem 2's certificate and Theorem 5's expansion."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.theory.problem import HorizonProblem


@dataclass(frozen=True)
class ExcitationCertificate:
    """Every feasible plan whose cost is at most `cost` has a predicted Gramian with no eigenvalue below the bounds.

    Attributes:
        cost: J of the informative plan.
        bound: lambda* = (lambda_0 + eps)^n / (Lambda + eps)^(n - 1) exp(-J_bar / beta) - eps, as in Theorem 2.
        sharp_bound: the same argument with the informative plan's own costs in place of lambda_0 and J_bar, and with
            the other n - 1 eigenvalues sharing the trace Lambda. It is never below `bound`.
        minimum_weight: the beta above which (A4) holds.
    """

    cost: float
    bound: float
    sharp_bound: float
    minimum_weight: float


def task_cost_bound(problem: HorizonProblem) -> float:
    """J_bar of (A2): each term of the task cost at the far end of its stage's set."""
    sets, goal = problem.sets, problem.objective
    reach = np.sqrt(np.diag(np.linalg.inv(sets.terminal_matrix)))
    low, high = np.vstack([sets.states[0][1:], -reach]), np.vstack([sets.states[1][1:], reach])
    tracking = np.maximum((low - goal.targets) ** 2, (high - goal.targets) ** 2) @ goal.state_weights
    return float(tracking.sum() + (np.maximum(sets.inputs[0] ** 2, sets.inputs[1] ** 2) @ goal.input_weights).sum())


def _trace_bound(problem: HorizonProblem) -> float:
    """Lambda_max = horizon * v_max^2 of (A1), with v_max over the first stage's sets, which hold all the others."""
    boxes = (problem.sets.states, problem.sets.inputs)
    return problem.horizon * (1 + sum(float(np.maximum(low[0] ** 2, high[0] ** 2).sum()) for low, high in boxes))


def minimum_exploration_weight(problem: HorizonProblem, informative: Array) -> float:
    """The beta above which (A4) holds. Refuses a plan that fails (A3), and an epsilon at which no beta would do."""
    group, room = problem.tightest(informative)
    if not problem.feasible(informative):
        raise SackError(f"(A3) fails: the informative plan breaks the {group} by {-room:.3g}")
    eigenvalues, epsilon = problem.eigenvalues(informative), problem.objective.exploration_epsilon
    n = len(eigenvalues)
    if eigenvalues[0] <= eigenvalues[-1] * 1e-24:
        cause = f": a horizon of {problem.horizon} cannot span {n} dimensions" if problem.horizon < n else ""
        raise SackError(f"(A3) fails: the informative plan's Gramian is singular{cause}")
    ceiling = n * np.log(eigenvalues[0] + epsilon) - (n - 1) * np.log(_trace_bound(problem) + epsilon)
    if ceiling <= np.log(epsilon):
        raise SackError(
            f"(A4) fails for every exploration_weight: exploration_epsilon is {epsilon:.3g}, "
            f"and must be below about {np.exp(ceiling):.3g}"
        )
    return float(task_cost_bound(problem) / (ceiling - np.log(epsilon)))


def certify_excitation(problem: HorizonProblem, informative: Array) -> ExcitationCertificate:
    """Theorem 2, given a feasible plan with a Gramian of full rank. Refuses where (A3) or (A4) fails."""
    beta, epsilon = problem.objective.exploration_weight, problem.objective.exploration_epsilon
    needed = minimum_exploration_weight(problem, informative)
    if beta <= needed:
        raise SackError(f"(A4) fails: exploration_weight is {beta:.3g}, and must exceed {needed:.3g}")
    others, trace = len(problem.eigenvalues(informative)) - 1, _trace_bound(problem)
    bound = epsilon * np.expm1(task_cost_bound(problem) * (1 / needed - 1 / beta))
    cost = problem.cost(informative)
    sharp = np.exp(-cost / beta - others * np.log(trace / others + epsilon)) - epsilon
    return ExcitationCertificate(cost, float(bound), float(sharp), needed)


@dataclass(frozen=True)
class Expansion:
    """Theorem 5: U(beta) = nominal + beta direction + O(beta^2), and J_info rises at `information_slope` in beta."""

    nominal: Array
    direction: Array
    information_slope: float


def expand_in_weight(problem: HorizonProblem) -> Expansion:
    """Theorem 5's expansion about beta = 0. Refuses where the nominal plan is not inside the feasible set."""
    hessian = problem.task_hessian
    nominal = -solve(hessian, problem.task_gradient(np.zeros(len(hessian))))
    group, room = problem.tightest(nominal)
    if room <= 0:
        raise SackError(
            f"Theorem 5's interior condition fails: the unconstrained plan breaks the {group} by {-room:.3g}"
        )
    slope = problem.information_gradient(nominal)
    direction = solve(hessian, slope)
    return Expansion(nominal, direction, float(slope @ direction))
