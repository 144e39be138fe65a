"""`sack.fit` and `sack.Controller` with their defaults, on robots that are not in the paper."""

import warnings
from itertools import pairwise

import casadi
import numpy as np
import pytest
from other_robots import ROBOTS, fitted

import sack

PUCK = ROBOTS["puck"]
presets = pytest.mark.parametrize("preset", ["sack_plus", "sack"])
shifts = pytest.mark.parametrize("shift", [0.5, -0.4])


@presets
@shifts
@pytest.mark.parametrize("name", ROBOTS)
def test_a_shifted_robot_tracks(name, shift, preset):
    robot = ROBOTS[name]
    error, steps = robot.drive(robot.controller(fitted(name), preset=preset), shift)
    assert np.mean([step.status == "ok" for step in steps]) > 0.98
    assert error < 0.06
    if name != "cart_pole":  # Its reference leaves out the pole's lean, which no controller can do without.
        frozen = robot.drive(robot.controller(fitted(name), preset="nk"), shift)[0]
        assert error < (0.5 if preset == "sack_plus" else 1.0) * frozen


@presets
@shifts
@pytest.mark.parametrize(("name", "logs"), [("stage", {"count": 2, "length": 100}), ("tank", {"noise": 0.01})])
@pytest.mark.slow
def test_small_or_noisy_logs_are_enough(name, logs, shift, preset):
    robot = ROBOTS[name]
    error, steps = robot.drive(robot.controller(fitted(name, **logs), preset=preset), shift, logs.get("noise", 0))
    assert error < 0.06
    assert np.mean([after.residual <= before.margin for before, after in pairwise(steps[50:])]) > 0.93


def go(controller, goal, count=250, each=lambda k, x: None):
    """A puck that is 30 % heavier than the one logged, with a side force."""
    states, steps = [np.zeros(4)], []
    for k in range(count):
        each(k, states[-1])
        steps.append(controller.step(states[-1], goal))
        states.append(PUCK.step(states[-1], steps[-1].input, 0.3))
    return np.array(states), steps


@presets
@pytest.mark.parametrize(("side", "distance", "count"), [(0.2, 2, 250), (0.0, 2, 250), (0.2, 20, 1200)])
def test_an_obstacle_is_passed_even_dead_ahead_or_with_a_far_goal(preset, side, distance, count):
    obstacle = sack.Obstacle(center=(1.0, side), radius=0.3, states=(0, 1))
    states, steps = go(PUCK.controller(fitted("puck"), preset=preset, barriers=[obstacle]), [distance, 0, 0, 0], count)
    assert obstacle.clearance(states).min() > 0
    assert np.linalg.norm(states[-1, :2] - [distance, 0]) < 0.05
    assert steps[-1].status == "ok"


OWN = {
    "wall, with room to brake": (lambda x: 1.5 - x[0] - 0.5 * x[2], 1.5),
    "ellipse": (lambda x: ((x[0] - 1.5) / 0.6) ** 2 + ((x[1] - 0.1) / 0.3) ** 2 - 1, 3.0),
    "speed": (lambda x: 1 - casadi.sumsqr(x[2:]), 3.0),
}


@presets
@pytest.mark.parametrize("name", OWN)
def test_a_users_own_barrier_holds(preset, name):
    h, end = OWN[name]
    options = {"slack_penalty": 200} if preset == "sack" else {}  # At the default, the goal pulls it out of its margin.
    controller = PUCK.controller(fitted("puck"), preset=preset, barriers=[sack.Barrier(h)], **options)
    states, _ = go(controller, [3, 0, 0, 0], 300)
    assert min(float(h(casadi.DM(x))) for x in states) >= 0
    assert states[-1, 0] == pytest.approx(end, abs=0.05)


def test_the_papers_run_at_a_wall_is_flagged_before_it_fails_and_a_low_barrier_rate_prevents_it():
    """With the goal behind the wall, the plan leaves braking to the last moment, and has no force to spare."""

    def run(**options):
        wall = sack.Barrier(lambda x: 1.5 - x[0])
        return go(PUCK.controller(fitted("puck"), preset="sack", horizon=50, barriers=[wall], **options), [3, 0, 0, 0])

    states, steps = run()
    assert all(steps[k - 5].status != "ok" for k in np.flatnonzero(states[:, 0] > 1.5)[:1])
    assert 1.48 < run(barrier_rate=0.03, slack_penalty=2000)[0][:, 0].max() < 1.5


