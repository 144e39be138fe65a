"""`sack sim`: the MuJoCo TurtleBot as a ROS node, with odometry and a lidar. It stands in for hardware.

It runs in real time. Under use_sim_time it publishes `/clock`, and moves on by `ROUND` whenever a command comes, so a
run goes as fast as its controller can answer.
"""

import gc
import math
import time
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from sack.core.errors import SackError
from sack.plants.turtlebot import TurtleBot
from sack.ros.log_file import LogFile
from sack.ros.messages import header_of, pose_of, stamp_of
from sack.ros.session import Session, open_session
from sack.ros.settings import as_rows
from sack.ros.sim import lidar
from sack.ros.sim.settings import SimSettings

TICK = 0.01  # s
ODOMETRY_PERIOD = 0.05  # s, in real time
ROUND = 0.1  # s of simulated time for each command, with one odometry at its end
PATIENCE = 1.0  # s of real time for which a moving robot waits for that command
COLUMNS = ("t", "x", "y", "theta", "v_cmd", "w_cmd", "command_time", "odometry_time")


class Command(NamedTuple):
    arrival: float
    speed: float = 0.0
    turn_rate: float = 0.0


def run(arguments: Sequence[str]) -> int:
    with open_session("sack_sim", arguments) as session:
        settings = session.settings(SimSettings)
        session.check_other_parameters()
        robot = SimulatedRobot(session, settings)
        session.node.get_logger().info("the simulated TurtleBot is running")
        gc.freeze()
        session.spin()
        if robot.log is not None:
            robot.log.close()
    return 0


class SimulatedRobot:
    def __init__(self, session: Session, settings: SimSettings) -> None:
        self._session, self._settings = session, settings
        self._cylinders = as_rows(settings.obstacles, "obstacles", 3)
        if (self._cylinders[:, 2] <= 0).any():
            raise SackError(f"each of obstacles needs a radius above zero, got {self._cylinders[:, 2].tolist()}")
        if min(settings.odometry_outage) < 0 or not sum(settings.odometry_outage):
            raise SackError(f"odometry_outage needs two lengths of time, got {settings.odometry_outage}")
        plant_rng, self._rng = np.random.default_rng(settings.seed).spawn(2)
        self._plant = TurtleBot(dt=TICK, wheel=settings.wheel)
        self._plant.reset(settings.start, plant_rng)
        self._velocity = np.zeros(3)
        self.log = LogFile(settings.log, COLUMNS) if settings.log else None

        self._odometry = session.publisher(Odometry, "odom")
        self._scans = session.publisher(LaserScan, "scan", qos_profile_sensor_data)
        session.subscribe(TwistStamped if settings.stamped else Twist, "cmd_vel", self._take_command, 10)
        self._outbox: deque[tuple[float, Any, Any]] = deque()
        self._inbox: deque[Command] = deque()
        self._command, self._odometry_time = Command(0.0), 0.0

        self._in_rounds = bool(session.node.get_parameter("use_sim_time").value)
        self._clock = session.publisher(Clock, "/clock") if self._in_rounds else None
        self._epoch = 1.0 if self._in_rounds else session.now()  # A clock at zero has not started.
        self._started = self._round_at = time.monotonic()
        session.every(TICK, self._wait_for_command if self._in_rounds else self._catch_up)

    @property
    def _time(self) -> float:
        return self._epoch + self._plant.k * TICK

    def _take_command(self, message: Any) -> None:
        twist = message.twist if self._settings.stamped else message
        if math.isfinite(twist.linear.x + twist.angular.z) and not self._is_lost():
            arrival = self._time if self._in_rounds else self._epoch + time.monotonic() - self._started
            self._inbox.append(Command(arrival, twist.linear.x, twist.angular.z))
        if self._in_rounds and (twist.linear.x or twist.angular.z):
            self._play_round()

    def _catch_up(self) -> None:
        while (self._plant.k + 1) * TICK <= time.monotonic() - self._started:
            self._tick(ODOMETRY_PERIOD)

    def _wait_for_command(self) -> None:
        """A robot that stands goes on in real time."""
        last = self._inbox[-1] if self._inbox else self._command
        moving = any(last[1:]) and self._time - last.arrival < 1.5 * ROUND and not self._settings.message_loss
        if time.monotonic() - self._round_at >= (PATIENCE if moving else ROUND):
            self._play_round()

    def _play_round(self) -> None:
        assert self._clock is not None
        for _ in range(round(ROUND / TICK)):
            self._tick(ROUND)
        self._clock.publish(Clock(clock=stamp_of(self._time)))
        self._round_at = time.monotonic()

    def _tick(self, odometry_period: float) -> None:
        """A command acts from the first tick after it has arrived."""
        while self._inbox and self._inbox[0].arrival <= self._time:
            self._command = self._inbox.popleft()
        arrival, *command = self._command
        if self._time - arrival >= self._settings.command_timeout:
            command = [0.0, 0.0]
        before = self._plant.state
        if self.log is not None:
            self.log.write(self._time, [*before.tolist(), *command, f"{arrival:.6f}", f"{self._odometry_time:.6f}"])
        self._velocity = (self._plant.step(command) - before) / TICK

        due, (working, silent) = self._time + self._settings.message_delay, self._settings.odometry_outage
        if self._plant.k % round(odometry_period / TICK) == 0 and self._plant.k * TICK % (working + silent) <= working:
            self._outbox.append((due, self._odometry, self._odometry_message()))
            self._odometry_time = self._time
        if self._plant.k % round(lidar.PERIOD / TICK) == 0:
            self._outbox.append((due, self._scans, self._scan_message()))
        while self._outbox and self._outbox[0][0] <= self._time + TICK / 2:
            _, publisher, message = self._outbox.popleft()
            if not self._is_lost():
                publisher.publish(message)

    def _is_lost(self) -> bool:
        return bool(self._rng.random() < self._settings.message_loss)

    def _odometry_message(self) -> Odometry:
        message = Odometry(header=header_of(self._time, "odom"), child_frame_id="base_footprint")
        message.pose.pose = pose_of(*(self._plant.state + self._settings.odometry_noise * self._rng.normal(size=3)))
        yaw, twist = self._plant.state[2], message.twist.twist
        twist.linear.x = float(self._velocity[:2] @ [np.cos(yaw), np.sin(yaw)])
        twist.angular.z = float(self._velocity[2])
        return message

    def _scan_message(self) -> LaserScan:
        return LaserScan(
            header=header_of(self._time, lidar.FRAME),
            angle_min=float(lidar.ANGLES[0]),
            angle_max=float(lidar.ANGLES[-1]),
            angle_increment=float(lidar.ANGLES[1]),
            scan_time=lidar.PERIOD,
            range_min=lidar.RANGE_MIN,
            range_max=lidar.RANGE_MAX,
            ranges=lidar.ranges(self._plant.state, self._cylinders, self._settings.scan_noise, self._rng).tolist(),
        )
