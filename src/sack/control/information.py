"""The D-optimal information objective (Section III-A): log det(V V' + epsilon I) of the planned regressors."""

import numpy as np

from sack.arrays import Array
from sack.jit import kernel
from sack.linalg import add_scaled, cholesky, solve_many


@kernel
def log_det(regressors: Array, epsilon: float) -> tuple[float, Array]:
    """The objective, and its gradient 2 (V V' + epsilon I)^-1 V, for regressors in rows. NaN if they overflow.

    Both come from the smaller of V V' and V' V, whose determinants differ by a power of epsilon.
    """
    count, n = regressors.shape
    short = regressors.copy() if count <= n else regressors.T.copy()
    gram = np.dot(short, short.T)
    for i in range(len(gram)):
        gram[i, i] += epsilon
    if not cholesky(gram):
        return np.nan, np.full((count, n), np.nan)
    value = (n - len(gram)) * np.log(epsilon) + 2.0 * np.log(np.diag(gram)).sum()
    solve_many(gram, short)
    short *= 2.0
    return value, short if count <= n else short.T.copy()


@kernel
def input_gradient(operator: Array, regressors: Array, epsilon: float, input_scale: Array) -> Array:
    """The objective's gradient in the planned inputs, carried back through z+ = A z + B v by the adjoint."""
    p, n = operator.shape
    adjoint = log_det(regressors, epsilon)[1]
    gradient = np.empty((len(regressors), n - p))
    for k in range(len(regressors) - 1, -1, -1):
        if k + 1 < len(regressors):
            for i in range(p):
                add_scaled(adjoint[k], adjoint[k + 1, i], operator[i], n)
        for j in range(n - p):
            gradient[k, j] = adjoint[k, p + j] / input_scale[j]
    return gradient
