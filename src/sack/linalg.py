"""Small dense linear algebra for the kernels. At these sizes a plain loop beats a call into LAPACK."""

import numpy as np

from sack.arrays import Array
from sack.jit import kernel


@kernel
def dot(a: Array, b: Array, n: int) -> float:
    """The inner product of the first `n` entries."""
    total = 0.0
    for i in range(n):
        total += a[i] * b[i]
    return total


@kernel
def add_scaled(target: Array, factor: float, source: Array, n: int) -> None:
    """target[:n] += factor * source[:n]."""
    for i in range(n):
        target[i] += factor * source[i]


@kernel
def all_finite(values: Array) -> bool:
    """Whether no entry is NaN or infinite."""
    good = True
    for value in values.flat:
        good &= abs(value) < np.inf
    return good


@kernel
def cholesky(matrix: Array) -> bool:
    """Overwrite the lower triangle with its Cholesky factor. False if the matrix is not positive definite."""
    n = matrix.shape[0]
    for j in range(n):
        pivot = matrix[j, j]
        for k in range(j):
            pivot -= matrix[j, k] * matrix[j, k]
        if not 0.0 < pivot < np.inf:
            return False
        matrix[j, j] = np.sqrt(pivot)
        inverse = 1.0 / matrix[j, j]
        for i in range(j + 1, n):
            total = 0.0
            for k in range(j):
                total += matrix[i, k] * matrix[j, k]
            matrix[i, j] = (matrix[i, j] - total) * inverse
    return True


@kernel
def solve_lower(factor: Array, vector: Array) -> None:
    """Overwrite the leading entries of `vector` with L^-1 vector."""
    for i in range(factor.shape[0]):
        total = 0.0
        for k in range(i):
            total += factor[i, k] * vector[k]
        vector[i] = (vector[i] - total) / factor[i, i]


@kernel
def solve_upper(factor: Array, vector: Array) -> None:
    """Overwrite the leading entries of `vector` with L^-T vector."""
    for i in range(factor.shape[0] - 1, -1, -1):
        value = vector[i] / factor[i, i]
        vector[i] = value
        for k in range(i):
            vector[k] -= value * factor[i, k]


@kernel
def solve_many(factor: Array, columns: Array) -> None:
    """Overwrite `columns` with (L L')^-1 columns."""
    n, m = columns.shape
    for i in range(n):
        for k in range(i):
            add_scaled(columns[i], -factor[i, k], columns[k], m)
        columns[i] /= factor[i, i]
    for i in range(n - 1, -1, -1):
        columns[i] /= factor[i, i]
        for k in range(i):
            add_scaled(columns[k], -factor[i, k], columns[i], m)
