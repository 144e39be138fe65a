"""Exact Gaussian-process regression with one squared-exponential kernel for all outputs.

Output i has the covariance signal_i (k(a, b) + ratio_i [a is b]), with k(a, b) = exp(-|a - b|^2 / 2) on points that
are already divided by their length scales. One eigendecomposition of the kernel matrix serves every output, and makes
the marginal likelihood cheap enough to choose each signal and ratio anew at every step.
"""

import numpy as np
from scipy.linalg import eigh

from sack.core.arrays import Array

RATIOS = np.logspace(-7, 3, 21)  # noise variance over signal variance
FIRST_RATIO, FIRST_SAMPLES = 1e-3, 5  # Fewer samples than this cannot tell noise from signal.
LEAST_VARIANCE = 1e-24


def covariance(a: Array, b: Array) -> Array:
    """k between each row of `a` and each row of `b`."""
    return np.exp(a @ b.T - 0.5 * (a * a).sum(axis=1)[:, None] - 0.5 * (b * b).sum(axis=1))


class Posterior:
    """The GP given `points` (n, d) and `targets` (n, outputs). It never changes."""

    def __init__(self, points: Array, targets: Array) -> None:
        self.points, self.targets, n = points, targets, len(points)
        values, self._basis = eigh(covariance(points, points), driver="evd", check_finite=False)
        values, projected = np.maximum(values, 0.0), self._basis.T @ targets
        ratios = RATIOS if n >= FIRST_SAMPLES else np.array([FIRST_RATIO])
        spectra = values + ratios[:, None]
        signals = np.maximum((1.0 / spectra) @ projected**2 / max(n, 1), LEAST_VARIANCE)  # the likeliest at each ratio
        best = (n * np.log(signals) + np.log(spectra).sum(axis=1)[:, None]).argmin(axis=0)
        self.ratio, self.signal = ratios[best], signals[best, np.arange(len(best))]
        self._inverse = 1.0 / (values[:, None] + self.ratio)
        self.weights = self._basis @ (self._inverse * projected)

    @property
    def noise(self) -> Array:
        """Each output's noise variance."""
        return self.signal * self.ratio

    def mean(self, queries: Array) -> Array:
        return covariance(queries, self.points) @ self.weights

    def linearise(self, queries: Array) -> tuple[Array, Array]:
        """The mean (queries, outputs), and its Jacobian (queries, outputs, d)."""
        terms = covariance(queries, self.points)[:, None] * self.weights.T
        mean = terms.sum(axis=2)
        return mean, terms @ self.points - mean[:, :, None] * queries[:, None]

    def variance(self, queries: Array) -> Array:
        """Of the noise-free function, as (queries, outputs)."""
        explained = (covariance(queries, self.points) @ self._basis) ** 2 @ self._inverse
        return self.signal * np.maximum(1.0 - explained, 0.0)

    def information(self, plan: Array) -> tuple[float, Array]:
        """What visiting the points of `plan` would teach about the least noisy output, and its gradient in them.

        It is the sum of log(1 + s_k^2 / noise), where s_k^2 is the posterior variance at the k-th point, conditioned on
        the points before it too. That sum is log det(I + the plan's posterior covariance / noise).
        """
        output = self.ratio.argmin()
        ratio, own, cross = self.ratio[output], covariance(plan, plan), covariance(plan, self.points)
        solved = (cross @ self._basis * self._inverse[:, output]) @ self._basis.T
        spread = own - solved @ cross.T + ratio * np.eye(len(plan))
        precision = np.linalg.inv(spread)
        within, across = precision * own, precision @ solved * cross
        pull = within @ plan - across @ self.points - (within.sum(axis=1) - across.sum(axis=1))[:, None] * plan
        return float(np.linalg.slogdet(spread / ratio)[1]), 2.0 * pull

    def extended(self, point: Array, target: Array, capacity: int, recent: int) -> "Posterior":
        """With one more sample. A full buffer keeps the `recent` newest, and of the rest drops the most redundant.

        That is the one with the least leave-one-out variance, 1 / diag((K + ratio I)^-1).
        """
        keep = np.ones(len(self.points), dtype=bool)
        if len(keep) >= capacity:
            older = self._basis[: len(keep) - recent + 1]
            keep[(older**2 @ self._inverse[:, self.ratio.argmin()]).argmax()] = False
        return Posterior(np.vstack([self.points[keep], point]), np.vstack([self.targets[keep], target]))
