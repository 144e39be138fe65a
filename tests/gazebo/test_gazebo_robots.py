"""The robots in Gazebo, against closed forms, MuJoCo and a public log."""

import numpy as np
import pytest

from sack.experiments.studies.gazebo.open_loop import bag_error, drive
from sack.logs import read_log
from sack.plants import make_plant
from sack.plants.fr3_model import LOWER, UPPER
from sack.plants.turtlebot_drive import TRACK
from sack.plants.turtlebot_model import WHEEL_RADIUS, WHEELS

pytestmark = pytest.mark.usefixtures("gazebo")

START = np.array([1.0, -2.0, 2.5])
COMMANDS = np.repeat(np.random.default_rng(0).uniform(-1, 1, (6, 2)) * (0.17, 1.5), 10, axis=0)
TORQUES = np.repeat(np.random.default_rng(1).uniform(-1, 1, (4, 7)) * (6, 6, 6, 6, 1, 1, 0.5), 20, axis=0)


@pytest.mark.parametrize("wheel", ["nominal", "ring"])
def test_the_turtlebot_drives_the_circle_that_its_wheels_give(wheel):
    speed, turn = 0.15, 0.8
    left, right = (speed - turn * TRACK / 2) * WHEELS[wheel].left_radius / WHEEL_RADIUS, speed + turn * TRACK / 2
    steps = np.diff(drive(make_plant("turtlebot_gazebo", wheel=wheel), START, [[speed, turn]] * 80)[10:], axis=0) / 0.1
    assert np.hypot(*steps[:, :2].T).mean() == pytest.approx((left + right) / 2, rel=0.01)
    assert steps[:, 2].mean() == pytest.approx((right - left) / TRACK, rel=0.02)


@pytest.mark.parametrize("wheel", WHEELS)
def test_the_turtlebot_follows_mujoco_s(wheel):
    mujoco, gazebo = (
        drive(make_plant(name, wheel=wheel, gap=False), START, COMMANDS) for name in ("turtlebot", "turtlebot_gazebo")
    )
    assert np.ptp(mujoco[:, :2], axis=0).max() > 0.1
    assert np.abs(mujoco - gazebo)[:, :2].max() < 0.006
    assert np.abs(mujoco - gazebo)[:, 2].max() < 0.04


def test_the_eccentric_ring_ripples_in_step_with_mujoco_s():
    ripples = [
        np.diff(drive(make_plant(name, wheel="eccentric", gap=False), START, [[0.1, 0.0]] * 50, seed=3)[5:, 2])
        for name in ("turtlebot", "turtlebot_gazebo")
    ]
    assert np.corrcoef(ripples)[0, 1] > 0.95
    assert ripples[1].std() == pytest.approx(ripples[0].std(), rel=0.15)


def test_a_ring_fitted_in_mid_run_acts_from_where_the_robot_is():
    ends = []
    for name in ("turtlebot", "turtlebot_gazebo"):
        plant = make_plant(name, gap=False)
        plant.reset(START)
        for k in range(40):
            if k == 20:
                plant.shift(wheel="ring")
            plant.step([0.15, 0.0])
        plant.end_run()
        ends.append(plant.state)
    assert abs(ends[0][2] - START[2]) > 0.2
    np.testing.assert_allclose(ends[1], ends[0], atol=0.02)


def test_the_turtlebot_is_nearer_to_the_public_gazebo_bag_than_one_with_a_real_robot_s_lag(public_logs):
    logged = read_log(public_logs / "gazebo" / "rosbag2_2024_11_25-20_29_44", dt=0.05)
    error = bag_error("turtlebot_gazebo", logged)
    assert error < 0.005
    assert error < bag_error("turtlebot", logged, gap=True) / 2


@pytest.mark.parametrize("keywords", [{}, {"resistive_torque": 0.4}, {"friction": 0.3}])
def test_the_fr3_follows_mujoco_s(keywords):
    arms = [make_plant(name, **keywords) for name in ("fr3_compensated", "fr3_gazebo")]
    start = arms[0].home + np.repeat([0.05, 0.1], 7)
    mujoco, gazebo = (drive(arm, start, TORQUES) for arm in arms)
    moved = np.abs(mujoco - start)[:, :7].max()
    assert moved > 0.1
    assert np.abs(mujoco - gazebo)[:, :7].max() < (0.03 if "friction" in keywords else 0.005) * moved


def test_the_fr3_saturates_and_stays_finite_at_its_stops():
    arm = make_plant("fr3_gazebo")
    full, beyond = (drive(arm, arm.home, [arm.input_bounds[1] * factor] * 100) for factor in (1, 5))
    np.testing.assert_array_equal(full, beyond)
    assert (full[:, :7] < UPPER + 0.1).all() and (full[:, :7] > LOWER - 0.1).all()
    assert (full[-1, :7] > UPPER - 0.01).any()


@pytest.mark.parametrize(("name", "inputs"), [("turtlebot_gazebo", COMMANDS), ("fr3_gazebo", TORQUES)])
def test_a_run_repeats_bit_for_bit_in_a_used_process_and_in_a_new_one(name, inputs):
    plant, beside = make_plant(name), make_plant(name)
    first = drive(plant, plant.home, inputs)
    drive(plant, plant.home, -inputs)
    np.testing.assert_array_equal(drive(plant, plant.home, inputs), first)
    beside.step(inputs[-1])  # It takes the used process, and keeps it.
    np.testing.assert_array_equal(drive(plant, plant.home, inputs), first)
    beside.end_run()
