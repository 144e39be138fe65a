import numpy as np
import pytest
from scipy.interpolate import BPoly, make_interp_spline

from sack import SackError
from sack.plants import minimum_snap, snap


def waypoints(seed):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(2 + seed % 6, 1 + seed % 3)) * 10 ** rng.uniform(-2, 2)


def peak(curve, order):
    return np.linalg.norm(curve(np.linspace(0, curve.x[-1], 20001), order), axis=1).max()


def snap_cost(curve, end):
    time = np.linspace(0, end, 20001)
    return np.trapezoid((curve(time, 4) ** 2).sum(axis=1), time)


def spline(times, points, orders):
    """SciPy's spline through the points with `orders` derivatives at rest at both ends."""
    rest = [(order, np.zeros(points.shape[1])) for order in range(1, orders + 1)]
    return make_interp_spline(times, points, k=2 * orders + 1, bc_type=(rest, rest))


@pytest.mark.parametrize("seed", range(12))
def test_is_c4_through_the_waypoints_from_rest_to_rest_at_the_speed_limit(seed):
    points = waypoints(seed)
    curve = minimum_snap(points, 0.7)
    assert curve.c.shape[0] == 11
    np.testing.assert_allclose(curve(curve.x), points, atol=1e-9)
    assert peak(curve, 1) == pytest.approx(0.7, rel=1e-5)
    for order in range(1, 5):
        ends = curve.derivative(order).c  # a Bernstein polynomial's end values are its end coefficients
        rest = np.zeros((1, points.shape[1]))
        jumps = np.vstack([ends[0], rest]) - np.vstack([rest, ends[-1]])
        assert np.abs(jumps).max() < 1e-6 * peak(curve, order)


def test_the_tightest_limit_sets_the_pace():
    curve = minimum_snap(waypoints(4), 1e3, max_acceleration=2.0, max_snap=1e6)
    assert peak(curve, 2) == pytest.approx(2.0, rel=1e-4)
    assert peak(minimum_snap(waypoints(4), 1e3, max_snap=0.1), 4) == pytest.approx(0.1, rel=1e-3)


def test_snap_lies_between_the_two_splines_that_bound_it():
    """Degree 7 is optimal with the end snap left free; degree 9 is one of the curves that were on offer."""
    points = waypoints(5)
    curve = minimum_snap(points, 1.0)
    lower, upper = (snap_cost(spline(curve.x, points, orders), curve.x[-1]) for orders in (3, 4))
    assert lower < snap_cost(curve, curve.x[-1]) < upper


def test_moving_a_waypoint_in_time_raises_the_snap():
    points = waypoints(4)
    knots = minimum_snap(points, 1.0).x

    def cost(times):
        coefficients = np.einsum("ce,sed->csd", snap._unit_segment()[0], snap._end_values(points, np.diff(times)))
        return snap_cost(BPoly(coefficients, times), times[-1])

    for move in np.eye(len(knots))[1:-1] * 0.03 * np.diff(knots).min():
        assert min(cost(knots + move), cost(knots - move)) > cost(knots)


@pytest.mark.parametrize(
    ("points", "speed", "message"),
    [([[0, 0]], 1, "two or more"), ([[0], [1], [1]], 1, "differ"), ([0, 1], 1, "shape"), ([[0], [1]], 0, "max_speed")],
)
def test_refusals(points, speed, message):
    with pytest.raises(SackError, match=message):
        minimum_snap(points, speed)
