"""The numbers in a message, by path: "pose/position/x", "effort[0]", "elbow/position" or "orientation/yaw"."""

import re
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sack.logs.rotations import EULER_ANGLES, euler_angle

LISTED_ENTRIES = 32  # of a longer array, such as a scan, only the first entry is listed. Any can be named

_NUMBER = (int, float, np.number, np.bool_)
_ARRAY = (list, np.ndarray)
_UNITS = {  # by the type that holds the field, as ROS's conventions fix them
    "geometry_msgs/msg/Point": "m",
    "geometry_msgs/msg/Twist:linear": "m/s",
    "geometry_msgs/msg/Twist:angular": "rad/s",
    "sensor_msgs/msg/Imu:angular_velocity": "rad/s",
    "sensor_msgs/msg/Imu:linear_acceleration": "m/s^2",
}


class Reading(NamedTuple):
    value: float
    unit: str | None = None
    wraps: bool = False


def labels(message: Any) -> list[str]:
    """The names that a message gives the entries of its arrays, as JointState does its joints."""
    for field in ("name", "joint_names"):
        names = getattr(message, field, None)
        if isinstance(names, list) and names and isinstance(names[0], str):
            return names
    return []


def read_field(message: Any, path: str) -> Reading | None:
    """The number at a path, or None if this message has none there."""
    for entry, label in enumerate(labels(message)):
        if path.startswith(f"{label}/") and (found := _follow(message, _steps(path[len(label) + 1 :]), entry)):
            return found
    return _follow(message, _steps(path), None)


def list_fields(message: Any) -> list[str]:
    """The paths of a message's numbers, without its header and covariances."""
    names = labels(message)
    paths = list(_paths(message, "", False))
    for i, path in enumerate(paths):
        if (match := re.search(r"\[(\d+)\]", path)) and int(match[1]) < len(names) and names[int(match[1])]:
            by_name = f"{names[int(match[1])]}/{path[: match.start()]}{path[match.end() :]}"
            paths[i] = by_name if "[" not in path[match.end() :] else path
    return paths


@lru_cache(maxsize=4096)
def _steps(path: str) -> tuple[str | int, ...]:
    return tuple(int(step) if re.fullmatch("[0-9]{1,9}", step) else step for step in re.findall(r"[^/.\[\]]+", path))


def _follow(value: Any, steps: tuple[str | int, ...], entry: int | None) -> Reading | None:
    """Walk the steps. `entry`, the place of a named joint, indexes the first array on the way."""
    unit, owner = None, ""
    for i, step in enumerate(steps):
        if isinstance(step, int):
            if not isinstance(value, _ARRAY) or step >= len(value):
                return None
            value = value[step]
        elif step in getattr(value, "__dataclass_fields__", ()):
            owner = value.__msgtype__
            value, unit = getattr(value, step), _UNITS.get(owner) or _UNITS.get(f"{owner}:{step}") or unit
            if entry is not None and isinstance(value, _ARRAY):
                if entry >= len(value):
                    return None
                value, entry = value[entry], None
        elif step in EULER_ANGLES and i == len(steps) - 1 and (parts := _quaternion(value, owner, steps[i - 1])):
            return Reading(euler_angle(step, *parts), "rad", step != "pitch") if entry is None else None
        else:
            return None
    return Reading(float(value), unit) if isinstance(value, _NUMBER) and entry is None else None


def _quaternion(value: Any, owner: str, field: str | int) -> list[float]:
    """The w, x, y and z of a message that has just those, or of one of PX4's arrays q, which start with w."""
    if isinstance(value, np.ndarray):
        is_px4 = owner.startswith("px4_msgs/") and len(value) == 4 and "q" in str(field).split("_")
        return value.tolist() if is_px4 else []
    parts = [getattr(value, part, None) for part in "wxyz"]
    return [part for part in parts if isinstance(part, float)] if all(isinstance(part, float) for part in parts) else []


def _paths(value: Any, path: str, is_quaternion: bool) -> Iterator[str]:
    if isinstance(value, _NUMBER):
        yield path
    elif isinstance(value, _ARRAY):
        for i in range(len(value) if len(value) <= LISTED_ENTRIES else 1):
            yield from _paths(value[i], f"{path}[{i}]", False)
    elif is_dataclass(value):
        for field in fields(value):
            constant = field.name.isupper() or field.name.startswith("_")
            if not constant and field.name not in ("header", "layout") and not field.name.endswith("covariance"):
                item = getattr(value, field.name)
                turns = bool(_quaternion(item, getattr(value, "__msgtype__", ""), field.name))
                yield from _paths(item, f"{path}/{field.name}".lstrip("/"), turns)
    if is_quaternion or (not path and _quaternion(value, "", "")):
        yield from (f"{path}/{angle}".lstrip("/") for angle in EULER_ANGLES)
