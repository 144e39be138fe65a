"""The paper's margin (Section V-A), the same at every stage."""

import math
from dataclasses import dataclass

import numpy as np

from sack.control.margins.base import PredictionError
from sack.core.arrays import Array, Indices
from sack.kernels import in_place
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
        self._covered, self._ema, self._warm_up = covered, ema, warm_up
        self._rank = min(window, math.ceil((window + 1) * (1 - risk) - 1e-9))
        norms = np.resize(np.linalg.norm(seed[:, covered], axis=1), window)
        self.stages = np.full(horizon, np.sort(norms)[self._rank - 1])
        self.memory = ConformalMemory(self.stages, norms, norms.copy(), np.zeros(len(covered)))

    @property
    def value(self) -> float:
        return float(self.stages[0])

    def update(self, error: PredictionError) -> None:
        memory = self.memory
        slot = memory.count % len(memory.scores)
        score, bias, smaller = _score(error.vector, self._covered, memory.average, self._ema, memory.scores)
        if memory.count >= self._warm_up:
            memory.scores_judged += 1
            memory.scores_covered += smaller < self._rank
        memory.scores[slot], memory.norms[slot] = score, error.size
        memory.count += 1
        if memory.count < self._warm_up:
            self.stages.fill(kth_smallest(memory.norms, self._rank - 1))
        else:
            self.stages.fill(kth_smallest(memory.scores, self._rank - 1) + bias)


@in_place
def _score(error: Array, covered: Indices, average: Array, ema: float, scores: Array) -> tuple[float, float, int]:
    """Move the average on. Returns the error's score, the new average's norm, and how many `scores` are smaller."""
    score = bias = 0.0
    for j, i in enumerate(covered):
        score += (error[i] - average[j]) ** 2
        average[j] = ema * average[j] + (1.0 - ema) * error[i]
        bias += average[j] ** 2
    score, smaller = np.sqrt(score), 0
    for earlier in scores:
        smaller += earlier < score
    return score, np.sqrt(bias), smaller
