"""NAK, the neural adaptive Koopman method of Singh, Sah and Keshavan (2025).

At each step a linear layer D = [dA dB] starts at zero, with a fresh Adam, and takes `epochs` full-batch steps on

    mean((Z - W V - D V)^2) + l1 |D|_1 + l2 (|dA|_F + |dB|_F)

over the last `window` samples. Then W <- W + D. The constant feature's row is not trained.
"""

from typing import Any

import numpy as np
from pydantic import Field

from sack.baselines.task import BaselineOptions, parse_options
from sack.core.arrays import Array
from sack.kernels import kernel
from sack.kernels.linalg import add_scaled, dot
from sack.model.koopman import KoopmanModel, check_model

BETA1, BETA2, EPSILON = 0.9, 0.999, 1e-8  # Adam's, as in torch


class NakOptions(BaselineOptions):
    """The penalties act on standardised coordinates, where the published ones would outweigh any residual."""

    window: int = Field(10, ge=1, le=2000)
    epochs: int = Field(10, ge=1, le=10_000)
    learning_rate: float = Field(5e-4, gt=0)
    l1: float = Field(1e-6, ge=0)
    l2: float = Field(1e-6, ge=0)


class NeuralResidualLaw:
    """NAK's adaptation law. One step moves each entry of W by at most about `epochs` x `learning_rate`."""

    def __init__(self, model: KoopmanModel, **options: Any) -> None:
        self.options, self._constant = parse_options(NakOptions, options), check_model(model).nx
        if not model.coordinates.constant:
            self._constant = -1  # No row is left untrained.
        self.memory: dict[str, Array] = {}  # It starts afresh at every step.

    def update(self, operator: Array, regressors: Array, successors: Array, /) -> None:
        k = self.options
        window = (regressors[-k.window :], successors[-k.window :])
        _train(operator, *window, self._constant, k.epochs, k.learning_rate, k.l1, k.l2)


@kernel
def _train(
    operator: Array, regressors: Array, successors: Array, constant: int, epochs: int, rate: float, l1: float, l2: float
) -> None:
    (p, n), w = operator.shape, len(regressors)
    layer, first, second = np.zeros((p, n)), np.zeros((p, n)), np.zeros((p, n))
    targets, gradient, shrink = np.empty((p, w)), np.empty(n), np.empty(n)
    for i in range(p):
        for k in range(w):
            targets[i, k] = successors[k, i] - dot(operator[i], regressors[k], n)
    power1 = power2 = 1.0
    for _ in range(epochs):
        power1, power2 = power1 * BETA1, power2 * BETA2
        step, unbias = rate / (1.0 - power1), 1.0 / (1.0 - power2)
        _frobenius_slopes(layer, l2, shrink)
        for i in range(p):
            if i == constant:
                continue
            row, mean, square = layer[i], first[i], second[i]
            for j in range(n):
                gradient[j] = l1 * np.sign(row[j]) + shrink[j] * row[j]
            for k in range(w):
                add_scaled(gradient, 2.0 * (dot(row, regressors[k], n) - targets[i, k]) / (w * p), regressors[k], n)
            for j in range(n):
                mean[j] = BETA1 * mean[j] + (1.0 - BETA1) * gradient[j]
                square[j] = BETA2 * square[j] + (1.0 - BETA2) * gradient[j] * gradient[j]
                row[j] -= step * mean[j] / (np.sqrt(square[j] * unbias) + EPSILON)
    for i in range(p):
        add_scaled(operator[i], 1.0, layer[i], n)


@kernel
def _frobenius_slopes(layer: Array, l2: float, out: Array) -> None:
    """For each column, l2 over the norm of its block, dA or dB. At zero the subgradient is zero."""
    p, n = layer.shape
    for start, stop in ((0, p), (p, n)):
        total = 0.0
        for i in range(p):
            for j in range(start, stop):
                total += layer[i, j] * layer[i, j]
        for j in range(start, stop):
            out[j] = l2 / np.sqrt(total) if total > 0.0 else 0.0
