"""Write a mobile robot's run, or its commands alone, as a ROS 2 bag."""

import heapq
import math
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sack.core.arrays import Array, as_array
from sack.core.errors import SackError
from sack.core.trajectory import Trajectory
from sack.logs.bags.decoding import type_store
from sack.logs.bags.mobile import ODOMETRY, TWIST, TWIST_STAMPED
from sack.logs.bags.storage import is_bag_file
from sack.logs.holding import USUAL_TIMEOUT
from sack.logs.signals import MAX_SAMPLES
from sack.storage.files import PathLike

_Entry = tuple[int, str, Any]  # stamp (ns), topic, message


def write_bag(path: PathLike, trajectory: Trajectory, *, stamped: bool = False) -> None:
    """Write states (x, y, yaw) on /odom and inputs (v, yaw rate) on /cmd_vel, as the bag folder `path`.

    Commands are Twist, or TwistStamped with `stamped`. The odometry's twist is left at zero.
    """
    time = _as_time(trajectory.time)
    states = as_array(trajectory.states, "states", (len(time), 3))
    inputs = as_array(trajectory.inputs, "inputs", (len(time), 2), (len(time) - 1, 2))
    entries = heapq.merge(_poses(time, states), _commands(time, inputs, stamped), key=lambda entry: entry[0])
    _write(Path(path), {"/odom": ODOMETRY, "/cmd_vel": TWIST_STAMPED if stamped else TWIST}, entries)


def write_commands(path: PathLike, time: Any, inputs: Any, *, stamped: bool = False) -> None:
    """Write inputs (v, yaw rate) on /cmd_vel for `ros2 bag play`, then a stop, since a robot holds its last command.

    A TurtleBot3 takes Twist on Humble, and TwistStamped (`stamped`) on Jazzy. ROS's diff_drive_controller stops once a
    command is 0.5 s older than its header says, and takes a header stamp of zero to mean now. So headers are stamped
    zero, and a command that lasts over 0.25 s is repeated.
    """
    times = _as_time(time)
    commands = as_array(inputs, "inputs", (len(times), 2), (len(times) - 1, 2))
    times = np.append(times, 2 * times[-1] - times[-2])
    commands = np.vstack([commands, [0.0, 0.0]])
    entries = _commands(*_repeated(times[: len(commands)], commands), stamped, dated=False)
    _write(Path(path), {"/cmd_vel": TWIST_STAMPED if stamped else TWIST}, entries)


def _repeated(time: Array, inputs: Array) -> tuple[Array, Array]:
    """The commands, each sent again often enough that a driver does not time out."""
    lengths = np.append(np.diff(time), 0.0)
    counts = np.maximum(np.ceil(np.round(lengths / (USUAL_TIMEOUT / 2), 6)), 1).astype(int)
    if counts.sum() > max(MAX_SAMPLES, len(time)):
        raise SackError(f"the commands last {time[-1] - time[0]:g} s, and would need over {MAX_SAMPLES:,} messages")
    repeat = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.repeat(time, counts) + repeat * np.repeat(lengths / counts, counts), np.repeat(inputs, counts, axis=0)


def _as_time(value: Any) -> Array:
    time = as_array(value, "time", (None,))
    if len(time) < 2 or time[0] < 0 or time[-1] >= 2**31 or (np.diff(time) <= 0).any():
        raise SackError("time must hold at least two increasing stamps, in seconds from 0 up to 2^31")
    return time


def _make(kind: str, *fields: Any) -> Any:
    return type_store().types[kind if "/" in kind else f"geometry_msgs/msg/{kind}"](*fields)


def _header(stamp: int, frame: str) -> Any:
    return _make("std_msgs/msg/Header", _make("builtin_interfaces/msg/Time", *divmod(stamp, 10**9)), frame)


def _twist(speed: float, yaw_rate: float) -> Any:
    return _make(TWIST, _make("Vector3", speed, 0.0, 0.0), _make("Vector3", 0.0, 0.0, yaw_rate))


def _poses(time: Array, states: Array) -> Iterator[_Entry]:
    covariance = np.zeros(36)
    twist = _make("TwistWithCovariance", _twist(0.0, 0.0), covariance)
    for seconds, (x, y, yaw) in zip(time, states, strict=True):
        stamp = round(seconds * 1e9)
        orientation = _make("Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
        pose = _make("PoseWithCovariance", _make("Pose", _make("Point", x, y, 0.0), orientation), covariance)
        yield stamp, "/odom", _make(ODOMETRY, _header(stamp, "odom"), "base_footprint", pose, twist)


def _commands(time: Array, inputs: Array, stamped: bool, dated: bool = True) -> Iterator[_Entry]:
    for seconds, (speed, yaw_rate) in zip(time, inputs, strict=False):
        stamp, twist = round(seconds * 1e9), _twist(speed, yaw_rate)
        header = _header(stamp if dated else 0, "base_link")
        yield stamp, "/cmd_vel", _make(TWIST_STAMPED, header, twist) if stamped else twist


def _write(path: Path, topics: dict[str, str], entries: Iterable[_Entry]) -> None:
    """Build the bag beside `path` and move it there, replacing an earlier bag but nothing else."""
    from rosbags.rosbag2 import Writer

    store = type_store()
    try:
        path = path.resolve()
        if path.exists() and not (path.is_dir() and all(_belongs_to_a_bag(file) for file in path.iterdir())):
            raise SackError(f"{path} exists and is not a bag folder: it is left as it is")
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".part") as scratch:
            bag = Path(scratch) / path.name
            with Writer(bag, version=8) as writer:
                links = {topic: writer.add_connection(topic, kind, typestore=store) for topic, kind in topics.items()}
                for stamp, topic, message in entries:
                    writer.write(links[topic], stamp, store.serialize_cdr(message, topics[topic]))
            if path.exists():
                shutil.rmtree(path)
            os.replace(bag, path)
    except OSError as error:
        raise SackError(f"cannot write {path}: {error.strerror or error}") from error


def _belongs_to_a_bag(file: Path) -> bool:
    """Whether this is one of the files that rosbag2 gives a folder of that name, or a workflow's time stamp."""
    own_part = is_bag_file(file) and file.name.startswith(file.parent.name)
    return own_part or file.name in ("metadata.yaml", ".snakemake_timestamp")
