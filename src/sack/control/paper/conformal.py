"""The fast form of `equations.margin`, (50) to (54) in Section V-A. It is the same at every stage."""

import math
from dataclasses import dataclass

import numpy as np

from sack.control.mpc.margin import PredictionError
from sack.core.arrays import Array, Indices
from sack.kernels import bind, kernel
from sack.kernels.linalg import kth_smallest


@dataclass
class ConformalMemory:
    stages: Array
    norms: Array  # a ring of the last errors' norms
    scores: Array  # a ring of their distances from the moving average before them
    average: Array  # the errors' exponential moving average
    count: int = 0
    scores_judged: int = 0  # after warm-up
    scores_covered: int = 0  # by the quantile of those before them, which is what Theorem 4 promises


class ConformalMargin:
    """During warm-up, the conformal quantile of the errors' norms. After it, that of the scores plus |average|.

    `seed` holds errors from held-out data, which fill the window at the start. A lower `risk` widens the margin, and
    `ema` is the weight of the moving average's old value.
    """

    def __init__(
        self, covered: Indices, horizon: int, seed: Array, window: int, risk: float, ema: float, warm_up: int
    ) -> None:
        self._warm_up, rank = warm_up, min(window, math.ceil((window + 1) * (1 - risk) - 1e-9))
        norms = np.resize(np.linalg.norm(seed[:, covered], axis=1), window)
        self.stages = np.full(horizon, np.sort(norms)[rank - 1])
        scores, average = norms.copy(), np.zeros(len(covered))
        self.memory = ConformalMemory(self.stages, norms, scores, average)
        fixed = (covered, float(ema), rank, norms, scores, average, self.stages)
        self._update = bind(_update, *fixed, then=(average, 0.0, 0, True))

    @property
    def value(self) -> float:
        return float(self.stages[0])

    def update(self, error: PredictionError) -> None:
        memory = self.memory
        warming_up = memory.count + 1 < self._warm_up
        covered = self._update(error.vector, error.size, memory.count % len(memory.scores), warming_up)
        if memory.count >= self._warm_up:
            memory.scores_judged += 1
            memory.scores_covered += covered
        memory.count += 1


@kernel
def _update(
    covered: Indices,
    ema: float,
    rank: int,
    norms: Array,
    scores: Array,
    average: Array,
    stages: Array,
    error: Array,
    norm: float,
    slot: int,
    warming_up: bool,
) -> bool:
    """Returns whether the error's score was within the quantile of those before it."""
    score = bias = 0.0
    for j, i in enumerate(covered):
        score += (error[i] - average[j]) ** 2
        average[j] = ema * average[j] + (1.0 - ema) * error[i]
        bias += average[j] ** 2
    score, smaller = np.sqrt(score), 0
    for earlier in scores:
        smaller += earlier < score
    norms[slot], scores[slot] = norm, score
    quantile = kth_smallest(norms if warming_up else scores, rank - 1)
    stages[:] = quantile if warming_up else quantile + np.sqrt(bias)
    return smaller < rank
