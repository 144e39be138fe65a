"""Raw samples, and their resampling onto an even grid."""

import warnings
from dataclasses import dataclass

import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError, SackWarning
from sack.core.trajectory import Trajectory

MAX_SAMPLES = 5_000_000
PLANAR_STATES = ("x", "y", "theta")
PLANAR_INPUTS = ("v_cmd", "w_cmd")

_SNAP = 2e-6  # s: stamps closer than this are one instant; a float holds seconds since 1970 no better
_LARGEST = 1e100  # drivers write the largest float to mean "no value"


@dataclass(frozen=True)
class Recording:
    """States and inputs as they were logged, each at its own times (seconds, on one clock)."""

    state_time: Array
    states: Array
    input_time: Array
    inputs: Array
    angles: tuple[int, ...] = ()
    planar: bool = False  # the states are (x, y, yaw), in metres and radians


def resample(recording: Recording, dt: float, max_gap: float | None, source: str) -> list[Trajectory]:
    """Interpolate the states, and average the held inputs over each step. No trajectory spans a gap."""
    time, states = _clean(recording.state_time, recording.states, "state", source)
    input_time, inputs = _clean(recording.input_time, recording.inputs, "input", source)
    known = time >= input_time[0] - _SNAP  # what drove the robot before the first command is unknown
    time, states = time[known], states[known]
    if len(time) < 2:
        return []
    period = float(np.median(np.diff(time)))
    if period > 10 * dt:
        raise SackError(f"{source} has a state every {period:g} s, too few to resample at dt = {dt:g} s")
    if period > 1.5 * dt:
        _warn(f"{source} has a state every {period:g} s: at dt = {dt:g} s, the states between are interpolated")

    breaks = np.diff(time) > (max(5 * period, 2.5 * dt) if max_gap is None else max_gap) + _SNAP
    if recording.planar:
        breaks |= _pose_jumps(time, states, source)
    edges = np.concatenate([[0], np.flatnonzero(breaks) + 1, [len(time)]])
    counts = np.floor((time[edges[1:] - 1] - time[edges[:-1]] + min(_SNAP, dt / 100)) / dt) + 1
    if counts.sum() > MAX_SAMPLES:
        raise SackError(f"{source} gives {counts.sum():.3g} samples at dt = {dt:g} s; the limit is {MAX_SAMPLES:,}")

    angles = list(recording.angles)
    trajectories = []
    for start, stop, count in zip(edges[:-1], edges[1:], counts.astype(int), strict=True):
        if count < 2:
            continue
        piece = states[start:stop].copy()
        piece[:, angles] = np.unwrap(piece[:, angles], axis=0)
        grid = np.round(time[start] + dt * np.arange(count + 1), 9)
        sampled = np.column_stack([np.interp(grid[:-1], time[start:stop], column) for column in piece.T])
        trajectories.append(Trajectory(grid[:-1], sampled, _held_means(input_time, inputs, grid)))
    return trajectories


def _clean(time: Array, values: Array, kind: str, source: str) -> tuple[Array, Array]:
    """Drop samples that are not numbers, sort by time, and keep the last of those that share a stamp."""
    good = np.isfinite(time) & (np.abs(values) < _LARGEST).all(axis=1)
    if not good.any():
        raise SackError(f"{source} has no {kind} sample whose values are all finite numbers")
    if not good.all():
        _warn(f"{source}: skipped {int((~good).sum())} of {len(good)} {kind} samples that are missing or not finite")
    order = np.flatnonzero(good)[np.argsort(time[good], kind="stable")]
    time, values = time[order], values[order]
    last = np.append(np.diff(time) > 0, True)
    conflicts = int((~last[:-1] & (values[1:] != values[:-1]).any(axis=1)).sum())
    if kind == "state" and conflicts > len(time) / 4:
        raise SackError(
            f"{source}: {conflicts} of {len(time)} states share their stamp with a different state. "
            "The stamps are too coarse, or several robots or runs are mixed"
        )
    return time[last], values[last]


def _pose_jumps(time: Array, states: Array, source: str) -> Array:
    """Steps too long to have been driven, as when odometry is reset: 0.25 m beyond five times the usual top speed."""
    distance, interval = np.linalg.norm(np.diff(states[:, :2], axis=0), axis=1), np.diff(time)
    speed = np.quantile(distance / interval, 0.95, method="lower")
    jumps = distance > 0.25 + 5 * speed * np.maximum(interval, np.median(interval))
    if jumps.any():
        _warn(f"{source}: split at {int(jumps.sum())} jump(s) of the pose, the first at {time[1:][jumps][0]:.2f} s")
    return jumps


def _held_means(time: Array, values: Array, grid: Array) -> Array:
    """The mean over each step of `grid` of a signal that holds `values[i]` from `time[i]` on."""
    snap = min(_SNAP, (grid[1] - grid[0]) / 100)
    first = np.maximum(np.searchsorted(time, grid[:-1] + snap, side="right") - 1, 0)
    last = np.searchsorted(time, grid[1:] - snap, side="left") - 1
    means = values[first]
    for k in np.flatnonzero(last > first):
        held = np.diff(np.concatenate([grid[k : k + 1], time[first[k] + 1 : last[k] + 1], grid[k + 1 : k + 2]]))
        means[k] += held @ (values[first[k] : last[k] + 1] - means[k]) / held.sum()
    return means


def _warn(message: str) -> None:
    warnings.warn(message, SackWarning, stacklevel=2)
