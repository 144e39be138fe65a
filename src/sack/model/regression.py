"""Ridge regression through the normal equations, in float64 and in bounded memory."""

from collections.abc import Callable

import numpy as np

from sack.core.arrays import Array

CHUNK = 5000


class Regression:
    """The least-squares problem of `targets` on regressors that `rows(slice)` makes a chunk at a time."""

    def __init__(self, rows: Callable[[slice], Array], targets: Array) -> None:
        n = rows(slice(0, 1)).shape[1]
        self.gram, self.moment = np.zeros((n, n)), np.zeros((n, targets.shape[1]))
        for start in range(0, len(targets), CHUNK):
            chunk = slice(start, start + CHUNK)
            regressors = rows(chunk)
            self.gram += regressors.T @ regressors / len(targets)
            self.moment += regressors.T @ targets[chunk] / len(targets)

    def solve(self, ridge: float | Array) -> Array:
        """Weights (targets, regressors) under a ridge for each regressor. An infinite one leaves it out."""
        ridges = np.broadcast_to(ridge, len(self.gram))
        used = np.isfinite(ridges)
        weights = np.zeros(self.moment.shape)
        weights[used] = np.linalg.solve(self.gram[np.ix_(used, used)] + np.diag(ridges[used]), self.moment[used])
        return np.ascontiguousarray(weights.T)
