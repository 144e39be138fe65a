"""Kernels of AcK's policy on z+ = A z + B v, for half the cost: the sum of z' Q z / 2 - q_k' z + v' R v / 2."""

import numpy as np

from sack.core.arrays import Array
from sack.kernels import kernel
from sack.kernels.linalg import add_scaled, cholesky, dot, solve_lower, solve_upper

INFORMATION_FLOOR = 1e-5


@kernel
def riccati(operator: Array, weights: Array, pulls: Array, input_weights: Array, gains: Array) -> bool:
    """The finite-horizon tracking policy v_k = -gains[k] [z; 1]. False if the recursion overflows.

    `weights` is Q's leading block, and `pulls` holds the leading entries of q_k for k = 0..N.
    """
    (p, n), nx = operator.shape, len(weights)
    nu, transposed = n - p, operator.T.copy()
    value, slope = np.zeros((p, p)), np.zeros(p)  # the cost to go is z' value z / 2 + slope' z
    factor, column, linear = np.empty((nu, nu)), np.empty(nu), np.empty(n)
    for k in range(len(gains) - 1, -1, -1):
        for i in range(nx):
            add_scaled(value[i], 1.0, weights[i], nx)
            slope[i] -= pulls[k + 1, i]
        quadratic = np.dot(transposed, np.dot(value, operator))
        for i in range(n):
            linear[i] = dot(transposed[i], slope, p)
        for i in range(nu):
            for j in range(nu):
                factor[i, j] = quadratic[p + i, p + j]
            factor[i, i] += input_weights[i]
        if not cholesky(factor):
            return False
        for j in range(p + 1):
            for i in range(nu):
                column[i] = quadratic[p + i, j] if j < p else linear[p + i]
            solve_lower(factor, column)
            solve_upper(factor, column)
            for i in range(nu):
                gains[k, i, j] = column[i]
        for i in range(p):
            slope[i] = linear[i]
            for m in range(nu):
                slope[i] -= quadratic[p + m, i] * gains[k, m, p]
                add_scaled(quadratic[i], -quadratic[p + m, i], gains[k, m], i + 1)
            for j in range(i + 1):
                value[i, j] = value[j, i] = quadratic[i, j]
    return True


@kernel
def follow_policy(operator: Array, gains: Array, low: Array, high: Array, regressors: Array) -> None:
    """From the z in `regressors[0]`, fill in [z; v] at each stage under the saturated policy."""
    p, n = operator.shape
    for k in range(len(gains)):
        for j in range(n - p):
            regressors[k, p + j] = min(max(-dot(gains[k, j], regressors[k], p) - gains[k, j, p], low[j]), high[j])
        for i in range(p):
            regressors[k + 1, i] = dot(operator[i], regressors[k], n)


@kernel
def input_adjoint(
    operator: Array,
    weights: Array,
    pulls: Array,
    input_weights: Array,
    gains: Array,
    regressors: Array,
    information: float,
) -> Array:
    """B' rho_1, for the running cost plus information / (|z|^2 + 1e-5), under the policy mu:

    rho_k = l_z + mu_z' l_v + (A + B mu_z)' rho_k+1
    """
    (p, n), nx, horizon = operator.shape, len(weights), len(gains)
    carried = np.zeros(n)  # [A B]' rho_k+1
    for k in range(horizon, 0, -1):
        z, rho = regressors[k], carried
        add_scaled(rho, -2.0 * information / (dot(z, z, p) + INFORMATION_FLOOR) ** 2, z, p)
        for i in range(nx):
            rho[i] += dot(weights[i], z, nx) - pulls[k, i]
        if k < horizon:
            for j in range(n - p):
                add_scaled(rho, -(input_weights[j] * z[p + j] + rho[p + j]), gains[k, j], p)
        carried = np.zeros(n)
        for i in range(p):
            add_scaled(carried, rho[i], operator[i], n)
    return carried[p:]
