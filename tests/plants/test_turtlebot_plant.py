import runpy
from pathlib import Path

import numpy as np
import pytest

from sack import Trajectory
from sack.logs import read_log
from sack.plants import make_plant
from sack.plants.turtlebot import TurtleBot
from sack.plants.turtlebot_drive import REAL_GAP, Drive, Gap


class Unlimited(TurtleBot):
    input_bounds = ([-0.22, -2.84], [0.22, 2.84])


@pytest.fixture(scope="module")
def identify():
    return runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "identify_turtlebot.py"))["identify"]


def rates(robot, command, steps=120):
    """Speed and yaw rate in each step, once two seconds have passed."""
    moves = np.diff([robot.step(command) for _ in range(20 + steps)][20:], axis=0) / robot.dt
    return np.hypot(moves[:, 0], moves[:, 1]), moves[:, 2]


@pytest.mark.parametrize(
    ("wheel", "speed", "turn", "ripple"),
    [("nominal", 0.2, 0, 0), ("ring", 0.22, -0.25, 0), ("eccentric", 0.22, -0.25, 0.107)],
)
def test_wheels_match_rolling_without_slip(wheel, speed, turn, ripple):
    """The ripple's SD is eccentricity * wheel rate / track / sqrt(2) = 0.004 * 6.06 / 0.16 / 1.414."""
    speeds, turns = rates(Unlimited(wheel=wheel, gap=False), [0.2, 0])
    assert speeds.mean() == pytest.approx(speed, abs=0.003)
    assert turns.mean() == pytest.approx(turn, abs=0.006)
    assert turns.std() == pytest.approx(ripple, abs=0.005)


@pytest.mark.parametrize("wheel", ["nominal", "ring", "eccentric"])
def test_stands_still_where_it_is_put(wheel):
    robot = make_plant("turtlebot", wheel=wheel)
    robot.reset([1, -2, 9.0], 3)
    for _ in range(10):
        x = robot.step([0, 0])
    np.testing.assert_allclose(x, [1, -2, 9.0], atol=2e-3)


@pytest.mark.parametrize("wheel", ["nominal", "eccentric"])
def test_transients_agree_with_a_tenth_of_the_integration_step(wheel):
    class Fine(TurtleBot):
        max_substep = 0.001

    commands = np.repeat(np.random.default_rng(0).uniform([0, -1], [0.17, 1], (10, 2)), 5, axis=0)
    robots = TurtleBot(wheel=wheel, gap=False), Fine(wheel=wheel, gap=False)
    coarse, fine = (np.diff([robot.step(u) for u in commands], axis=0) for robot in robots)
    assert (np.abs(coarse - fine).max(axis=0) < [0.001, 0.001, 0.01]).all()


def test_yaw_does_not_wrap():
    robot = make_plant("turtlebot", gap=False)
    np.testing.assert_allclose(rates(robot, [0, 2.0])[1], 2.0, atol=0.02)
    assert robot.state[2] > 8 * np.pi


@pytest.mark.parametrize("wheel", ["nominal", "ring"])
def test_kinematic_model_predicts_the_deployed_robots_mean_motion(wheel):
    robot = make_plant("turtlebot", wheel=wheel)
    speeds, turns = rates(robot, [0.12, 0.8], 300)
    move = robot.linearise(np.zeros(3), [0.12, 0.8])[0] / robot.dt
    np.testing.assert_allclose([speeds.mean(), turns.mean()], [np.hypot(*move[:2]), move[2]], rtol=0.025)


def test_a_ring_fitted_in_mid_run_takes_effect_without_a_jump():
    robot = make_plant("turtlebot", gap=False)
    rates(robot, [0.16, 0])
    before = robot.state
    robot.shift(wheel="ring")
    np.testing.assert_allclose(robot.step([0.16, 0]) - before, [0.0176, 0, -0.02], atol=4e-3)
    assert rates(robot, [0.16, 0])[1].mean() == pytest.approx(-0.2, abs=0.005)


def test_drive_truncates_delays_and_lags():
    assert Drive(Gap(resolution=0.01), 0.01).run(-0.0199, 0.009, 10)[-1] == (-0.01, -0.01)
    left = np.array(Drive(Gap(delay=0.1205, lag=0.2), 0.001).run(0.1, 0, 1000))[:, 0]
    time = np.arange(1, 1001) * 0.001
    np.testing.assert_allclose(left, 0.1 * (1 - np.exp(-np.maximum(time - 0.1205, 0) / 0.2)), atol=1e-5)


def test_reference_heading_unwraps_and_holds_at_a_stop():
    phase = np.concatenate([np.linspace(0, 2 * np.pi, 400), np.full(20, 2 * np.pi)])
    states = make_plant("turtlebot").reference_states(np.column_stack([np.cos(phase), np.sin(phase)]))
    np.testing.assert_allclose(states[:, 2], phase + np.pi / 2, atol=0.01)


def test_identification_recovers_the_simulated_gap(identify):
    robot = make_plant("turtlebot", dt=0.05)
    inputs = np.repeat(np.random.default_rng(0).uniform([0, -1], [0.17, 1], (60, 2)), 23, axis=0)
    states = np.array([robot.home, *(robot.step(u) for u in inputs)])
    gap = identify([Trajectory(np.arange(len(states)) * 0.05, states, inputs)])
    assert gap.delay + gap.lag == pytest.approx(REAL_GAP.delay + REAL_GAP.lag, abs=0.02)
    np.testing.assert_allclose(gap[3:5], REAL_GAP[3:5], atol=0.015)
    np.testing.assert_allclose(gap[5:], REAL_GAP[5:], rtol=0.25)


@pytest.mark.slow
def test_the_gap_is_the_one_in_the_real_logs(identify, public_logs):
    names = ["2026_02_02-14_33_55", "2025_11_25-14_27_38", "2024_11_20-10_02_21"]
    logs = [part for name in names for part in read_log(public_logs / "real" / f"rosbag2_{name}", dt=0.05)]
    np.testing.assert_allclose(identify(logs), REAL_GAP, rtol=0.03)
