"""Minimum-snap trajectories through waypoints (Appendix A, "Data Generation").

Each segment is a polynomial of degree 10, fixed by the position and four derivatives at its two ends; its one spare
coefficient goes to lowering the snap. Neighbours share those end values, so the curve is C4 by construction, and
the free ones solve an unconstrained quadratic problem.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy.interpolate import BPoly
from scipy.optimize import minimize

from sack.core.arrays import Array, as_array, as_positive
from sack.core.errors import SackError

DEGREE = 10
_ORDERS = np.tile(np.arange(5), 2)  # the order of derivative of each of a segment's ten end values


def minimum_snap(
    waypoints: Any, max_speed: float, *, max_acceleration: float | None = None, max_snap: float | None = None
) -> BPoly:
    """The curve of least integrated squared snap through `waypoints` (n, d), from rest to rest.

    The shares of time are optimised, then the whole is scaled to be as quick as the limits allow. Limits are on
    Euclidean norms. `curve(t, order)` gives a derivative, and `curve.x` the times of the waypoints in seconds.
    """
    points = as_array(waypoints, "waypoints", (None, None))
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    if len(points) < 2 or lengths.min() <= 1e-9 * lengths.max():
        raise SackError("waypoints must be two or more, and each must differ from the one before")
    limits = {1: as_positive(max_speed, "max_speed")}
    if max_acceleration is not None:
        limits[2] = as_positive(max_acceleration, "max_acceleration")
    if max_snap is not None:
        limits[4] = as_positive(max_snap, "max_snap")

    offsets = points - points[0]
    guess = np.log(lengths / lengths.mean()) / 2
    bounds = [(g - 2, g + 2) for g in guess]
    times = np.exp(minimize(_objective, guess, (offsets,), "SLSQP", jac=True, bounds=bounds).x)
    coefficients = np.einsum("ce,sed->csd", _unit_segment()[0], _end_values(offsets, times)) + points[0]
    knots = np.concatenate([[0.0], np.cumsum(times)])
    curve = BPoly(coefficients, knots)
    stretch = max((_peak(curve, order) / limit) ** (1 / order) for order, limit in limits.items())
    return BPoly(coefficients, knots * stretch)


@cache
def _unit_segment() -> tuple[Array, Array]:
    """On a segment of 1 s: the map from end values to Bernstein coefficients, and the snap cost's matrix in them."""
    basis = BPoly(np.eye(DEGREE + 1)[:, None, :], [0, 1])
    ends = np.array([basis(t, order) for t in (0, 1) for order in range(5)])
    nodes, weights = legendre.leggauss(DEGREE)
    snap = basis((nodes + 1) / 2, 4)
    cost = snap.T @ (weights[:, None] / 2 * snap)
    # The middle Bernstein coefficient touches no end value: it is the spare one.
    middle = DEGREE // 2
    mapping = np.insert(np.linalg.inv(np.delete(ends, middle, axis=1)), middle, 0, axis=0)
    mapping[middle] = -cost[middle] @ mapping / cost[middle, middle]
    return mapping, mapping.T @ cost @ mapping


def _end_values(points: Array, times: Array) -> Array:
    """The optimal end values (segments, 10, d), each in its segment's own unit time."""
    scales = times[:, None] ** _ORDERS
    size = 5 * len(points)
    cost = np.zeros((size, size))
    for i, (scale, time) in enumerate(zip(scales, times, strict=True)):
        cost[5 * i : 5 * i + 10, 5 * i : 5 * i + 10] += np.outer(scale, scale) * _unit_segment()[1] / time**7
    values = np.zeros((size, points.shape[1]))
    values[::5] = points
    free = [i for i in range(5, size - 5) if i % 5]
    values[free] = np.linalg.solve(cost[np.ix_(free, free)], -cost[free] @ values)
    return np.array([scale[:, None] * values[5 * i : 5 * i + 10] for i, scale in enumerate(scales)])


def _objective(log_times: Array, points: Array) -> tuple[float, Array]:
    """log(snap cost * total time^7), which depends on the shares of time alone, and its gradient."""
    times = np.exp(log_times)
    values = _end_values(points, times)
    terms = (values * (_unit_segment()[1] @ values)).sum(axis=2) / times[:, None] ** 7
    cost = terms.sum()
    return np.log(cost) + 7 * np.log(times.sum()), terms @ (2 * _ORDERS - 7) / cost + 7 * times / times.sum()


def _peak(curve: BPoly, order: int) -> float:
    """The largest norm of a derivative: the best of a grid, refined on a finer one around it."""
    grid = np.linspace(curve.x[:-1], curve.x[1:], 100, endpoint=False).T.ravel()
    norms = np.linalg.norm(curve(grid, order), axis=1)
    best = int(np.clip(norms.argmax(), 1, len(grid) - 2))
    return float(np.linalg.norm(curve(np.linspace(grid[best - 1], grid[best + 1], 200), order), axis=1).max())
