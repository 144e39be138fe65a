"""A wheeled base: `odom` and `scan` in, `cmd_vel` out. Its state is x, y and yaw, and its inputs speed and yaw rate."""

from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.ros.feeds import Feed
from sack.ros.history import History
from sack.ros.messages import frame_of, header_of, planar, seconds_of
from sack.ros.scan import Scan
from sack.ros.session import Session
from sack.ros.settings import RobotSettings


class WheeledBase:
    """It works in the frame of the first odometry. It reads no tf, so the lidar's place is a parameter."""

    state_names, input_names = ("x", "y", "theta"), ("v_cmd", "w_cmd")

    def __init__(self, session: Session, settings: RobotSettings) -> None:
        if settings.stop_command:
            raise SackError("stop_command is for a machine with joints, so set joints too. A base stops on zeros")
        self._session, self._settings = session, settings
        self.history = History(settings.scan_timeout, angles=(2,))
        self._odometry, self._lidar = Feed("odom", settings.state_timeout), Feed("scan", settings.scan_timeout)
        self.publisher = session.publisher(TwistStamped if settings.stamped else Twist, "cmd_vel")
        self.inputs = [(Odometry, "odom", self._take_odometry, qos_profile_sensor_data)]
        if settings.use_scan:
            self.inputs.append((LaserScan, "scan", self._take_scan, qos_profile_sensor_data))
        self.frame = self._own_frame = self.goal_frame = ""
        self.forget()

    def forget(self) -> None:
        for each in (self.history, self._odometry, self._lidar):
            each.forget()
        self._scan: Scan | None = None
        self._points, self._placed = np.zeros((0, 2)), False

    def problem(self, now: float) -> str:
        problem = self._odometry.problem(now) or (self._lidar.problem(now) if self._settings.use_scan else "")
        if not problem and self.goal_frame not in ("", self.frame):
            return f"the goal is in the frame {self.goal_frame!r}, and odom in {self.frame!r}: send it in that"
        return problem

    def sight(self) -> Array:
        """The last scan's points. They are placed anew until the odometry covers the time of every ray."""
        if self._scan is not None and not self._placed:
            self._points = self._scan.points(self.history)
            self._placed = self.history.times[-1] >= self._scan.times.max()
        return self._points

    def stop_command(self) -> Array:
        return np.zeros(2)

    def send(self, command: Array) -> None:
        twist = Twist()
        twist.linear.x, twist.angular.z = command.tolist()
        if self._settings.stamped:
            twist = TwistStamped(header=header_of(self._session.now(), self._own_frame), twist=twist)
        self.publisher.publish(twist)

    def _take_odometry(self, message: Any, now: float) -> None:
        frame, pose = frame_of(message.header.frame_id), planar(message.pose.pose)
        stamp = seconds_of(message.header.stamp) or now
        if self.frame not in ("", frame):
            self._odometry.refuse(f"is in the frame {frame!r}, and began in {self.frame!r}", now)
        elif not np.isfinite(pose).all():
            self._odometry.refuse("has a pose that is not finite, or a quaternion of zeros", now)
        elif self._odometry.accept(stamp, now):
            self.frame, self._own_frame = frame, frame_of(message.child_frame_id)
            self.history.add(stamp, pose)

    def _take_scan(self, message: Any, now: float) -> None:
        if not self.history.times:  # It could not be placed.
            return
        frame, stamp = frame_of(message.header.frame_id), seconds_of(message.header.stamp) or now
        mounts = {self._own_frame: [0.0, 0.0, 0.0], frame_of(self._settings.scan_frame): self._settings.scan_pose}
        if frame not in mounts:
            self._lidar.refuse(f"is in the frame {frame!r}: set scan_frame to that, and scan_pose to its place", now)
            return
        rays = np.arange(len(message.ranges), dtype=float)
        angles, times = message.angle_min + rays * message.angle_increment, stamp + rays * message.time_increment
        ranges = np.array(message.ranges, dtype=float)
        scan = Scan(ranges, angles, times, message.range_min, message.range_max, mounts[frame])
        if fault := scan.fault():
            self._lidar.refuse(fault, now)
        elif self._lidar.accept(stamp, now):
            self._scan, self._placed = scan, False
