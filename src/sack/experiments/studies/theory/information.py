"""Theorems 2 and 5, on the certified controller's own problem."""

import numpy as np
import pandas as pd
from scipy.optimize import root

from sack.core.arrays import Array
from sack.experiments.studies.theory.systems import System
from sack.theory import CertifiedController
from sack.theory.excitation import certify_excitation, expand_in_weight, minimum_exploration_weight
from sack.theory.problem import HorizonProblem

WEIGHT_FACTORS = (1.5, 5.0, 50.0)  # Multiples of the least beta that (A4) allows.
EXPANSION_WEIGHTS = np.logspace(-5, -3, 5)


def _problem(system: System, state: Array, reference: Array, beta: float, epsilon: float) -> HorizonProblem:
    controller = CertifiedController(
        system.certificate,
        state_weights=system.state_weights,
        input_weights=0.5,
        exploration_weight=beta,
        exploration_epsilon=epsilon,
    )
    return controller.problem(state, reference)


def excitation_trial(system: System, seed: int, samples: int) -> pd.DataFrame:
    """Bound the Gramian of the solver's plan, and of the least excited plan that a search finds within the cost test.

    The task is to stay at the equilibrium, which by itself gives a singular Gramian. The informative plan is the best
    of a few that a search for information alone ends at.
    """
    rng, rest, epsilon = np.random.default_rng([seed, 2]), np.zeros(len(system.lure)), 1e-14
    curious = _problem(system, rest, rest, 1e3, epsilon)
    size = len(curious.task_hessian)
    found = [curious.solve(rng.uniform(-0.2, 0.2, size), iterations=100) for _ in range(3)]
    # Stop short of those optima, so that many plans pass the cost test. The plan of zeros is strictly feasible.
    shrunk = [share * plan for plan in found for share in (0.8, 0.6, 0.4, 0.2)]
    informative = max(filter(curious.feasible, shrunk), key=lambda plan: curious.eigenvalues(plan)[0])
    rows = []
    for factor in WEIGHT_FACTORS:
        beta = factor * minimum_exploration_weight(curious, informative)
        problem = _problem(system, rest, rest, beta, epsilon)
        certificate = certify_excitation(problem, informative)  # Raises unless (A1) to (A4) hold.
        optimum, worst = problem.solve(informative, iterations=100), informative
        for trial in rng.normal(size=(samples, size)) * rng.uniform(0, 0.1, (samples, 1)):
            plan = worst + trial
            poorer = problem.eigenvalues(plan)[0] < problem.eigenvalues(worst)[0]
            if poorer and problem.cost(plan) <= certificate.cost and problem.feasible(plan):
                worst = plan
        rows += [
            {
                "beta": beta,
                "plan": name,
                "lambda_min": problem.eigenvalues(plan)[0],
                "bound": certificate.bound,
                "sharp_bound": certificate.sharp_bound,
                "lambda_min_unexplored": problem.eigenvalues(expand_in_weight(problem).nominal)[0],
                "assumptions_met": problem.feasible(plan) and problem.cost(plan) <= certificate.cost,
            }
            for name, plan in (("optimum", optimum), ("least_excited", worst))
        ]
    return pd.DataFrame(rows)


def expansion_trial(system: System, seed: int) -> pd.DataFrame:
    """Solve the constrained problem at small weights, and compare with the first-order expansion."""
    rng, n, epsilon = np.random.default_rng([seed, 5]), len(system.lure), 0.1
    state, reference = rng.uniform(-0.15, 0.15, n), rng.uniform(-0.03, 0.03, (system.certificate.horizon + 1, n))
    nominal = _problem(system, state, reference, 0.0, epsilon)
    expansion = expand_in_weight(nominal)  # Raises unless the nominal plan is interior.
    rows = []
    for beta in EXPANSION_WEIGHTS:
        problem = _problem(system, state, reference, beta, epsilon)
        # A search on the cost's value cannot resolve a remainder of 1e-10, so finish on its gradient.
        plan = root(problem.gradient, problem.solve(np.zeros(len(expansion.nominal))), tol=1e-13).x
        rows.append(
            {
                "beta": beta,
                "remainder": np.linalg.norm(plan - expansion.nominal - beta * expansion.direction),
                "displacement": np.linalg.norm(plan - expansion.nominal),
                "information_gain": problem.information(plan) - problem.information(expansion.nominal),
                "predicted_gain": beta * expansion.information_slope,
                "gradient_norm": np.linalg.norm(problem.gradient(plan)),
                "assumptions_met": bool(np.linalg.eigvalsh(problem.task_hessian)[0] > 0 and problem.feasible(plan)),
            }
        )
    return pd.DataFrame(rows)
