"""Many obstacles, points, polygons, far goals and odd weights: the robot stays out, and every step is solved."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import KDTree
from small_models import A, B, differences, drive, puck, puck_controller

import sack
from sack.control.mpc.barriers.barrier_set import BarrierSet

presets = pytest.mark.parametrize("preset", ["sack_plus", "sack"])
REST, SOLVED = np.zeros(4), {"ok", "relaxed"}
ROUNDING = 1e-7  # With an exact model, the paper's margin is zero, and its plans touch the barriers.


def wall(count, at=3.0):
    return np.column_stack([np.full(count, at), np.linspace(-4, 4, count)])


@presets
def test_a_hundred_obstacles_are_solved(preset):
    posts = [sack.Obstacle(p, 0.1) for p in np.random.default_rng(0).uniform([0.5, -3], [6, 3], (100, 2))]
    states, statuses = drive(puck_controller(preset, barriers=posts), REST, [7, 0, 0, 0], 50)
    assert set(statuses) <= SOLVED
    assert min(post.clearance(states).min() for post in posts) > -ROUNDING
    assert states[-1, 0] > 1


@presets
@pytest.mark.parametrize(
    "barriers",
    [
        [sack.Obstacle(p, 0.2) for p in wall(40)],
        [sack.Points(wall(10_000), 0.02)],
        [sack.Polygon([(3, -4), (3.01, -4), (3.01, 4), (3, 4)])],
    ],
    ids=["obstacles", "points", "polygon"],
)
def test_a_thin_wall_that_appears_across_the_plan_stops_the_robot(preset, barriers):
    controller, goal = puck_controller(preset, horizon=25), [9, 0, 0, 0]
    states, _ = drive(controller, REST, goal, 7)
    assert controller.plan[-1, 0] > 4
    controller.set_barriers(barriers)
    states, statuses = drive(controller, states[-1], goal, 70)
    assert 2.7 < states[:, 0].max() < 3
    assert set(statuses) <= SOLVED


def test_points_act_as_the_same_obstacles_would():
    centres, goal = np.array([[1.5, 0.2], [2.5, -0.6], [9, 9]]), [4, 0, 0, 0]
    one_by_one = drive(puck_controller(barriers=[sack.Obstacle(c, 0.3) for c in centres]), REST, goal, 50)[0]
    assert_allclose(
        drive(puck_controller(barriers=[sack.Points(centres, 0.3)]), REST, goal, 50)[0], one_by_one, atol=0.01
    )
    assert abs(one_by_one[:, 1]).max() > 0.1


def test_a_scan_of_any_size_can_replace_the_last():
    rng, scan, x = np.random.default_rng(0), sack.Points([], 0.2), REST
    controller = puck_controller(barriers=[scan])
    assert scan.clearance(x) == np.inf
    for k in range(60):
        points = wall([0, 1, 17, 300, 2000][min(k, 3 + k % 2)])
        scan.move(points + 0.005 * rng.normal(size=points.shape))
        x = A @ x + B @ controller.step(x, [5, 0, 0, 0]).input
        assert x[0] < 2.85
    assert x[0] > 2.7


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("checking", [False, True])
def test_the_chosen_points_include_the_tightest_rows(dimension, checking):
    rng, rate = np.random.default_rng(dimension), 0.2
    centres, states = rng.normal(size=(777, dimension)).round(1), np.cumsum(0.1 * rng.normal(size=(20, 3)), axis=0)
    scan = sack.Points(centres, 0.05)
    barriers = BarrierSet([scan], np.ones(3), len(states), rate=rate)
    now = barriers.evaluate(states, checking=checking).values
    every = ((states[:, None, :dimension] - centres) ** 2).sum(axis=2) - 0.05**2
    approach = now[1:] - (1 - rate) * barriers.before.values
    assert_allclose(approach.min(axis=1), (every[1:] - (1 - rate) * every[:-1]).min(axis=1), atol=1e-12)
    assert not checking or np.allclose(now.min(axis=1), every.min(axis=1), atol=1e-12)
    assert_allclose(scan.clearance(states), KDTree(centres).query(states[:, :dimension])[0] - 0.05)


@pytest.mark.parametrize("order", [1, -1])
def test_a_polygons_distance_against_a_dense_sampling_of_its_outline(order):
    ring = np.array([(0, 0), (1, 0), (2, 0), (2.5, 1), (0.2, 1.5), (0, 0)], dtype=float)[::order]
    polygon, places = sack.Polygon(ring, radius=0.1), np.random.default_rng(0).uniform(-1, 3, (40, 2))
    distances = KDTree(np.linspace(ring[:-1], ring[1:], 5000).reshape(-1, 2)).query(places)[0]
    angles = np.angle(((ring[1:, None] - places) @ [1, 1j]) / ((ring[:-1, None] - places) @ [1, 1j]))
    inside = abs(angles.sum(axis=0)) > np.pi
    assert 3 < inside.sum() < 37
    assert_allclose(polygon.clearance(places), np.where(inside, -distances, distances) - 0.1, atol=1e-4)
    found = BarrierSet([polygon], np.ones(2), len(places)).evaluate(places)
    assert_allclose(found.gradients[:, 0], [differences(polygon.clearance, place)[0] for place in places], atol=1e-6)


def test_a_polygon_is_passed():
    crate = sack.Polygon([(1, -0.1), (2, -0.3), (2, 1), (1.5, 1)], radius=0.1)
    states, statuses = drive(puck_controller(barriers=[crate]), REST, [4, -0.5, 0, 0], 80)
    assert crate.clearance(states).min() > 0
    assert set(statuses) <= SOLVED
    assert_allclose(states[-1], [4, -0.5, 0, 0], atol=0.01)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sack.Polygon([(0, 0), (1, 1)]), "three different vertices"),
        (lambda: sack.Polygon([(0, 0), (1, 1), (2, 2)]), "turns back"),
        (lambda: sack.Polygon([(0, 0), (2, 0), (1, 0.2), (1, 2)]), "convex"),
        (lambda: sack.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), "in order"),
        (lambda: sack.Polygon([(0, 0), (1, 0), (0, 1)], radius=-1), "negative"),
        (lambda: sack.Points([(0, np.inf)], 1), "finite"),
        (lambda: sack.Points([1, 2], 1), "shape"),
        (lambda: sack.Points([(0, 0)], 0), "positive"),
        (lambda: sack.Points([(0, 0)], 1).move([(1, 2, 3)]), "shape"),
        (lambda: sack.Obstacle((0, 0), 1, name=3), "name"),
    ],
)
def test_a_bad_shape_is_refused(make, cause):
    with pytest.raises(sack.SackError, match=cause):
        make()


@pytest.mark.parametrize(
    ("horizon", "goal", "strength", "more"),
    [
        (1, 60, 1.0, {}),
        (5, 1e6, 0.7, {}),
        (10, 300, 0.2, {}),
        (10, 300, 1.0, {"input_rate_bounds": (-0.3, 0.3)}),
        (5, 300, 1.0, {"barriers": [], "state_bounds": (None, [39.999, np.inf, np.inf, np.inf])}),
    ],
)
def test_a_plan_leaves_room_to_stop(horizon, goal, strength, more):
    settings = {"horizon": horizon, "barriers": [sack.Barrier(lambda x: 40 - x[0])]} | more
    states, _ = drive(puck_controller(**settings), REST, [goal, 0, 0, 0], 300, strength)
    assert 39.9 < states[:, 0].max() <= 40
    assert states[:, 2].max() > 0.6 * np.sqrt(40 * 3 * strength)  # That root is the top speed of the quickest run.
    without = drive(puck_controller(tail=0, **settings), REST, [goal, 0, 0, 0], 300, strength)[0]
    assert without[:, 0].max() > 41


def test_a_far_barrier_does_not_slow_a_cruise():
    """Stopping takes five times as long as the plan lasts."""
    controller, x = puck_controller(horizon=10, barriers=[sack.Barrier(lambda x: 2000 - x[0])]), np.array([0, 0, 30, 0])
    for k in range(50):
        x = A @ x + B @ controller.step(x, [[3 * (k + j), 0, 30, 0] for j in range(11)]).input
    assert_allclose(x, [150, 0, 30, 0], atol=0.02)


@presets
@pytest.mark.parametrize(
    "weights",
    [
        {"state_weights": [10, 10, 1e-12, 1e-12]},
        {"state_weights": [1e14, 1e14, 1, 1], "input_weights": 1e-14},
        {"state_weights": [1e-14, 0, 0, 0], "input_weights": 1e-18},
    ],
)
def test_no_weight_drops_a_row(preset, weights):
    controller = puck_controller(preset, barriers=[sack.Barrier(lambda x: 0.5 - x[2])], **weights)
    states, _ = drive(controller, REST, [5, 0, 0, 0], 60)
    assert 0.49 < states[:, 2].max() < 0.5 + ROUNDING


def test_a_users_huge_cost_drops_no_row():
    class Pull:
        def add_to(self, objective, plan):
            objective.add_squares(plan.states[1:, :1] - 0.01, by_state=[[1, 0, 0, 0]], weights=1e16)

    controller = puck_controller(costs=[Pull()], input_bounds=(-0.01, 0.01))
    assert controller.step(REST, REST).status == "ok"
    assert_allclose(controller.plan[1:], controller.plan[:-1] @ A.T + controller.planned_inputs @ B.T, atol=1e-7)


def test_a_bound_that_no_input_can_keep_is_not_called_ok():
    """The input reaches the position only after a step, so the first stage's row has no slope."""
    model = sack.KoopmanModel.from_linear([[1, 0.1], [0, 1]], [[0], [0.1]], 0.1)
    controller = sack.Controller(model, 10, state_bounds=(None, [1, np.inf]))
    assert controller.step([0.95, 1.0], [0, 0]).status == "infeasible"
    assert controller.diagnose().failing == ("bounds on x0",)


def test_a_curved_limit_that_the_plan_breaks_is_not_called_ok():
    class Power:
        names = ("power",)

        def rows(self, plan):
            force, speed, zero = plan.inputs[:, :1], plan.states[1:, 2:3], np.zeros((len(plan.inputs), 1))
            by_state, by_input = np.stack([zero, zero, force, zero], axis=2), np.stack([speed, zero], axis=2)
            return sack.Rows(force * speed, by_state, by_input, low=-0.5, high=0.5)

    controller, x, kept = sack.Controller(puck(), 15, [10, 10, 1, 1], 0.1, (-3, 3), limits=[Power()]), REST, 0
    for _ in range(40):
        step = controller.step(x, [3, 0, 0, 0])
        if step.status == "ok":
            kept += 1
            assert abs(controller.planned_inputs[:, 0] * controller.plan[1:, 2]).max() < 0.5 + 1e-5
        x = A @ x + B @ step.input
    assert kept > 10
