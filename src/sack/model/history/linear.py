"""The linear (ARX) model that training starts from, and the choice of how much history it reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices
from sack.model.history.model import Weights
from sack.model.history.rollout import roll_out
from sack.model.history.windows import Series, evenly

FOLDS = 4
NEARLY_BEST = 1.05
MOST_ROWS, MOST_WINDOWS = 20_000, 500  # In a fold: to regress on, and to score.
# The regressors count as this noisy, in standard deviations. Logs with no noise at all would otherwise give a model
# that takes high differences of the measurements, and that the least noise or change would upset.
BLUR = 1e-3


class Fold(NamedTuple):
    """The starts of windows. No training window shares a step with a validation window."""

    training: Indices
    validation: Indices


def folds_of(starts: Indices, steps: int) -> list[Fold]:
    return [
        Fold(starts[(starts <= part[0] - steps) | (starts >= part[-1] + steps)], part)
        for part in np.array_split(starts, FOLDS)
    ]


class Moments(NamedTuple):
    """Of the regressors with each other, and with the next increment."""

    gram: Array
    cross: Array

    @classmethod
    def of(cls, series: Series, fold: Fold, history: int, steps: int) -> "Moments":
        """Over the steps that the fold's validation windows do not forecast."""
        rows = series.starts(history, 1)
        rows = rows[(rows < fold.validation[0]) | (rows >= fold.validation[-1] + steps)]
        phi, increments = series.one_step(evenly(rows, MOST_ROWS), history)
        return cls(phi.T @ phi / len(phi) + BLUR**2 * np.eye(phi.shape[1]), phi.T @ increments / len(phi))

    def solve(self, width: int) -> Array:
        """The least-squares weights on the first `width` regressors."""
        return np.linalg.solve(self.gram[:width, :width], self.cross[:width]).T


def validated_errors(series: Series, histories: Sequence[int], steps: int) -> Array:
    """(histories, steps, nx): each linear model's mean squared error, on the same validation windows."""
    longest, squares = max(histories), np.zeros((len(histories), steps, series.nx))
    for fold in folds_of(series.starts(longest, steps), steps):
        moments, starts = Moments.of(series, fold, longest, steps), evenly(fold.validation, MOST_WINDOWS)
        for total, history in zip(squares, histories, strict=True):
            weights = Weights.of_linear(moments.solve(series.width(history)))
            total += np.mean(roll_out(series, weights, series.windows(starts, history, steps)).errors ** 2, axis=0)
    return squares / FOLDS + BLUR**2


def shortest_good(histories: Sequence[int], squares: Array) -> int:
    """The shortest history whose error is nearly the best. Each state and step counts in proportion to its best."""
    scores = np.sqrt(np.mean(squares / squares.min(axis=0), axis=(1, 2)))
    return histories[int(np.argmax(scores <= NEARLY_BEST * scores.min()))]
