"""A mobile robot's odometry and velocity commands, out of a ROS 1 or ROS 2 bag."""

import math
import warnings
from array import array
from collections import defaultdict
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError, SackWarning
from sack.logs.recording import MAX_SAMPLES, Recording
from sack.logs.storage import DamagedBag, Message, bag_files, read_messages, unpack

ODOMETRY = "nav_msgs/msg/Odometry"
TWIST = "geometry_msgs/msg/Twist"
TWIST_STAMPED = "geometry_msgs/msg/TwistStamped"


@cache
def type_store(ros1: bool = False) -> Any:
    """The standard definitions. Humble's bags carry none, and these three types are alike in every distribution."""
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)


def read_bag(
    path: Path, namespace: str | None = None, odometry_topic: str | None = None, command_topic: str | None = None
) -> Recording:
    """Every pose (x, y, yaw) and command (v, yaw rate) of one robot, timed by the recorder's clock."""
    topics: dict[str, str] = {}
    rows = _read_rows(path, topics)
    if namespace is None and (named := odometry_topic or command_topic):
        beside = _parent(named)
        namespace = beside if sum(_parent(topic) == beside for topic in rows) > 1 else None

    def choose(name: str | None, usual: str, kinds: Collection[str], option: str) -> Array:
        found = [topic for topic in rows if topics[topic] in kinds]
        if name is not None:
            found = [topic for topic in found if topic.strip("/") == name.strip("/")]
        elif namespace is not None and namespace.strip("/"):
            found = [topic for topic in found if f"{_parent(topic)}/".startswith(f"{namespace.strip('/')}/")]
        elif namespace is not None:
            found = [topic for topic in found if not _parent(topic)]
        found = [topic for topic in found if topic.rsplit("/", 1)[-1] == usual] or found
        if len(found) > 1:
            raise SackError(f"{path} has {', '.join(sorted(found))}: choose with `namespace` or `{option}`")
        if not found:
            where = f" on {name}" if name else f" under {namespace}" if namespace else ""
            listing = ", ".join(f"{topic} ({kind})" for topic, kind in sorted(topics.items())) or "none"
            raise SackError(f"{path} has no {' or '.join(kinds)} message{where}. Its topics are: {listing}")
        if name is None:
            chosen.append(found[0])
        return rows[found[0]]

    chosen: list[str] = []
    poses = choose(odometry_topic, "odom", [ODOMETRY], "odometry_topic")
    commands = choose(command_topic, "cmd_vel", [TWIST, TWIST_STAMPED], "command_topic")
    if len(chosen) == 2 and [topic.rsplit("/", 1)[-1] for topic in chosen] != ["odom", "cmd_vel"]:
        _warn(f"{path}: taking the pose from {chosen[0]} and the commands from {chosen[1]}")
    elif len(chosen) == 2 and len({_parent(topic).split("/")[0] for topic in chosen} - {""}) == 2:
        raise SackError(f"{path}: {' and '.join(chosen)} seem to be of two robots. Name both topics if they are not")
    _check_clock(poses[:, 0], poses[:, 4], path)
    start = poses[:, 0].min()
    time, command_time = np.round(poses[:, 0] - start, 9), np.round(commands[:, 0] - start, 9)
    return Recording(time, poses[:, 1:4], command_time, commands[:, 1:], angles=(2,), planar=True)


def _read_rows(path: Path, topics: dict[str, str]) -> dict[str, Array]:
    """For each topic, rows of (time, x, y, yaw, header time) or of (time, v, yaw rate)."""
    files = bag_files(path) if path.is_dir() else [path]
    if not files:
        raise SackError(f"{path} holds no .db3 or .mcap file")
    rows: dict[str, array[float]] = defaultdict(lambda: array("d"))
    damaged, origin, count, undecoded = [], None, 0, 0
    for file in files:
        try:
            for message in read_messages(file, (ODOMETRY, TWIST, TWIST_STAMPED), topics):
                count += 1
                if count > MAX_SAMPLES:
                    raise SackError(f"{path} has more than the limit of {MAX_SAMPLES:,} poses and commands")
                origin = message.stamp if origin is None else origin
                try:
                    values = _decode(message)
                except Exception:  # damaged bytes fail anywhere in the generated deserialiser
                    undecoded += 1
                    continue
                rows[f"{message.topic}\0{message.kind}"].extend(((message.stamp - origin) / 1e9, *values))
        except DamagedBag as error:
            damaged.append(error)
    if len(damaged) == len(files):
        raise damaged[0]
    for skipped in damaged:
        _warn(f"skipped a part of the recording: {skipped}")
    if undecoded:
        _warn(f"{path}: skipped {undecoded} of {count} messages that could not be decoded")
    tables: dict[str, Array] = {}
    for key, numbers in rows.items():
        topic, kind = key.rsplit("\0", 1)
        if topic in tables:
            raise SackError(f"{path}: {topic} carries more than one type of message")
        topics[topic] = kind
        tables[topic] = np.asarray(numbers).reshape(-1, 5 if kind == ODOMETRY else 3)
    return tables


def _decode(message: Message) -> tuple[float, ...]:
    store = type_store(message.ros1)
    if message.ros1:
        body = store.deserialize_ros1(message.data, message.kind)
    else:
        body = store.deserialize_cdr(unpack(message.data), message.kind)
    if message.kind != ODOMETRY:
        twist = body.twist if message.kind == TWIST_STAMPED else body
        return twist.linear.x, twist.angular.z
    position, q = body.pose.pose.position, body.pose.pose.orientation
    sine, cosine = 2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z
    yaw = math.atan2(sine, cosine) if sine or cosine else math.nan  # a zero quaternion is no orientation
    return position.x, position.y, yaw, body.header.stamp.sec + body.header.stamp.nanosec / 1e9


def _check_clock(recorder: Array, header: Array, path: Path) -> None:
    """A simulator that runs slower than the recorder's clock makes the robot look slow."""
    span = np.ptp(recorder)
    rate = abs(header[recorder.argmax()] - header[recorder.argmin()]) / span if span > 5 else 1.0
    if rate > 0 and abs(rate - 1) > 0.1:
        _warn(f"{path}: the robot's clock runs at {rate:.2f} times the recorder's. In simulation, use --use-sim-time")


def _parent(topic: str) -> str:
    return topic.strip("/").rpartition("/")[0]


def _warn(message: str) -> None:
    warnings.warn(message, SackWarning, stacklevel=2)
