"""Find logs, and read any of them as trajectories."""

import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sack.core.arrays import Array, as_array, as_positive
from sack.core.errors import SackError, SackWarning
from sack.core.trajectory import Trajectory
from sack.logs.bag import read_bag
from sack.logs.recording import MAX_SAMPLES, resample
from sack.logs.storage import bag_files, is_bag_file, is_bag_folder
from sack.logs.table import read_table
from sack.storage.files import PathLike

_TABLE_SUFFIXES = (".csv", ".tsv")


def read_log(
    path: PathLike,
    dt: float,
    *,
    time: str | None = None,
    states: Sequence[str] | None = None,
    inputs: Sequence[str] | None = None,
    angles: Sequence[str | int] | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    namespace: str | None = None,
    odometry_topic: str | None = None,
    command_topic: str | None = None,
    input_bounds: Any = None,
    max_gap: float | None = None,
) -> list[Trajectory]:
    """Read a ROS 2 bag (folder, .db3 or .mcap), a ROS 1 bag or a table, resampled every `dt` seconds and split at gaps.

    A bag, or a table with the columns t, x, y, theta, v_cmd and w_cmd, gives the states (x, y, unwrapped yaw)
    and the inputs (v, yaw rate). Time counts from the log's first state.

    For tables:
        time, states, inputs: column names.
        angles: the states that wrap, by name or position. They are returned unwrapped, in radians.
        time_unit: "s", "ms", "us", "ns", "min", "h" or "day", where the header and the stamps do not show it.
        decimal: "." or ",", where the numbers do not show it.
        encoding: a legacy code page other than Windows-1252.
    For bags:
        namespace: which robot, when there are several.
        odometry_topic, command_topic: topics other than odom and cmd_vel.
    For both:
        input_bounds: (low, high), what the robot can do. Commands beyond are clipped, with a warning.
        max_gap: the longest pause between states to bridge, in seconds. By default five sample periods or 2.5 dt.
    """
    if not isinstance(path, str | os.PathLike):
        raise SackError(f"path must name one log, got {path!r}")
    source, dt = Path(path), as_positive(dt, "dt")
    if dt < 1e-6:
        raise SackError(f"dt is in seconds and must be at least 1e-06, got {dt:g}")
    max_gap = None if max_gap is None else as_positive(max_gap, "max_gap")
    if not os.path.exists(source):
        raise SackError(f"{source} does not exist")
    if source.name == "metadata.yaml":
        source = source.parent
    if source.is_dir() and not (is_bag_folder(source) or _has_parts_only(source)):
        names = [str(log.relative_to(source)) for log in find_logs(source)]
        raise SackError(f"{source} is a folder of logs, not one log. Read them one by one: {', '.join(names[:20])}")

    if source.is_dir() or is_bag_file(source):
        _refuse_options(source, "bag", time=time, states=states, inputs=inputs, time_unit=time_unit)
        recordings = [read_bag(source, namespace, odometry_topic, command_topic)]
    else:
        _refuse_options(
            source, "table", namespace=namespace, odometry_topic=odometry_topic, command_topic=command_topic
        )
        recordings = read_table(source, dt, time, states, inputs, angles, time_unit, decimal, encoding)

    trajectories: list[Trajectory] = []
    samples = 0
    for recording in recordings:
        if input_bounds is not None:
            recording = replace(recording, inputs=_clip(recording.inputs, input_bounds, source))
        pieces = resample(recording, dt, max_gap, str(source))
        trajectories += pieces
        samples += sum(len(piece.time) for piece in pieces)
        if samples > MAX_SAMPLES:
            raise SackError(f"{source} gives more than the limit of {MAX_SAMPLES:,} samples at dt = {dt:g} s")
    if not trajectories:
        raise SackError(f"{source} has no unbroken stretch of states and inputs as long as dt = {dt:g} s")
    if recordings[0].planar and input_bounds is None:
        _check_commands(trajectories, dt, source)
    return trajectories


def find_logs(folder: PathLike) -> list[Path]:
    """Every bag and every .csv or .tsv table in or below `folder`, sorted. A path that is itself a log gives itself."""
    root = Path(folder)
    if not os.path.exists(root):
        raise SackError(f"{root} does not exist")
    if not root.is_dir():
        return [root.parent if root.name == "metadata.yaml" else root]
    logs = []
    for name, folders, files in os.walk(root):
        here = Path(name)
        folders[:] = [child for child in folders if not child.startswith((".", "__MACOSX"))]
        logs += [here / child for child in folders if (here / child).is_symlink() and _is_bag(here / child)]
        if _is_bag(here):
            logs.append(here)
        else:
            logs += bag_files(here)
            logs += [here / file for file in files if file.lower().endswith(_TABLE_SUFFIXES) and file[0] != "."]
    if not logs:
        raise SackError(f"{root} holds no log: no .db3, .mcap, .bag, .csv or .tsv file")
    return sorted(logs)


def _is_bag(folder: Path) -> bool:
    return bool(bag_files(folder)) and is_bag_folder(folder)


def _has_parts_only(folder: Path) -> bool:
    """Whether the folder's bag files differ only in their part number, as in a bag that was renamed."""
    return len({re.sub(r"_\d+\.[a-z3.]+$", "", file.name) for file in bag_files(folder)}) == 1


def _refuse_options(source: Path, kind: str, **options: object) -> None:
    if given := [name for name, value in options.items() if value is not None]:
        raise SackError(f"{source} is a {kind}, to which {', '.join(f'`{name}`' for name in given)} cannot apply")


def _check_commands(trajectories: list[Trajectory], dt: float, source: Path) -> None:
    """Warn of commands far above any rate that the pose shows: the robot saturated, or was held."""
    steps = np.vstack([np.diff(trajectory.states, axis=0) for trajectory in trajectories]) / dt
    reached = (np.hypot(steps[:, 0], steps[:, 1]).max(), np.abs(steps[:, 2]).max())
    asked = np.abs(np.vstack([trajectory.inputs[:-1] for trajectory in trajectories])).max(axis=0)
    for name, unit, wish, fact in zip(("speed", "yaw rate"), ("m/s", "rad/s"), asked, reached, strict=True):
        if len(steps) * dt > 2 and wish > 2 * fact + 0.05:
            message = (
                f"{source}: the commanded {name} reaches {wish:.3g} {unit}, and the robot's only {fact:.3g}. "
                "`input_bounds` clips commands to what it can do"
            )
            warnings.warn(message, SackWarning, stacklevel=3)


def _clip(inputs: Array, bounds: Any, source: Path) -> Array:
    low, high = as_array(bounds, "input_bounds", (2, inputs.shape[1]), finite=False)
    if (low > high).any():
        raise SackError(f"input_bounds has a low bound above its high one: {low.tolist()}, {high.tolist()}")
    beyond = np.isfinite(inputs) & ((inputs < low) | (inputs > high))
    if count := int(beyond.any(axis=1).sum()):
        warnings.warn(f"{source}: clipped {count} of {len(inputs)} commands to input_bounds", SackWarning, stacklevel=3)
    return np.where(beyond, np.clip(inputs, low, high), inputs)
