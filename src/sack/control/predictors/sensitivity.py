"""How the states along a plan change with its inputs, for a model that is linearised afresh at each stage."""

from sack.core.arrays import Array
from sack.kernels import in_place
from sack.kernels.linalg import add_combination


@in_place
def chain(transitions: Array, gains: Array, lag_shares: Array, sensitivity: Array) -> None:
    """Sensitivities of dx_k+1 = transitions[k] dx_k + gains[k] (the sum over l of lag_shares[l] * du_k-l)."""
    horizon, nx, nu = gains.shape
    for k in range(horizon):
        for i in range(nx):
            row = sensitivity[k, i]
            row[: (k + 1) * nu] = 0.0
            add_combination(row, 1.0, transitions[k, i], sensitivity[k - 1], k * nu)
        for lag in range(min(len(lag_shares), k + 1)):
            for i in range(nx):
                for j in range(nu):
                    sensitivity[k, i, (k - lag) * nu + j] += gains[k, i, j] * lag_shares[lag, j]
