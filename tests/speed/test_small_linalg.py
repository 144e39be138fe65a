"""The kernels' linear algebra against NumPy's, at sizes on both sides of every vector width and block."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sack.kernels import linalg
from sack.kernels.linalg import add_combination

SIZES = [1, 2, 7, 8, 9, 31, 32, 33, 70]


def definite(n, rng):
    root = rng.normal(size=(n, n))
    return root @ root.T + np.eye(n)


def test_add_combination_changes_exactly_its_columns():
    rng = np.random.default_rng(0)
    for n in range(100):
        target, weights, rows = rng.normal(size=101), rng.normal(size=(n % 5, 3))[:, 1], rng.normal(size=(6, 103))
        expected = target.copy()
        expected[:n] -= 0.5 * weights @ rows[: len(weights), :n]
        rows[:, n:] = rows[len(weights) :] = np.nan
        add_combination(target, -0.5, weights, rows, n)
        assert_allclose(target, expected, atol=1e-13)


@pytest.mark.parametrize("n", SIZES)
def test_reverse_cholesky_solves_from_the_lower_triangle_alone(n):
    rng = np.random.default_rng(n)
    matrix, right = definite(n, rng), rng.normal(size=n)
    factor, solution = np.where(np.tri(n), matrix, np.nan), right.copy()
    assert linalg.reverse_cholesky(factor)
    assert_allclose(np.tril(factor).T @ np.tril(factor), matrix, atol=1e-11)
    linalg.solve_upper(factor, solution)
    linalg.solve_lower(factor, solution)
    assert_allclose(solution, np.linalg.solve(matrix, right), atol=1e-11)


@pytest.mark.parametrize("n", SIZES)
def test_cholesky_solves_many_columns(n):
    rng = np.random.default_rng(n)
    matrix, right = definite(n, rng), rng.normal(size=(n, 11))
    factor, solution = matrix.copy(), right.copy()
    assert linalg.cholesky(factor)
    linalg.solve_many(factor, solution)
    assert_allclose(solution, np.linalg.solve(matrix, right), atol=1e-11)


@pytest.mark.parametrize("bad", [-100.0, np.nan, np.inf])
@pytest.mark.parametrize("place", [(0, 0), (39, 39), (35, 2)])
def test_a_matrix_that_is_not_definite_is_refused(bad, place):
    matrix = np.eye(40)
    matrix[place] = bad
    assert not linalg.reverse_cholesky(matrix.copy())
    assert not linalg.cholesky(matrix)


def test_kth_smallest_with_ties():
    rng = np.random.default_rng(0)
    for n in SIZES:
        values = rng.integers(0, 9, n).astype(float)
        assert [linalg.kth_smallest(values, k) for k in range(n)] == sorted(values)
