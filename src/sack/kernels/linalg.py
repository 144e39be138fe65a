"""Small dense linear algebra for the kernels. At these sizes a plain loop beats a call into LAPACK.

In a kernel, `copy` and `add_scaled` also compile many times faster than slice assignment and array expressions.
"""

import numpy as np

from sack.core.arrays import Array
from sack.kernels.decorators import in_place, kernel, long_loop
from sack.kernels.tricks import ENABLED

_BLOCK = 8  # Rows of a triangular solve that are eliminated together.


@long_loop
def dot(a: Array, b: Array, n: int) -> float:
    """The inner product of the first `n` entries."""
    total = 0.0
    for i in range(n):
        total += a[i] * b[i]
    return total


@long_loop
def copy(target: Array, source: Array) -> None:
    """target[:len(source)] = source, for vectors."""
    for i in range(len(source)):
        target[i] = source[i]


@long_loop
def rescale(target: Array, factor: float, n: int) -> None:
    """target[:n] *= factor."""
    for i in range(n):
        target[i] *= factor


@long_loop
def multiply(target: Array, factors: Array, n: int) -> None:
    """target[:n] *= factors[:n]."""
    for i in range(n):
        target[i] *= factors[i]


@long_loop
def add_scaled(target: Array, factor: float, source: Array, n: int) -> None:
    """target[:n] += factor * source[:n]."""
    for i in range(n):
        target[i] += factor * source[i]


if "registers" in ENABLED:
    from sack.kernels.registers import add_combination
else:

    @long_loop
    def add_combination(target: Array, factor: float, weights: Array, rows: Array, n: int) -> None:
        """target[:n] += factor * weights @ rows[:len(weights), :n]. Only `weights` may be strided."""
        for k in range(len(weights)):
            weight = factor * weights[k]
            for i in range(n):
                target[i] += weight * rows[k, i]


@long_loop
def all_finite(values: Array) -> bool:
    """Whether no entry is NaN or infinite."""
    good, flat = True, values.flat
    for i in range(values.size):
        good &= abs(flat[i]) < np.inf  # type: ignore[assignment]
    return good


@kernel
def kth_smallest(values: Array, k: int) -> float:
    """sorted(values)[k], by Hoare's selection. It compiles in a tenth of the time that np.sort or np.median does."""
    pool, low, high = np.empty(len(values)), 0, len(values) - 1
    copy(pool, values)
    while low < high:
        pivot, i, j = pool[k], low, high
        while i <= j:
            while pool[i] < pivot:
                i += 1
            while pivot < pool[j]:
                j -= 1
            if i <= j:
                pool[i], pool[j], i, j = pool[j], pool[i], i + 1, j - 1
        low, high = i if j < k else low, j if k < i else high
    return float(pool[k])


@in_place
def transpose_into(matrix: Array, out: Array) -> None:
    for i in range(len(out)):
        for j in range(len(matrix)):
            out[i, j] = matrix[j, i]


@kernel
def transposed(matrix: Array) -> Array:
    """A contiguous copy of the transpose."""
    result = np.empty((matrix.shape[1], matrix.shape[0]))
    transpose_into(matrix, result)
    return result


@in_place
def product_into(a: Array, b: Array, out: Array) -> None:
    """out = a @ b, for matrices. `b` and `out` must be contiguous."""
    for i in range(len(a)):
        for j in range(b.shape[1]):
            out[i, j] = 0.0
    for first in range(0, len(b), 4 * _BLOCK):  # These rows of b stay in the cache.
        for i in range(len(a)):
            add_combination(out[i], 1.0, a[i, first : first + 4 * _BLOCK], b[first:], b.shape[1])


@kernel
def product(a: Array, b: Array) -> Array:
    """a @ b, as for `product_into`."""
    result = np.empty((len(a), b.shape[1]))
    product_into(a, b, result)
    return result


@in_place
def cholesky(matrix: Array) -> bool:
    """Overwrite the lower triangle with L, where L L' is the matrix. False if it is not positive definite."""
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


@in_place
def reverse_cholesky(matrix: Array) -> bool:
    """As `cholesky`, but L' L is the matrix. Rows are finished a block at a time, to reuse what is in the cache."""
    n = len(matrix)
    for last in range(n, 0, -4 * _BLOCK):
        first = max(last - 4 * _BLOCK, 0)
        for j in range(last - 1, first - 1, -1):
            add_combination(matrix[j], -1.0, matrix[j + 1 : last, j], matrix[j + 1 :], j + 1)
            if not 0.0 < matrix[j, j] < np.inf:
                return False
            rescale(matrix[j], 1.0 / np.sqrt(matrix[j, j]), j + 1)
        for j in range(first):
            add_combination(matrix[j], -1.0, matrix[first:last, j], matrix[first:], j + 1)
    return True


@in_place
def solve_lower(factor: Array, vector: Array) -> None:
    """Overwrite the leading entries of `vector` with L^-1 vector."""
    for i in range(len(factor)):
        vector[i] = (vector[i] - dot(factor[i], vector, i)) * (1.0 / factor[i, i])


@in_place
def solve_upper(factor: Array, vector: Array) -> None:
    """Overwrite the leading entries of `vector` with L^-T vector."""
    for last in range(len(factor), 0, -_BLOCK):
        first = max(last - _BLOCK, 0)
        for i in range(last - 1, first - 1, -1):
            value = vector[i]
            for k in range(last - 1, i, -1):
                value -= vector[k] * factor[k, i]
            vector[i] = value * (1.0 / factor[i, i])
        add_combination(vector, -1.0, vector[first:last], factor[first:], first)


@in_place
def solve_many(factor: Array, columns: Array) -> None:
    """Overwrite `columns` with (L L')^-1 columns."""
    n, m = columns.shape
    for i in range(n):
        add_combination(columns[i], -1.0, factor[i, :i], columns, m)
        rescale(columns[i], 1.0 / factor[i, i], m)
    for i in range(n - 1, -1, -1):
        add_combination(columns[i], -1.0, factor[i + 1 : n, i], columns[i + 1 :], m)
        rescale(columns[i], 1.0 / factor[i, i], m)
