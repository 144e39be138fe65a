"""The fast form of `equations.adapt`, the windowed adaptation law (13) of Section II-C.

    W <- W + eta (Z - W V) Gamma V',      Gamma = diag(gamma^(w-1), ..., gamma, 1)

V holds the window's regressors and Z their successors. The code keeps samples in rows, oldest first.
"""

import numpy as np

from sack.core.arrays import Array
from sack.kernels import in_place, kernel
from sack.kernels.linalg import add_combination, product, product_into, rescale, transposed


class GradientLaw:
    """The paper's law. A larger `step_size` adapts faster, and follows more of the noise.

    With `normalised`, eta = step_size / (the Gramian's largest eigenvalue), which meets Lemma 1(i) at every step for
    step_size < 2. Otherwise eta = step_size.
    """

    def __init__(self, step_size: float, forgetting: float, normalised: bool = True) -> None:
        self.step_size, self.forgetting, self.normalised = float(step_size), float(forgetting), bool(normalised)

    def update(self, operator: Array, regressors: Array, successors: Array, /) -> None:
        regressors = np.ascontiguousarray(regressors)
        _update(operator, regressors, successors, self.step_size, self.forgetting, self.normalised)


@kernel
def small_gramian(regressors: Array, forgetting: float) -> Array:
    """The Gramian V Gamma V', or the window-sized matrix with the same nonzero eigenvalues if that is smaller."""
    w, n = regressors.shape
    weighted, weight = np.empty((w, n)), 1.0
    for j in range(w - 1, -1, -1):
        for i in range(n):
            weighted[j, i] = weight * regressors[j, i]
        weight *= np.sqrt(forgetting)
    flipped = transposed(weighted)
    return product(weighted, flipped) if w <= n else product(flipped, weighted)


@kernel
def largest_eigenvalue(matrix: Array) -> float:
    """Of a positive semidefinite matrix, from above: the trace of its 2^k-th power, to the power 2^-k."""
    return _by_squaring(transposed(matrix), np.empty(matrix.shape))


@in_place
def _by_squaring(power: Array, spare: Array) -> float:
    value, exponent = 1.0, 1.0
    for k in range(40):
        trace = 0.0
        for i in range(len(power)):
            trace += power[i, i]
        if not trace > 0.0:
            return 0.0
        value *= trace**exponent
        if k and 1.0 - trace < 1e-9:
            break
        for i in range(len(power)):
            rescale(power[i], 1.0 / trace, len(power))
        product_into(power, power, spare)
        power, spare, exponent = spare, power, exponent / 2
    return value


@kernel
def _update(
    operator: Array, regressors: Array, successors: Array, step_size: float, forgetting: float, normalised: bool
) -> None:
    eta = step_size
    if normalised:
        eta /= max(largest_eigenvalue(small_gramian(regressors, forgetting)), 1e-300)
    _descend(operator, regressors, successors, product(operator, transposed(regressors)), eta, forgetting)


@in_place
def _descend(
    operator: Array, regressors: Array, successors: Array, errors: Array, eta: float, forgetting: float
) -> None:
    """`errors` comes in holding the predictions W V."""
    w, n = regressors.shape
    for i in range(len(operator)):
        weight = eta
        for j in range(w - 1, -1, -1):
            errors[i, j] = weight * (successors[j, i] - errors[i, j])
            weight *= forgetting
        add_combination(operator[i], 1.0, errors[i], regressors, n)
