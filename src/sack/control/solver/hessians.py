"""The Hessian of a weighted sum of squared states in the planned inputs: the sum over stages of S' diag(weights) S.

S is a stage's sensitivity. Each kernel writes the lower triangle of `out`. `column` is room to work in, with an
entry for each state of each stage.
"""

from sack.core.arrays import Array
from sack.kernels import in_place
from sack.kernels.linalg import add_combination, copy

_CACHED = 25_000  # Entries of the sensitivity that are worked on together, so that they stay in the cache.


@in_place
def weighted_gram(sensitivity: Array, weights: Array, column: Array, out: Array) -> None:
    """For any model. An input acts only on the stages from its own onward, so its row of the sum starts there."""
    horizon, nx, n = sensitivity.shape
    nu, stacked = n // horizon, sensitivity.reshape(horizon * nx, n)
    out[:] = 0.0
    chunk = max(1, _CACHED // (nx * n))
    for start in range(0, horizon, chunk):
        last = min(start + chunk, horizon)
        for row in range(last * nu):
            first = max(row // nu, start)
            for k in range(first, last):
                for i in range(nx):
                    column[k * nx + i] = weights[i] * sensitivity[k, i, row]
            add_combination(out[row], 1.0, column[first * nx : last * nx], stacked[first * nx :], row + 1)


@in_place
def toeplitz_gram(sensitivity: Array, weights: Array, column: Array, out: Array) -> None:
    """For a time-invariant model, in O(N^2).

    Each block is the one below and to its right, plus the last stage's share.
    """
    (horizon, nx, n), markov = sensitivity.shape, sensitivity[-1]
    nu = n // horizon
    for row in range(n - 1, -1, -1):
        if row + nu < n:
            copy(out[row], out[row + nu, nu : nu + row + 1])
        else:
            out[row] = 0.0
        for i in range(nx):
            column[i] = weights[i] * markov[i, row]
        add_combination(out[row], 1.0, column[:nx], markov, row + 1)
