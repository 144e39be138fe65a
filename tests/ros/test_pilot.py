"""The node's and the recorder's policies, in closed loop with the simulated TurtleBot and its lidar, without ROS."""

import numpy as np
import pytest

import sack
from sack.plants import make_plant
from sack.ros import routes
from sack.ros.excitation import Excitation
from sack.ros.history import History, wrapped
from sack.ros.joint_layout import JointLayout
from sack.ros.pilot import Pilot
from sack.ros.scan import Scan
from sack.ros.settings import NodeSettings, RecordSettings, checked
from sack.ros.sim import lidar
from sack.ros.sim.drawing import gaps

CYLINDERS = np.array([[0.7, 0.0, 0.15]])


def standing_at(*pose):
    history = History(1.0)
    history.add(0.0, pose)
    return history


class World:
    def __init__(self, start=(0, 0, 0), wheel="nominal"):
        self.plant, self.rng, self.path = make_plant("turtlebot", wheel=wheel), np.random.default_rng(0), [start]
        self.plant.reset(start)

    def sight(self):
        ranges = lidar.ranges(self.plant.state, CYLINDERS, 0.01, self.rng)
        scan = Scan(ranges, lidar.ANGLES, 0 * ranges.clip(0, 1), lidar.RANGE_MIN, lidar.RANGE_MAX, (lidar.MOUNT, 0, 0))
        return scan.points(standing_at(*self.plant.state))

    def drive(self, policy, steps=600, gain=1.0):
        """Returns why it ended."""
        policy.start()
        command = np.zeros(2)
        for _ in range(steps):
            command, _, fault = policy.decide(self.plant.state + 1e-3 * self.rng.normal(size=3), command)
            if fault or policy.idle():
                return fault or policy.idle()
            self.path.append(self.plant.step(gain * command))
        return "still going"

    @property
    def least_gap(self):
        return gaps(np.array(self.path)[:, :2], CYLINDERS).min()


@pytest.fixture
def pilot_in(turtlebot_model):
    model = sack.load_model(turtlebot_model)
    return lambda world, **settings: Pilot(model, checked(NodeSettings, settings), {}, world.sight)


@pytest.mark.parametrize(("yaw", "wheel"), [(0.0, "nominal"), (3.0, "ring"), (-1.5, "eccentric")])
def test_it_reaches_a_pose_right_behind_an_obstacle(pilot_in, yaw, wheel):
    pilot = pilot_in(world := World((0, 0, yaw), wheel))
    pilot.follow(routes.Goal([1.4, 0], 2.5, pilot.pace))
    assert world.drive(pilot) == "arrived"
    x, y, final_yaw = world.plant.state
    assert np.hypot(x - 1.4, y) < 0.055 and abs(wrapped(final_yaw - 2.5)) < 0.11 and world.least_gap > 0.06


@pytest.mark.parametrize("settings", [{}, {"use_scan": False, "barriers": [0.7, 0, 0.315]}], ids=["lidar", "barriers"])
def test_it_goes_round_an_obstacle_that_stands_on_its_plan(pilot_in, settings):
    world = World()
    if settings:
        world.sight = lambda: np.zeros((0, 2))
    pilot = pilot_in(world, **settings)
    pilot.follow(routes.Path([[0, 0], [1.6, 0]], None, pilot.pace))
    assert world.drive(pilot) == "arrived"
    assert world.least_gap > 0.05


def test_the_barrier_alone_keeps_it_off_an_obstacle_on_a_timed_plan(pilot_in):
    pilot = pilot_in(world := World((0, 0.24, 0)))
    pilot.follow(routes.TimedPath(np.array([5.0, 30.0]), [[0, 0.24, 0], [1.4, 0.24, 0]], pilot.pace))
    assert world.drive(pilot) == "arrived" and len(world.path) == 252
    assert 0.03 < world.least_gap < 0.12 and abs(world.plant.state[0] - 1.4) < 0.05


def test_it_waits_before_a_goal_that_an_obstacle_covers(pilot_in):
    pilot = pilot_in(world := World())
    pilot.follow(routes.Goal([0.6, 0], None, pilot.pace))
    assert world.drive(pilot, 120) != "arrived"
    assert 0.03 < world.least_gap < 0.15


def test_a_loop_is_driven_all_the_way_round(pilot_in):
    pilot, turns = pilot_in(world := World((0, 0, np.pi / 2))), np.linspace(0, 2 * np.pi, 40)
    pilot.follow(routes.Path(0.3 * np.column_stack([np.cos(turns) - 1, np.sin(turns)]), None, pilot.pace))
    assert world.drive(pilot) == "arrived"
    assert np.array(world.path)[:, 0].min() < -0.5


def test_a_robot_that_is_held_fast_is_stopped_and_what_it_learned_then_is_dropped(pilot_in):
    pilot = pilot_in(world := World((0, 0, np.pi)))
    pilot.follow(routes.Goal([-5, 0], None, pilot.pace))
    assert world.drive(pilot, 50) == "still going"
    assert world.drive(pilot, 50, gain=0.0).startswith("status unreliable")
    pilot.recover()
    assert world.drive(pilot, 50) == "still going"


