"""One node, in a namespace and with a remapped topic. The test is its robot and its clock, so no test is timed."""

import math

import numpy as np
import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry, Path
from peers import Peer, running
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import ReliabilityPolicy, qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from sack.ros.messages import header_of, path_of, pose_of, stamp_of


class Robot(Peer):
    """A unicycle. Its scans are best effort, as a real lidar's may be."""

    def __init__(self):
        super().__init__("/robot")
        self.commands, self.paths = self.listen(TwistStamped, "cmd_vel"), self.listen(Path, "local_plan")
        self.clock = self.node.create_publisher(Clock, "/clock", 10)
        self.odometry = self.node.create_publisher(Odometry, "wheels/odom", 10)
        self.lidar = self.node.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
        self.time, self.pose = 100.0, np.zeros(3)

    @property
    def command(self):
        return (self.commands[-1].twist.linear.x, self.commands[-1].twist.angular.z) if self.commands else (0, 0)

    def tick(self, dt=0.1, odom="odom", scan="base_scan", ranges=(math.inf,), age=0.0, yaw=None):
        """`odom` and `scan` are the frames of those messages, or None to leave one out."""
        self.time, (speed, turn), heard = self.time + dt, self.command, len(self.commands)
        self.pose += dt * np.array([speed * math.cos(self.pose[2]), speed * math.sin(self.pose[2]), turn])
        if odom:
            message = Odometry(header=header_of(self.time - age, odom), child_frame_id="base_link")
            message.pose.pose = pose_of(*self.pose[:2], self.pose[2] if yaw is None else yaw)
            self.odometry.publish(message)
        if scan:
            header = header_of(self.time, scan)
            self.lidar.publish(LaserScan(header=header, range_min=0.05, range_max=3.5, ranges=list(ranges)))
        self.clock.publish(Clock(clock=stamp_of(self.time)))
        self.spin(2 * dt, lambda: len(self.commands) > heard)

    def creep(self):
        """A clock that stood quite still would be a fault of its own."""
        self.tick(1e-6, odom=None, scan=None)

    def stands(self, because):
        return because in self.summary and self.command == (0, 0)

    def moves(self):
        return self.summary == "driving" and self.command[0] > 0

    def set_off(self):
        self.send_goal("goal_pose", PoseStamped(header=header_of(0, "odom"), pose=pose_of(1000, 0, 0)))
        self.enable()
        self.wait(self.moves, self.tick)

    def run_for(self, ticks):
        """The commands that come meanwhile."""
        heard = len(self.commands)
        for _ in range(ticks):
            self.tick()
        return [(each.twist.linear.x, each.twist.angular.z) for each in self.commands[heard:]]


@pytest.fixture(scope="module")
def robot(turtlebot_model, tmp_path_factory):
    qos = {"/robot/wheels/odom": {"subscription": {"reliability": "reliable"}}}
    file = tmp_path_factory.mktemp("parameters") / "sack.yaml"
    file.write_text(yaml.safe_dump({"/robot/sack": {"ros__parameters": {"qos_overrides": qos}}}))
    settings = {"use_sim_time": True, "stamped": True, "stop_on": "inside_barrier", "risk": 0.05}
    with running("node", "__ns:=/robot", "odom:=wheels/odom", file=file, model=turtlebot_model, **settings):
        robot = Robot()
        robot.wait(lambda: robot.reports and robot.node.count_publishers("/robot/cmd_vel"))
        yield robot


def test_it_sends_nothing_until_it_has_a_goal_and_is_enabled(robot):
    assert robot.enable().message == "idle: there is no goal"
    assert robot.run_for(3) == []
    robot.enable(False)
    robot.send_goal("goal_pose", PoseStamped(pose=pose_of(1000, 0, 0)))
    assert robot.run_for(3) == []
    robot.enable()
    robot.wait(robot.moves, robot.tick)
    robot.enable(False)
    robot.wait(lambda: robot.stands("disabled"), robot.tick)


def test_it_reports_its_plan_status_margin_and_step_time(robot):
    robot.set_off()
    robot.paths.clear()
    robot.wait(lambda: robot.paths and robot.moves() and robot.values["status"] == "ok", robot.tick)
    path = robot.paths[-1]
    assert (path.header.frame_id, len(path.poses)) == ("odom", 21)
    assert path.poses[-1].pose.position.x > path.poses[0].pose.position.x
    assert float(robot.values["margin"]) > 0 and float(robot.values["step_time_ms"]) > 0
    assert robot.reports[-1].status[0].level == DiagnosticStatus.OK
    assert robot.commands[-1].header.frame_id == "base_link"


