"""Read any log as trajectories."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sack.core.arrays import as_positive
from sack.core.errors import SackError
from sack.core.trajectory import Label, LoggedTrajectory, Trajectory
from sack.logs import joining
from sack.logs.align import Sampling, align
from sack.logs.arguments import Wanted, as_bounds, as_names, as_timeout, as_wanted, check_choice
from sack.logs.bags.mobile import read_mobile_robot
from sack.logs.clock import SECONDS
from sack.logs.find import recording_paths
from sack.logs.formats import BAG, ULOG, format_of
from sack.logs.signals import MAX_SAMPLES, Name, Request, Signal, naming, warn
from sack.logs.units import converted, in_radians
from sack.storage.files import PathLike


def read_log(
    path: PathLike | Sequence[PathLike],
    dt: float,
    *,
    time: Name | None = None,
    states: Sequence[Name] | None = None,
    inputs: Sequence[Name] | None = None,
    angles: Sequence[str | int] | None = None,
    angle_unit: str | None = None,
    units: Mapping[Name, str] | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    namespace: str | None = None,
    odometry_topic: str | None = None,
    command_topic: str | None = None,
    message_definitions: PathLike | None = None,
    input_bounds: Any = None,
    input_timeout: float | None = None,
    max_gap: float | None = None,
) -> list[Trajectory]:
    """Read a log, resampled every `dt` seconds and split at gaps. A list of paths is one recording in several files.

    A log is a ROS 1 or ROS 2 bag, a ULog, a table of text, or an Excel, Parquet, MATLAB or LabVIEW file. Whatever is
    guessed or dropped is reported in a `SackWarning`. Time counts from the log's start.

    For every log:
        states, inputs: the signals, as `sack inspect` names them, or a table's columns by number from 0. Without them,
            a bag's odometry and commands, or a table's columns x, y, theta, v_cmd and w_cmd, give the states
            (x, y, unwrapped yaw) and the inputs (v, yaw rate).
        angles: the states that wrap, by name or by position among the states. They are returned unwrapped, in radians.
        angle_unit: "rad" or "deg", for angles whose unit the log does not state.
        units: the unit to convert a signal to, such as {"x": "m"}. Other signals keep their own.
        input_bounds: (low, high), what the robot can do. Commands beyond are clipped, with a warning.
        input_timeout: the seconds after which the driver replaces a command by zero, or inf if it never does.
        max_gap: the longest pause between states to bridge, in seconds. By default five sample periods or 2.5 dt.
    For tables:
        time: the column of time stamps, or "row" if there is none and the rows are dt apart.
        time_unit: "s", "ms", "us", "ns", "min", "h" or "day", where the header and the stamps do not show it.
        decimal: "." or ",", where the numbers do not show it.
        encoding: a legacy code page other than Windows-1252.
        sheet: which sheet of a workbook, when several have the columns.
    For bags:
        namespace: which robot, when there are several.
        odometry_topic, command_topic: topics other than odom and cmd_vel.
        message_definitions: a folder with the .msg files of custom messages that the bag does not describe.
    """
    paths, dt = recording_paths(path), as_positive(dt, "dt")
    if dt < 1e-6:
        raise SackError(f"dt is in seconds and must be at least 1e-06, got {dt:g}")
    source, formats = joining.describe(paths), [format_of(each) for each in paths]
    topics = {"namespace": namespace, "odometry_topic": odometry_topic, "command_topic": command_topic}
    options = {"time": time, "time_unit": time_unit, "sheet": sheet, "message_definitions": message_definitions}
    allowed = {option for each in formats for option in each.options}
    if unfit := [
        f"`{name}`" for name, value in (options | topics).items() if value is not None and name not in allowed
    ]:
        raise SackError(f"{source} is a {formats[0].kind}, to which {', '.join(unfit)} cannot apply")
    check_choice(time_unit, "time_unit", list(SECONDS))
    check_choice(decimal, "decimal", [".", ","])
    check_choice(angle_unit, "angle_unit", ["rad", "deg"])
    wanted = as_wanted(states, inputs, angles, units)
    how = Sampling(
        dt,
        planar=wanted.planar,
        max_gap=None if max_gap is None else as_positive(max_gap, "max_gap"),
        input_bounds=as_bounds(input_bounds, len(wanted.names) - wanted.nx),
        input_timeout=as_timeout(input_timeout),
    )

    if wanted.planar and all(each is BAG for each in formats):
        runs = [read_mobile_robot(paths, namespace, odometry_topic, command_topic)]
    elif any(value is not None for value in topics.values()):
        raise SackError("`states` and `inputs` name their topics, so `namespace` and the topic options cannot apply")
    else:
        clock = None if time is None else as_names(time, "time")[0]
        folder = None if message_definitions is None else Path(message_definitions)
        request = Request(
            wanted.names,
            dt=dt,
            time=clock,
            time_unit=time_unit,
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
            message_definitions=folder,
        )
        runs = [[run[name] for name in wanted.names] for run in joining.read_signals(paths, request).runs]
    if len(paths) > 1 or formats[0] in (BAG, ULOG):  # a table's time counts from its first row
        runs = [_from_first_state(signals, wanted.nx) for signals in runs]
    return _trajectories(runs, wanted, how, angle_unit, source)


def _from_first_state(signals: list[Signal], nx: int) -> list[Signal]:
    start = min(np.nanmin(signal.time) for signal in signals[:nx])
    return [replace(signal, time=np.round(signal.time - start, 9)) for signal in signals]


def _trajectories(
    runs: list[list[Signal]], wanted: Wanted, how: Sampling, angle_unit: str | None, source: str
) -> list[Trajectory]:
    """Convert each run's signals to their units, and align them."""
    nx = wanted.nx
    angles = tuple(i for i in range(nx) if i in wanted.angles or runs[0][i].wraps)
    if angle_unit and not angles:
        raise SackError("`angle_unit` applies to the states that `angles` names, and it names none")
    if wrong := [wanted.names[i] for i in angles if wanted.units.get(i, "rad") != "rad"]:
        raise SackError(f"angles are returned in radians, so `units` cannot apply to {wrong[0]!r}: see `angle_unit`")
    trajectories: list[Trajectory] = []
    samples, unused = 0, 0
    for signals in runs:
        with naming(source):
            for i in angles:
                signals[i] = in_radians(signals[i], angle_unit, source, signals[:2] if wanted.planar else ())
            for i, unit in wanted.units.items():
                signals[i] = converted(signals[i], unit)
        labels = tuple(Label(str(wanted.names[i]), each.unit, i in angles) for i, each in enumerate(signals))
        pieces = align(signals[:nx], signals[nx:], replace(how, angles=angles), source)
        trajectories += [LoggedTrajectory.of(piece, source, labels) for piece in pieces]
        samples, unused = samples + sum(len(piece.time) for piece in pieces), unused + (not pieces)
        if samples > MAX_SAMPLES:
            raise SackError(f"{source} gives more than the limit of {MAX_SAMPLES:,} samples at dt = {how.dt:g} s")
    if not trajectories:
        raise SackError(f"{source} has no unbroken stretch of states and inputs as long as dt = {how.dt:g} s")
    if unused:
        warn(f"{source}: left out {unused} of {len(runs)} runs, which have no unbroken stretch as long as dt")
    if wanted.planar and how.input_bounds is None:
        _check_commands(trajectories, how.dt, source)
    return trajectories


def _check_commands(trajectories: list[Trajectory], dt: float, source: str) -> None:
    """Warn of commands far above any rate that the pose shows: the robot saturated, or was held."""
    steps = np.vstack([np.diff(trajectory.states, axis=0) for trajectory in trajectories]) / dt
    reached = (np.hypot(steps[:, 0], steps[:, 1]).max(), np.abs(steps[:, 2]).max())
    asked = np.abs(np.vstack([trajectory.inputs[:-1] for trajectory in trajectories])).max(axis=0)
    for name, unit, wish, fact in zip(("speed", "yaw rate"), ("m/s", "rad/s"), asked, reached, strict=True):
        if len(steps) * dt > 2 and wish > 2 * fact + 0.05:
            warn(
                f"{source}: the commanded {name} reaches {wish:.3g} {unit}, and the robot's only {fact:.3g}. "
                "`input_bounds` clips commands to what it can do"
            )