def test_it_starts_from_what_it_saved_under_todays_bounds(pilot_in, tmp_path):
    def turn_under_straight_command(pilot):
        return pilot.controller.forecaster()(np.zeros(3), np.tile([0.1, 0], (10, 1)))[-1, 2]

    state, world = str(tmp_path / "state.npz"), World((0, 0, np.pi), "ring")
    first = pilot_in(world, save_state=state)
    first.follow(routes.Goal([-1, 0], None, first.pace))
    assert world.drive(first) == "arrived"
    first.save()
    second = pilot_in(world, load_state=state, save_state=state, input_bounds=[-0.03, -0.5, 0.03, 0.5], speed=0.1)
    assert turn_under_straight_command(second) < -0.05 < turn_under_straight_command(pilot_in(world))
    second.follow(routes.Goal([-5, 0], None, second.pace))
    world.drive(second, 10)
    assert second.controller.planned_inputs[:, 0].max() == pytest.approx(0.03)


def test_a_saved_state_cannot_override_the_rates_that_are_given(pilot_in, tmp_path):
    pilot_in(World(), save_state=(state := str(tmp_path / "state.npz")), input_rate_bounds=[-1, 1]).save()
    pilot_in(World(), load_state=state, input_rate_bounds=[-1, 1])
    with pytest.raises(sack.SackError, match="other input_rate_bounds"):
        pilot_in(World(), load_state=state, input_rate_bounds=[-0.1, 0.1])


def test_the_model_is_never_saved_over(pilot_in, turtlebot_model):
    with pytest.raises(sack.SackError, match="would overwrite"):
        pilot_in(World(), save_state=str(turtlebot_model))


@pytest.mark.parametrize(
    ("settings", "refusal"),
    [
        ({"input_bounds": [-0.1, 0.1, -1, 1]}, "all the lows first"),
        ({"input_bounds": [1, 2, 3]}, "2 lows and then 2 highs"),
        ({"input_bounds": [-np.inf, np.inf]}, "finite"),
        ({"input_bounds": [0, 1]}, "turn both ways"),
        ({"barriers": [1, 2]}, "rows of 3"),
        ({"state_timeout": "soon"}, "state_timeout = 'soon'"),
        ({"stop_on": ["tired"]}, "stop_on"),
        ({"load_state": "absent.npz"}, "cannot read"),
    ],
)
def test_bad_parameters_are_refused(pilot_in, settings, refusal):
    with pytest.raises(sack.SackError, match=refusal):
        pilot_in(World(), **settings)


def test_the_recorder_keeps_near_its_start_and_off_an_obstacle():
    world = World((0.3, 0, 0))
    assert world.drive(Excitation(RecordSettings(seed=1, duration=80), 3, world.sight), 1000).endswith("complete")
    assert 0.2 < np.hypot(*(np.array(world.path)[:, :2] - (0.3, 0)).T).max() < 0.5
    assert world.least_gap > 0.06


def test_the_recorder_ends_when_a_state_leaves_its_bounds():
    world = World()
    recorder = Excitation(RecordSettings(seed=0, state_bounds=[-9, -9, -0.5, 9, 9, 0.5]), 3, world.sight)
    assert "has left state_bounds" in world.drive(recorder)


def test_only_ranges_within_their_limits_are_points():
    ranges = np.array([1.0, np.nan, np.inf, 0.0, 0.05, 9.0, 2.0])
    scan = Scan(ranges, np.pi / 2 * np.array([0, 1, 1, 1, 1, 1, 1]), np.zeros(7), 0.1, 3.5, (0.5, 0.0, np.pi / 2))
    assert not scan.fault()
    np.testing.assert_allclose(scan.points(standing_at(10, 20, np.pi)), [[9.5, 19], [11.5, 20]], atol=1e-12)
    assert not scan._replace(ranges=np.full(7, np.inf)).fault()


def test_each_ray_starts_where_the_robot_then_was():
    poses = standing_at(0, 0, 0)
    poses.add(1.0, [1, 0, np.pi / 2])
    scan = Scan(np.ones(2), np.zeros(2), np.array([0.0, 1.0]), 0.1, 3.5)
    np.testing.assert_allclose(scan.points(poses), [[1, 0], [1, 1]], atol=1e-12)


def test_joints_are_found_from_a_models_names_and_matched_by_name():
    layout = JointLayout.of_states(["/arm/joint_states/elbow/position", "wrist/velocity"])
    fields = {"position": [1.0, 2.0], "velocity": [3.0, 4.0], "effort": []}
    assert layout.state(["wrist", "elbow"], fields).tolist() == [2, 3]
    assert layout.state(["wrist", "elbow"], fields | {"velocity": []}, optional=True).tolist() == [2, 0]
    with pytest.raises(sack.SackError, match="no velocity of wrist"):
        layout.state(["wrist", "elbow"], fields | {"velocity": []})
    assert JointLayout.of_states(["x", "y", "theta"]) is None
