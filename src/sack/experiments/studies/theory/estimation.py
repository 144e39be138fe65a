"""Theorem 1: the library's adaptation law on drifting linear systems, against the bound."""

import numpy as np
import pandas as pd

from sack.core.arrays import Array
from sack.theory.bounds import LawConstants, error_bound

CASES = ("random_drift", "worst_drift", "tight")


def _unit(matrix: Array) -> Array:
    return matrix / np.linalg.norm(matrix)


def estimation_trial(case: str, seed: int, steps: int) -> pd.DataFrame:
    """Adapt along one run, with the constants of the bound measured on that run.

    `random_drift` and `worst_drift` drive a stable 3-state, 2-input plant with random inputs. The first drifts at
    random, the second straight away from the estimate. `tight` is a rotation that drifts the same way: its Gramian is
    a multiple of the identity, which leaves the bound almost no slack.
    """
    rng = np.random.default_rng([seed, CASES.index(case)])
    if case == "tight":
        truth, window, forgetting, drift, gain = np.array([[0.0, -1.0], [1.0, 0.0]]), 2, 1.0, 1e-6, 0.1
    else:
        a = 0.6 * np.linalg.qr(rng.normal(size=(3, 3)))[0]
        truth, window, forgetting, drift, gain = np.hstack([a, 0.5 * rng.normal(size=(3, 2))]), 30, 0.98, 1e-5, 1.0
    n, size = truth.shape
    estimate = truth - 2e4 * drift * _unit(rng.normal(size=truth.shape))
    # The step is fixed before the run, from an a priori bound on the regressor that the run then checks.
    ceiling = 1.01 if case == "tight" else np.sqrt(size - n) * np.hypot(1, 1.1 * np.linalg.norm(truth[:, n:], 2) / 0.4)
    law = LawConstants.from_gain(window, forgetting, gain, ceiling)
    update = law.gradient_law().update

    state = _unit(rng.standard_normal((n,))) * (1.0 if case == "tight" else 0.0)
    regressors, successors, errors, smallest = [], [], [], []
    for _ in range(steps + window - 1):
        regressors.append(np.concatenate([state, rng.choice([-1.0, 1.0], size - n)]))
        state = truth @ regressors[-1]
        successors.append(state)
        if len(regressors) >= window:
            errors.append(float(np.linalg.norm(truth - estimate)))
            smallest.append(law.gramian_eigenvalues(np.array(regressors[-window:]))[0])
            update(estimate, np.array(regressors[-window:]), np.array(successors[-window:]))
        away = rng.normal(size=truth.shape) if case == "random_drift" else truth - estimate
        truth = truth + drift * _unit(away)

    seen = LawConstants(window, forgetting, law.step_size, float(np.linalg.norm(regressors, axis=1).max()))
    gap = seen.contraction_gap(min(smallest))
    return pd.DataFrame(
        {
            "case": case,
            "seed": seed,
            "step": np.arange(steps),
            "error": errors,
            "bound": error_bound(np.arange(steps), errors[0], gap, seen.effective_drift(drift)),
            "rho": 1 - gap,
            "assumptions_met": bool(gap > 0),  # Both a Gramian of full rank at every step and eta < 2 / lambda_bar.
        }
    )
