"""Margins: how much prediction error the barrier rows allow for.

Each margin fills `stages`, the sigma_i of the row h(x_i+1) >= (1 - alpha) h(x_i) + L sigma_i.
"""

import math

import numpy as np

from sack.arrays import Array, Indices
from sack.control.dynamics import Dynamics
from sack.jit import kernel
from sack.linalg import dot, kth_smallest


class Margin:
    """No margin. The residual is still measured, as the norm of the error in the states `reads`."""

    def __init__(self, reads: Indices, horizon: int) -> None:
        self.reads = reads
        self.stages = np.zeros(horizon)
        self.normal = np.zeros(len(reads))  # The nearest barrier's unit gradient, or zero. The MPC sets it.
        self.memory: dict[str, Array] = {"stages": self.stages, "normal": self.normal}

    @property
    def value(self) -> float:
        """The margin on the next one-step error."""
        return float(self.stages[0])

    def size(self, error: Array) -> float:
        """The size of a one-step error, as this margin measures it."""
        return _norm(error, self.reads)

    def update(self, error: Array, dynamics: Dynamics | None = None) -> None:
        """Calibrate on one more error."""


class ConformalMargin(Margin):
    """The paper's margin (Section V-A), the same at every stage.

    During warm-up it is the conformal quantile of the errors' norms. After that it is the quantile of the scores
    |s_k - EMA_k-1|, plus |EMA|. `seed` holds errors from held-out data, which fill the window at the start.
    A lower `risk` widens the margin; `ema` is the weight of the EMA's old value.
    """

    def __init__(
        self, reads: Indices, horizon: int, seed: Array, window: int, risk: float, ema: float, warm_up: int
    ) -> None:
        super().__init__(reads, horizon)
        self.rank, self.ema, self.warm_up = min(window, math.ceil((window + 1) * (1 - risk) - 1e-9)), ema, warm_up
        self.scores = np.tile(np.resize(np.linalg.norm(seed[:, reads], axis=1), window), (2, 1))  # raw, predictive
        self.average, self.count = np.zeros(len(reads)), np.zeros(1)
        self.stages[:] = np.sort(self.scores[0])[self.rank - 1]
        self.memory |= {"scores": self.scores, "average": self.average, "count": self.count}

    def update(self, error: Array, dynamics: Dynamics | None = None) -> None:
        _conformal(
            error, self.reads, self.scores, self.average, self.count, self.rank, self.ema, self.warm_up, self.stages
        )


class AdaptiveMargin(Margin):
    """SACK+'s margin: one for each stage, on the error along the nearest barrier's gradient.

    The error of the prediction made j steps ago, under the inputs really applied, is carried forward through the
    model's Jacobian. Stage j's margin is m_j = exp(level_j) x (a running mean of that error's size), and
    level_j += RATE (missed - risk). Summing this shows that the share of misses in T steps is at most
    risk + (level_T - level_0) / (RATE T), whatever the errors' distribution. The rows then keep h >= L m_j, where the
    paper's keep h >= L sigma / alpha.
    """

    RATE, SMOOTHING = 0.25, 0.1
    LEAST, START, MOST = 3.0, 4.0, 1e3  # Of exp(level). The lower limit only raises coverage.
    FLOOR = 0.1  # Of the seed. With an exact model and sensor, rounding alone would cross a margin of zero.
    DEPTH = 5  # Later stages take this stage's margin: feedback acts on an error long before the horizon ends.

    def __init__(self, reads: Indices, horizon: int, seed: Array, risk: float, barrier_rate: float) -> None:
        """`seed` is a generous guess at each state's one-step error."""
        super().__init__(reads, horizon)
        depth = min(horizon, self.DEPTH)
        floor = self.FLOOR * np.linalg.norm(seed[reads])
        self.settings = np.array([risk, barrier_rate, self.RATE, self.SMOOTHING, self.LEAST, self.MOST, floor])
        self.drift = np.zeros((depth, len(seed)))
        self.table = np.empty((3, depth))  # running mean, exp(level), margin
        self.table[0], self.table[1] = np.linalg.norm(seed[reads]) * np.arange(1, depth + 1), self.START
        _spread(self.table, self.settings, self.stages)
        self.memory |= {"drift": self.drift, "table": self.table}

    @property
    def value(self) -> float:
        return float(self.table[2, 0])

    def size(self, error: Array) -> float:
        return _along(error, self.reads, self.normal)

    def update(self, error: Array, dynamics: Dynamics | None = None) -> None:
        transition, correction = dynamics.propagation(error) if dynamics else (np.eye(len(error)), error)
        _adapt(error, transition, correction, self.reads, self.normal, self.drift, self.table, self.settings)
        _spread(self.table, self.settings, self.stages)


@kernel
def _norm(error: Array, reads: Indices) -> float:
    total = 0.0
    for i in reads:
        total += error[i] * error[i]
    return np.sqrt(total)


@kernel
def _along(error: Array, reads: Indices, normal: Array) -> float:
    along = length = 0.0
    for j, i in enumerate(reads):
        along += normal[j] * error[i]
        length += abs(normal[j])
    return abs(along) if length else _norm(error, reads)


@kernel
def _conformal(
    error: Array,
    reads: Indices,
    scores: Array,
    average: Array,
    count: Array,
    rank: int,
    ema: float,
    warm_up: int,
    stages: Array,
) -> None:
    slot, score, bias = int(count[0]) % scores.shape[1], 0.0, 0.0
    for j, i in enumerate(reads):
        score += (error[i] - average[j]) ** 2
        average[j] = ema * average[j] + (1.0 - ema) * error[i]
        bias += average[j] ** 2
    scores[0, slot], scores[1, slot] = _norm(error, reads), np.sqrt(score)
    count[0] += 1
    warm = count[0] < warm_up
    window = scores[0] if warm else scores[1]
    quantile = kth_smallest(window, rank - 1)
    stages[:] = quantile if warm else quantile + np.sqrt(bias)


@kernel
def _adapt(
    error: Array,
    transition: Array,
    correction: Array,
    reads: Indices,
    normal: Array,
    drift: Array,
    table: Array,
    settings: Array,
) -> None:
    """`drift[j]` is the state estimate less its prediction from j + 1 steps before."""
    risk, rate, smoothing, least, most = settings[0], settings[2], settings[3], settings[4], settings[5]
    missed = np.empty(len(error))
    for j in range(len(drift) - 1, -1, -1):
        for i in range(len(error)):
            carried = dot(transition[i], drift[j - 1], len(error)) if j else 0.0
            missed[i], drift[j, i] = carried + error[i], carried + correction[i]
        score = _along(missed, reads, normal)
        table[0, j] += smoothing * (score - table[0, j])
        table[1, j] = min(max(table[1, j] * np.exp(rate * ((score > table[2, j]) - risk)), least), most)


@kernel
def _spread(table: Array, settings: Array, stages: Array) -> None:
    for j in range(table.shape[1]):
        table[2, j] = max(table[0, j] * table[1, j], settings[6])
    widest = 0.0
    for k in range(len(stages)):
        widest = max(widest, table[2, min(k, table.shape[1] - 1)])
        stages[k] = settings[1] * widest
