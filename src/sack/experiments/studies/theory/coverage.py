"""Theorem 4: the library's conformal margin, on a scalar plant that rides its barrier row."""

from itertools import permutations

import numpy as np
import pandas as pd

from sack.control.mpc.margin import PredictionError
from sack.control.paper.conformal import ConformalMargin
from sack.core.arrays import Array

WINDOW, RISK, EMA, BARRIER_RATE, SAFE_STEPS = 40, 0.025, 0.2, 0.1, 10  # Table II, and Theorem 4's T.
CASES = ("exchangeable", "independent", "growing")


def _margin(seed: Array) -> ConformalMargin:
    return ConformalMargin(np.zeros(1, dtype=np.int64), 1, seed[:, None], WINDOW, RISK, EMA, WINDOW)


def coverage_trial(case: str, seed: int, steps: int) -> pd.DataFrame:
    """x+ = x + u + s with h = x, and the input that meets the tightened row with equality.

    Only `exchangeable` meets Assumption 9: its disturbance is the EMA plus independent heavy-tailed noise, so that
    the scores themselves are independent. `independent` disturbances give scores that the EMA correlates, and
    `growing` ones grow by 5 % a step in bursts.
    """
    rng = np.random.default_rng([seed, 4, CASES.index(case)])
    margin, state = _margin(rng.standard_t(3, WINDOW)), 0.0
    rows = []
    for k in range(steps + WINDOW):
        noise, average = rng.standard_t(3) * (1.05 ** (k % 100) if case == "growing" else 1.0), margin.memory.average[0]
        disturbance = noise + (average if case == "exchangeable" else 0.0)
        floor = (1 - BARRIER_RATE) * state
        state = floor + margin.value + disturbance
        quantile = margin.value - abs(average)
        rows.append(
            (abs(disturbance - average) <= quantile, abs(disturbance) <= margin.value, state >= floor, state >= 0)
        )
        margin.update(PredictionError.of(np.array([disturbance])))
    score, covered, row, safe = np.array(rows[WINDOW:]).T
    windows = np.lib.stride_tricks.sliding_window_view(safe, SAFE_STEPS + 1)
    measured = {
        "case": case,
        "seed": seed,
        "steps": steps,
        "score_coverage": score.mean(),
        "coverage": covered.mean(),
        "barrier_rate_held": row.mean(),
        "window_safe": windows[windows[:, 0]].all(axis=1).mean(),
        "risk": RISK,
        "assumptions_met": case == "exchangeable",
    }
    return pd.DataFrame([measured])


def warm_up_coverage() -> tuple[float, float]:
    """The exact coverage of the largest of 3 scores, and of the library's margin on a window that starts full."""
    short = np.mean([order[-1] <= max(order[:-1]) for order in permutations(range(4))])
    scores = np.arange(WINDOW + 1.0)  # Under exchangeability, each is equally likely to be the new one.
    full = np.mean([score <= _margin(np.delete(scores, i)).value for i, score in enumerate(scores)])
    return float(short), float(full)
