"""Stamps and poses, to and from ROS messages."""

import math
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose, PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import Header

from sack.core.arrays import Array


def seconds_of(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def stamp_of(seconds: float) -> Time:
    whole = math.floor(seconds)
    return Time(sec=whole, nanosec=min(round((seconds - whole) * 1e9), 999_999_999))


def header_of(seconds: float, frame: str = "") -> Header:
    return Header(stamp=stamp_of(seconds), frame_id=frame)


def frame_of(name: str) -> str:
    """A leading slash is a habit from ROS 1, and means nothing."""
    return name.lstrip("/")


def yaw_of(pose: Any) -> float | None:
    """None for a quaternion of zeros, which is no rotation at all. Others need not have length one."""
    x, y, z, w = (getattr(pose.orientation, name) for name in "xyzw")
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z) if any((x, y, z, w)) else None


def planar(pose: Any) -> Array:
    """x, y and yaw, which is NaN if the pose has none."""
    return np.array([pose.position.x, pose.position.y, yaw_of(pose)], dtype=float)


def pose_of(x: float, y: float, yaw: float | None) -> Pose:
    pose = Pose()
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = (0.0, 0.0) if yaw is None else (math.sin(yaw / 2), math.cos(yaw / 2))
    return pose


def path_of(times: Array, poses: Array, frame: str) -> Path:
    stamped = [
        PoseStamped(header=header_of(time, frame), pose=pose_of(*pose)) for time, pose in zip(times, poses, strict=True)
    ]
    return Path(header=header_of(times[0], frame), poses=stamped)