def test_its_parameters_can_be_read_and_not_changed(robot):
    values = robot.call(GetParameters, "sack/get_parameters", names=["risk", "horizon", "input_cost"]).values
    assert (values[0].double_value, values[1].integer_value, values[2].string_value) == (0.05, 20, "increment")
    change = [Parameter("horizon", value=5).to_parameter_msg()]
    assert not robot.call(SetParameters, "sack/set_parameters", parameters=change).results[0].successful


def test_the_qos_of_one_topic_can_be_overridden(robot):
    for topic, wanted in (("wheels/odom", ReliabilityPolicy.RELIABLE), ("scan", ReliabilityPolicy.BEST_EFFORT)):
        (subscription,) = robot.node.get_subscriptions_info_by_topic(f"/robot/{topic}")
        assert subscription.qos_profile.reliability == wanted


def test_with_odometry_cut_the_command_is_zero_within_half_a_second(robot):
    robot.set_off()
    cut = robot.time
    for _ in range(4):
        robot.tick(odom=None)
    robot.wait(lambda: robot.stands("odom is stale"), robot.creep)
    assert robot.time - cut < 0.5
    assert robot.reports[-1].status[0].level == DiagnosticStatus.ERROR
    robot.wait(robot.moves, robot.tick)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"scan": None}, "scan is stale"),
        ({"age": 0.5}, "odom is stale"),
        ({"age": -60.0}, "odom is stamped in the future"),
        ({"yaw": math.nan}, "odom has a pose that is not finite"),
        ({"odom": "map"}, "odom is in the frame 'map'"),
        ({"scan": "laser"}, "scan is in the frame 'laser'"),
        ({"ranges": [math.nan] * 4}, "scan has no valid range"),
        ({"ranges": [2.0, -math.inf]}, "too near to measure"),
    ],
)
def test_it_stands_while_its_measurements_are_unusable(robot, fault, reason):
    robot.set_off()
    robot.wait(lambda: robot.stands(reason), lambda: robot.tick(**fault))
    robot.wait(robot.moves, robot.tick)


def test_it_stands_when_the_clock_does(robot):
    robot.set_off()
    robot.wait(lambda: robot.stands("the clock stands still"))


@pytest.mark.parametrize("jump", [-50.0, 5000.0])
def test_after_a_jump_of_the_clock_it_must_be_enabled_again(robot, jump):
    robot.set_off()
    robot.time += jump
    robot.wait(lambda: robot.stands("stopped: the clock jumped"), robot.tick)
    assert set(robot.run_for(3)) <= {(0, 0)}
    robot.enable()
    robot.wait(robot.moves, robot.tick)


def test_after_a_status_that_says_to_stop_it_must_be_enabled_again(robot):
    robot.set_off()
    robot.wait(lambda: robot.stands("stopped: status inside_barrier"), lambda: robot.tick(ranges=[0.08]))
    assert set(robot.run_for(3)) <= {(0, 0)}


@pytest.mark.parametrize(
    ("topic", "message", "reason"),
    [
        ("goal_pose", PoseStamped(header=header_of(0, "map")), "the goal is in the frame 'map'"),
        ("goal_pose", PoseStamped(pose=pose_of(math.nan, 0, 0)), "the goal must be finite"),
        ("plan", path_of(np.zeros(2), np.eye(2, 3), "map"), "the goal is in the frame 'map'"),
        ("plan", Path(), "the plan is empty"),
    ],
)
def test_a_goal_that_it_cannot_use_ends_the_one_before(robot, topic, message, reason):
    robot.set_off()
    robot.send_goal(topic, message)
    robot.wait(lambda: robot.stands(reason), robot.tick)


def test_it_follows_a_plan_to_its_end(robot):
    poses = robot.pose + np.array([[0, 0, 0], [0.3, 0, 0], [0.5, 0.2, 0.8]])
    robot.send_goal("plan", path_of(np.zeros(3), poses, "odom"))
    robot.enable()
    robot.wait(lambda: robot.stands("idle: arrived"), robot.tick)
    assert math.dist(robot.pose[:2], poses[-1, :2]) < 0.08
