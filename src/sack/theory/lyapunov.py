"""A Lyapunov matrix and a gain that are common to a ball of operators (Assumption 5)."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from sack.core.arrays import Array
from sack.core.errors import SackError

DECAY_RATES = (0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995, 0.9995)


@dataclass(frozen=True)
class Lyapunov:
    """(A + B K)' P (A + B K) <= decay^2 P over the whole ball. P is scaled so that its smallest eigenvalue is 1."""

    matrix: Array
    gain: Array
    decay: float

    @property
    def overshoot(self) -> float:
        """c = sqrt(p_max / p_min): a product of j closed-loop matrices has a norm of at most c decay^j."""
        return float(np.sqrt(np.linalg.cond(self.matrix)))


def verified_decay(a: Array, b: Array, radius: float, inverse: Array, gain: Array, multiplier: float) -> float:
    """The decay rate that Q = P^-1 and K prove for every [A B] within `radius`, whatever the solver claimed.

    With F = A + B K and any m > 0 such that Q - m r I > 0, Young's inequality gives, for every ||D||_2 <= r,
    (F + D [I; K])' P (F + D [I; K]) <= F' (Q - m r I)^-1 F + (r / m) (I + K' K).
    """
    identity = np.eye(len(a))
    shrunk = inverse - multiplier * radius * identity
    if multiplier <= 0 or np.linalg.eigvalsh(shrunk)[0] <= 0:
        return np.inf
    closed = a + b @ gain
    bound = closed.T @ np.linalg.solve(shrunk, closed) + radius / multiplier * (identity + gain.T @ gain)
    return float(np.sqrt(max(eigh(bound, np.linalg.inv(inverse), eigvals_only=True)[-1], 0.0)))


def common_lyapunov(a: Array, b: Array, radius: float, rates: Sequence[float] = DECAY_RATES) -> list[Lyapunov]:
    """One verified solution for each of `rates` that has one. Fast decay costs conditioning, so the caller chooses.

    In Q = P^-1 and Y = K Q, the bound of `verified_decay` is a linear matrix inequality. The program keeps Q >= I and
    minimises ||Q|| + ||Y||, since the margins grow with the conditioning of P and with the gain.
    """
    _check_stabilisable(a, b, radius)
    import cvxpy as cp

    n, m = b.shape
    inverse, product = cp.Variable((n, n), symmetric=True), cp.Variable((m, n))
    multiplier, spread, squared_rate = cp.Variable(), cp.Variable(), cp.Parameter(nonneg=True)
    closed, exposed = a @ inverse + b @ product, np.sqrt(radius) * cp.vstack([inverse, product])
    block = cp.bmat(
        [
            [squared_rate * inverse, closed.T, exposed.T],
            [closed, inverse - multiplier * radius * np.eye(n), np.zeros((n, n + m))],
            [exposed, np.zeros((n + m, n)), multiplier * np.eye(n + m)],
        ]
    )
    constraints = [block >> 0, inverse >> np.eye(n), inverse << spread * np.eye(n), multiplier >= 1e-6]
    problem = cp.Problem(cp.Minimize(spread + cp.sigma_max(product) + 1e-6 * multiplier), constraints)

    found = []
    for rate in sorted(rates, reverse=True):
        squared_rate.value = rate**2
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # An inaccurate answer is caught by verified_decay.
                problem.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            continue
        if inverse.value is None or product.value is None or multiplier.value is None:
            break  # Every faster rate is infeasible too.
        q = np.array(inverse.value)
        gain = np.linalg.solve(q, np.array(product.value).T).T
        decay = verified_decay(a, b, radius, q, gain, float(multiplier.value))
        if decay < 1:
            found.append(Lyapunov(np.linalg.inv(q) * np.linalg.eigvalsh(q)[-1], gain, decay))
    return found


def tolerated_radius(a: Array, b: Array, radius: float) -> float:
    """The largest radius below `radius`, to about 10 %, at which the inequality has a solution; 0 if none is found."""
    low, high, best = radius * 1e-4, radius, 0.0
    for _ in range(7):
        middle = float(np.sqrt(low * high))
        if common_lyapunov(a, b, middle, DECAY_RATES[-1:]):
            low = best = middle
        else:
            high = middle
    return best


def _check_stabilisable(a: Array, b: Array, radius: float) -> None:
    """Refuse, by the Hautus test, a ball that holds an operator with a lasting mode that the input cannot reach."""
    for mode in np.linalg.eigvals(a):
        nearest = mode if abs(mode) >= 1 or mode == 0 else mode / abs(mode)
        distance = np.linalg.svd(np.hstack([a - nearest * np.eye(len(a)), b]), compute_uv=False)[-1]
        if abs(mode) > 0 and distance <= max(radius, 1e-12):
            raise SackError(
                f"Assumption 5 (robust quadratic stabilisability) fails: the estimates range over a ball of radius "
                f"{radius:.3g}, but a change of {distance:.3g} leaves a mode of modulus {abs(nearest):.4g} "
                f"that the input cannot reach"
            )
