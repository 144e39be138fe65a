"""The D-optimal information objective (Section III-A): log det(V V' + epsilon I) of the planned regressors."""

import numpy as np

from sack.arrays import Array
from sack.jit import kernel
from sack.linalg import cholesky, product, rescale, solve_many, transposed
from sack.simd import add_combination


@kernel
def log_det(regressors: Array, epsilon: float) -> tuple[float, Array]:
    """The objective, and its gradient 2 (V V' + epsilon I)^-1 V, for regressors in rows. NaN if they overflow.

    Both come from the smaller of V V' and V' V, whose determinants differ by a power of epsilon.
    """
    count, n = regressors.shape
    short = transposed(regressors)
    if count <= n:
        short = transposed(short)
    gram = product(short, transposed(short))
    for i in range(len(gram)):
        gram[i, i] += epsilon
    usable = cholesky(gram)
    solve_many(gram, short)
    value = (n - len(gram)) * np.log(epsilon) if usable else np.nan
    for i in range(len(gram)):
        value += 2.0 * np.log(gram[i, i])
        rescale(short[i], 2.0 if usable else np.nan, short.shape[1])
    return value, short if count <= n else transposed(short)


@kernel
def input_gradient(operator: Array, regressors: Array, epsilon: float, input_scale: Array) -> Array:
    """The objective's gradient in the planned inputs, carried back through z+ = A z + B v by the adjoint."""
    p, n = operator.shape
    adjoint = log_det(regressors, epsilon)[1]
    gradient = np.empty((len(regressors), n - p))
    for k in range(len(regressors) - 1, -1, -1):
        if k + 1 < len(regressors):
            add_combination(adjoint[k], 1.0, adjoint[k + 1, :p], operator, n)
        for j in range(n - p):
            gradient[k, j] = adjoint[k, p + j] / input_scale[j]
    return gradient
