"""How fast SACK+ may near a barrier, for each kind of plant."""

from dataclasses import replace

import numpy as np
import pytest
from small_models import DT, A, B, puck

import sack

WALL, SPEED = sack.Barrier(lambda x: 1.0 - x[0]), 10.0
TANKS = np.array([[0.9, 0.1], [0.0, 0.6]]), np.array([[0.0], [0.4]])
MASS = np.array([[1.0, 0.1], [0.0, 1.0]]), np.array([[0.005], [0.1]])
SPRING = np.array([[0.95, 0.1], [-0.5, 0.9]]), MASS[1]


def controller_of(plant, barriers=(WALL,), **keywords):
    return sack.Controller(sack.KoopmanModel.from_linear(*plant, DT), 15, [10, 0], 0.01, None, barriers, **keywords)


@pytest.mark.parametrize(
    ("plant", "keywords", "share"),
    [
        (TANKS, {}, 0.3),
        (MASS, {}, 0.1),
        (SPRING, {}, 0.1),
        (TANKS, {"barrier_rate": 0.1}, 0.1),
        (TANKS, {"raise_barrier_rate": False}, 0.1),
        (TANKS, {"barrier_rate": 0.4, "raise_barrier_rate": True}, 0.4),
        (TANKS, {"preset": "sack_n", "slack_penalty": 1e4}, 0.1),
    ],
)
def test_only_a_plant_that_settles_by_itself_closes_more_of_the_gap_and_only_if_no_rate_is_given(
    plant, keywords, share
):
    controller, states = controller_of(plant, **keywords), [np.zeros(2)]
    for _ in range(30):
        states.append(plant[0] @ states[-1] + plant[1] @ controller.step(states[-1], [2, 0]).input)
    gaps = 1.0 - np.array(states)[:, 0]
    assert gaps.min() > 0.0
    assert (1.0 - gaps[1:] / gaps[:-1])[gaps[:-1] > 0.2].max() == pytest.approx(share, abs=0.01)


def test_points_and_a_plant_with_a_slow_sensor_keep_the_low_rate():
    controller = controller_of(TANKS, [WALL, sack.Points([(5, 5)], 0.1)])
    decays, rest = controller.parts.barriers.barrier_rows.decays, np.zeros(2)
    assert decays[0] == pytest.approx(0.7) and decays[1:] == pytest.approx(0.9)
    for x in (rest, None, rest):
        controller.step(x, rest)
    assert decays == pytest.approx(0.9)
    for _ in range(50):
        controller.step(rest, rest)
    assert decays[0] == pytest.approx(0.7)


@pytest.mark.parametrize(
    "obstacle", [sack.Obstacle((30, 0.5), 2.0), sack.Polygon([(29, 1), (30, 0), (31, 1), (30, 2)], 1.0)]
)
def test_a_vehicle_that_was_logged_at_speed_passes_an_obstacle_closely_but_still_slows_for_a_wall(obstacle):
    model = puck()
    model = replace(model, coordinates=model.coordinates._replace(state_mean=np.array([0, 0, SPEED, 0.0])))

    def passed(**options):
        controller = sack.Controller(model, 20, [10, 10, 1, 1], 0.1, (-8, 8), [obstacle], **options)
        states = [np.array([0, 0, SPEED, 0.0])]
        for k in range(60):
            reference = states[0] + np.outer(SPEED * DT * (k + np.arange(21)), [1, 0, 0, 0])
            states.append(A @ states[-1] + B @ controller.step(states[-1], reference).input)
        errors = np.array(states)[:, :2] - np.outer(SPEED * DT * np.arange(61), [1, 0])
        assert obstacle.clearance(states).min() > 0.0
        return np.sum(errors**2)

    assert passed() < 0.5 * passed(barrier_rate=0.1)
    both = sack.Controller(model, barriers=[obstacle, sack.Barrier(lambda x: 99.0 - x[0])])
    assert both.parts.barriers.barrier_rows.decays == pytest.approx([0.0, 0.9])


def braking_for_a_wall(thrust, **keywords):
    """The gaps and statuses of a mass with weak brakes, whose model has a thrust of 1."""
    dt, rng = 0.03, np.random.default_rng(0)
    a, b = np.array([[1.0, dt], [0.0, 1.0]]), np.array([[dt**2 / 2], [dt]])
    model = sack.KoopmanModel.from_linear(a, b, dt)
    controller = sack.Controller(model, 38, [10, 1], 0.1, (-2, 2), [WALL], **keywords)
    x, gaps, statuses = np.array([-1.0, 0.0]), [], []
    for _ in range(200):
        step = controller.step(x + 1e-3 * rng.normal(size=2), [2, 0])
        gaps.append(1.0 - x[0]), statuses.append(step.status)
        x = a @ x + thrust * b @ step.input
    return np.array(gaps), statuses


def test_a_mass_that_cannot_stop_in_time_is_not_ok_for_ten_steps_before_it_crosses():
    runs = [braking_for_a_wall(thrust) for thrust in (1.0, 0.7, 0.5, 0.4, 0.3)]
    lead_ups = [statuses[k - 10 : k + 1] for gaps, statuses in runs for k in np.flatnonzero(gaps < 0.0)]
    assert lead_ups, "no run crossed the wall, so the statuses were not tried"
    assert all("ok" not in statuses for statuses in lead_ups)


@pytest.mark.parametrize("remedy", [{"barrier_rate": 0.02}, {"state_bounds": ([-np.inf, -0.8], [np.inf, 0.8])}])
def test_a_lower_rate_or_a_bound_on_the_speed_keeps_it_from_the_wall(remedy):
    assert braking_for_a_wall(0.5, **remedy)[0].min() > 0.0