@presets
def test_a_barrier_in_millimetres_stops_the_stage_short(preset):
    robot, x, positions = ROBOTS["stage"], np.array([400.0, 0]), []
    controller = robot.controller(fitted("stage"), preset=preset, barriers=[sack.Obstacle(600, 50, states=(0,))])
    for _ in range(200):
        x = robot.step(x, controller.step(x, [580, 0]).input, 0.3)
        positions.append(x[0])
    assert 545 < positions[-1] <= max(positions) <= 550


@presets
def test_a_moving_obstacle_is_dodged(preset):
    obstacle, gaps = sack.Obstacle((2, 0.1), 0.3, moving=True), []

    def move(k, x):
        obstacle.move([2, 0.1] - np.outer(np.arange(k, k + 31), [PUCK.dt, 0]))
        gaps.append(obstacle.clearance(x)[0])

    states, _ = go(PUCK.controller(fitted("puck"), preset=preset, barriers=[obstacle]), np.zeros(4), each=move)
    assert min(gaps) > 0
    assert abs(states[-1]).max() < 0.03


@presets
def test_changed_bounds_hold_from_the_next_step(preset):
    controller = PUCK.controller(fitted("puck"), preset=preset)

    def tighten(k, x):
        if k == 10:
            controller.set_input_bounds(-2, [2, 1])
            controller.set_state_bounds(None, [np.inf, np.inf, 1, np.inf])

    states, steps = go(controller, [3, 1, 0, 0], 150, tighten)
    inputs = np.array([step.input for step in steps])
    assert inputs[:10].max(axis=0) == pytest.approx([5, 5])
    assert inputs[10:].max(axis=0) == pytest.approx([2, 1])
    assert states[:, 2].max() == pytest.approx(1, abs=0.02)


@presets
def test_naming_the_applied_input_keeps_an_override_out_of_the_model(preset):
    errors = []
    for told in (True, False):
        rng, x, applied, steps = np.random.default_rng(0), np.zeros(4), None, []
        controller = PUCK.controller(fitted("puck"), preset=preset)
        for _ in range(100):
            steps.append(controller.step(x, np.zeros(4), applied if told else None))
            applied = rng.normal(size=2)  # Someone else is driving.
            x = PUCK.step(x, applied, 0.3)
        errors.append(np.mean([step.residual for step in steps[-20:]]))
    assert errors[0] < 0.1 * errors[1]


def test_reset_can_keep_what_was_learned():
    controller, first_errors = PUCK.controller(fitted("puck")), []
    for keep in (False, True, False):
        controller.reset(keep_model=keep)
        first_errors.append(go(controller, [1, 1, 0, 0], 60)[1][1].residual)
    assert first_errors[1] < 0.1 * first_errors[0]
    assert first_errors[2] == first_errors[0]


@pytest.mark.parametrize(
    ("preset", "horizon"), [("sack_plus", 5), ("sack_plus", 15), ("sack_plus", 200), ("sack", 200)]
)
def test_short_and_long_horizons_hold_an_unstable_plant(preset, horizon):
    robot = ROBOTS["cart_pole"]
    error, steps = robot.drive(robot.controller(fitted("cart_pole"), preset=preset, horizon=horizon), 0.5)
    assert error < (0.06 if horizon == 200 else 0.6)
    assert {step.status for step in steps} == {"ok"}


@pytest.mark.parametrize("horizon", [5, 30])
def test_a_pole_stays_up_at_a_wall_with_the_goal_far_behind_it(horizon):
    robot, x, states = ROBOTS["cart_pole"], np.zeros(4), []
    controller = robot.controller(fitted("cart_pole"), horizon=horizon, barriers=[sack.Barrier(lambda x: 2 - x[0])])
    for _ in range(300):
        states.append(x := robot.step(x, controller.step(x, [100, 0, 0, 0]).input, 0.2))
    assert 1.95 < x[0] <= np.max(states, axis=0)[0] <= 2
    assert abs(x[1]) < 0.01


def test_the_papers_horizon_that_is_too_short_for_an_unstable_plant_is_named_with_one_that_works():
    robot, model, preset = ROBOTS["cart_pole"], fitted("cart_pole"), "sack"
    with pytest.warns(sack.SackWarning, match="a horizon of 20 cannot hold") as caught:
        short = robot.controller(model, preset=preset, horizon=20)
    with warnings.catch_warnings(action="error"):
        longer = robot.controller(model, preset=preset, horizon=int(str(caught[0].message).split()[-1]) + 5)
    assert robot.drive(short)[0] > 10
    assert robot.drive(longer)[0] < 1
