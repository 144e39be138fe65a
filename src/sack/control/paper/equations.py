"""The paper's method in plain NumPy, in its own symbols and with its equations' numbers.

No controller runs this file. The tests hold each fast kernel to it, and run a whole closed loop from it alone.
A matrix has one column for each step, oldest first. An argument after `*` is a departure of ours, and its default is
the paper's form. docs/deviations.md gives the reasons.
"""

from collections.abc import Sequence
from math import ceil

import numpy as np
from numpy.linalg import norm

from sack.core.arrays import Array

ALL = slice(None)


# Section II-A: the lifting


def lifting(x: Array, layers: Sequence[tuple[Array, Array]], *, constant: bool = False) -> Array:
    """psi of (3): the state, and the outputs of a tanh network with these weights and biases."""
    signal = x
    for weights, biases in layers[:-1]:
        signal = np.tanh(weights @ signal + biases)
    weights, biases = layers[-1]
    return np.concatenate([x, [1.0] if constant else [], weights @ signal + biases])


# Appendix A: offline training


def loss(
    X: Array,
    X_next: Array,
    Z: Array,
    Z_next: Array,
    U: Array,
    W: Array,
    C: Array,
    Theta: Array,
    alpha: Sequence[float],
    gamma: Sequence[float],
    *,
    unit: float = 1.0,
) -> float:
    """(65), as a mean over samples. W is [A B]. Lengths are measured in `unit`, which moves no minimum."""
    Z_predicted = W @ np.vstack([Z, U])
    L_rec, L_pred, L_lift = (
        norm(E) ** 2 / X.shape[1] for E in (X - C @ Z, X_next - C @ Z_predicted, Z_next - Z_predicted)
    )
    penalties = gamma[0] * norm(Theta, 1) + gamma[1] * norm(Theta, 2)
    return float(alpha[0] * L_rec + alpha[1] * L_pred + alpha[2] * L_lift + penalties) / unit**2


def correlation(Z: Array, n_x: int) -> float:
    """Not in the paper: a share of this joins (65). It is the squared overlap of each feature with those before it."""
    return float(norm(np.tril(Z @ Z.T / Z.shape[1], -1)[n_x:]) ** 2)


# Section II-C: the adaptation law


def forgetting(gamma: float, w: int) -> Array:
    """Gamma, below (11)."""
    return np.diag(gamma ** np.arange(w)[::-1])


def gramian(V: Array, gamma: float) -> Array:
    """G_k, below (11). V has the window's regressors [z; u], as in (10)."""
    return V @ forgetting(gamma, V.shape[1]) @ V.T


def adapt(W: Array, V: Array, Z_next: Array, eta: float, gamma: float, *, normalised: bool = False) -> Array:
    """(13). Z_next has the lifted states that followed V, as in (11). A `normalised` eta is divided by lambda_max."""
    if normalised:
        eta = eta / np.linalg.eigvalsh(gramian(V, gamma)).max()
    E_pred = Z_next - W @ V
    return W + eta * E_pred @ forgetting(gamma, V.shape[1]) @ V.T


# Section III: active learning, and the MPC


def rollout(W: Array, z: Array, U: Array) -> Array:
    """(24b) and (24c): the N_p + 1 lifted states that the inputs U lead through."""
    Z = [z]
    for u in U.T:
        Z.append(W @ np.concatenate([Z[-1], u]))
    return np.column_stack(Z)


def predicted_regressors(Z: Array, U: Array) -> Array:
    """(19)."""
    return np.vstack([Z[:, :-1], U])


def information(V: Array, epsilon: float) -> float:
    """J_info: (20) and (21)."""
    return float(np.log(np.linalg.det(V @ V.T + epsilon * np.eye(len(V)))))


def information_gradient(V: Array, epsilon: float) -> Array:
    """That of (21) in V, below (24)."""
    return 2 * np.linalg.inv(V @ V.T + epsilon * np.eye(len(V))) @ V


def task_cost(
    X: Array, X_ref: Array, U: Array, Q: Array, R: Array, *, first_stage: int = 0, u_rest: Array | float = 0.0
) -> float:
    """J_task: (23). X and X_ref have N_p + 1 columns, of which N_p count. R weighs the distance from `u_rest`."""
    E = (X - X_ref)[:, first_stage:][:, : U.shape[1]]
    D = (U.T - u_rest).T
    return float(np.trace(E.T @ Q @ E) + np.trace(D.T @ R @ D))


def objective(J_task: float, J_info: float, beta: float) -> float:
    """(22), which is (24a)."""
    return J_task - beta * J_info


def barrier_row(h_next: float, h: float, alpha_cbf: float, L_h: float, sigma: float) -> float:
    """(24f) holds where this is at least 0. h and h_next are the barrier's values at two successive stages."""
    return h_next - ((1 - alpha_cbf) * h + L_h * sigma)


# Section IV-B, Remark 7: the circular barrier


def circle(x: Array, c: Array, d_safe: float) -> float:
    """h(x)."""
    return float(norm(x - c) ** 2 - d_safe**2)


def local_lipschitz(x_next: Array, c: Array, delta: float) -> float:
    """(49). The paper's delta is the analytic margin, and we pass the margin that is in force."""
    return float(2 * (norm(x_next - c) + delta))


# Section V-A: the conformal margin. s is the measured state less its prediction, and s_hat its moving average.


def ema(s_hat: Array, s: Array, alpha_ema: float) -> Array:
    """(50)."""
    return alpha_ema * s_hat + (1 - alpha_ema) * s


def score(s: Array, s_hat: Array, *, states: Sequence[int] | slice = ALL) -> float:
    """r_k: (51). s_hat is the average from before s. Only the `states` count."""
    return float(norm((s - s_hat)[states]))


def quantile(values: Sequence[float], chi: float) -> float:
    """Q_hat of (52) and (53): of n values, the one of rank (n + 1)(1 - chi), rounded up."""
    rank = ceil(round((len(values) + 1) * (1 - chi), 9))
    return sorted(values)[rank - 1]


def margin(
    k: int,
    k_warm: int,
    errors: Sequence[Array],
    scores: Sequence[float],
    s_hat: Array,
    chi: float,
    *,
    states: Sequence[int] | slice = ALL,
) -> float:
    """sigma_k: (54). `errors` and `scores` are the s and the r of the calibration window."""
    delta_conf = quantile(scores, chi) + float(norm(s_hat[states]))  # (52)
    delta_warm = quantile([float(norm(s[states])) for s in errors], chi)  # (53)
    return delta_warm if k < k_warm else delta_conf
