"""The one step from signals, each at its own times, to trajectories on an even grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from sack.core.arrays import Array, Mask
from sack.core.errors import SackError
from sack.core.trajectory import Trajectory
from sack.logs import holding
from sack.logs.clock import SLOWEST_PERIOD
from sack.logs.holding import SNAP
from sack.logs.signals import MAX_SAMPLES, Signal, naming, warn
from sack.logs.streams import Stream, make_streams

_Spans = list[tuple[float, float]]  # the start and end of each unbroken stretch, in order


@dataclass(frozen=True)
class Sampling:
    """How to resample. The fields are options of `read_log`."""

    dt: float
    angles: tuple[int, ...] = ()
    planar: bool = False  # the states are (x, y, yaw), in metres and radians
    max_gap: float | None = None
    input_bounds: Array | None = None
    input_timeout: float | None = None


def align(states: Sequence[Signal], inputs: Sequence[Signal], how: Sampling, source: str) -> list[Trajectory]:
    """Interpolate the states, and average the held inputs over each step. No trajectory spans a gap."""
    with naming(source):
        measured, commanded = make_streams(states, inputs, source)
    if how.input_bounds is not None:
        commanded = [holding.clipped(stream, how.input_bounds, source) for stream in commanded]
    measured, spans = map(list, zip(*(_unbroken(stream, commanded, how, source) for stream in measured), strict=True))
    starts, ends = np.array(reduce(_overlap, spans)).reshape(-1, 2).T
    counts = np.floor((ends - starts + min(SNAP, how.dt / 100)) / how.dt) + 1
    if counts.sum() > MAX_SAMPLES:
        raise SackError(f"{source} gives {counts.sum():.3g} samples at dt = {how.dt:g} s; the limit is {MAX_SAMPLES:,}")
    starts, ends, counts = starts[counts > 1], ends[counts > 1], counts[counts > 1].astype(int)
    if not len(counts):
        return []
    for stream in measured:
        _report_unused(stream, starts, ends, len(measured) > 1, source)
    if how.input_timeout is None:
        for stream in commanded:
            holding.report_long_holds(measured[0].time, stream, how.dt, source)
    else:
        commanded = [holding.timed_out(stream, how.input_timeout) for stream in commanded]

    trajectories = []
    for start, end, count in zip(starts, ends, counts, strict=True):
        grid = np.round(start + how.dt * np.arange(count + 1), 9)
        x, u = np.empty((count, len(states))), np.empty((count, len(inputs)))
        for stream in measured:
            rows = slice(np.searchsorted(stream.time, start, "right") - 1, np.searchsorted(stream.time, end) + 1)
            for column, values in zip(stream.columns, stream.values[rows].T, strict=True):
                x[:, column] = np.interp(grid[:-1], stream.time[rows], values)
        for stream in commanded:
            u[:, stream.columns] = holding.held_means(stream.time, stream.values, grid)
        trajectories.append(Trajectory(grid[:-1], x, u))
    return trajectories


def _unbroken(stream: Stream, commanded: list[Stream], how: Sampling, source: str) -> tuple[Stream, _Spans]:
    """The states whose inputs are known, with angles unwrapped; and their stretches between gaps."""
    kept = np.flatnonzero(_inputs_known(stream, commanded, how, source))
    time, values = stream.time[kept], stream.values[kept]
    if len(time) < 2:
        return stream, []
    period = float(np.median(np.diff(time)))
    slow = f"{source} has a state every {period:g} s ({stream.label})"
    if period > SLOWEST_PERIOD * how.dt + SNAP:
        raise SackError(f"{slow}, too few to resample at dt = {how.dt:g} s")
    if period > 1.5 * how.dt:
        warn(f"{slow}: at dt = {how.dt:g} s, the states between are interpolated")

    breaks = (np.diff(time) > holding.longest_pause(time, how.dt, how.max_gap)) | (np.diff(kept) > 1)
    if how.planar and stream.columns[:2] == [0, 1]:
        breaks |= _pose_jumps(time, values, source)
    edges = np.concatenate([[0], np.flatnonzero(breaks) + 1, [len(time)]])
    pieces = [(first, stop) for first, stop in pairwise(edges) if stop - first > 1]
    if angles := [i for i, column in enumerate(stream.columns) if column in how.angles]:
        for first, stop in pieces:
            values[first:stop, angles] = np.unwrap(values[first:stop, angles], axis=0)
    return replace(stream, time=time, values=values), [(time[first], time[stop - 1]) for first, stop in pieces]


def _inputs_known(stream: Stream, commanded: list[Stream], how: Sampling, source: str) -> Mask:
    """Which states come after the first command, and outside any long stretch of inputs that are no numbers."""
    time = stream.time
    known = time >= max(each.time[0] for each in commanded) - SNAP
    early = time[~known]
    if len(early) > 1 and (early[-1] - early[0] > 1 or len(early) > max(5, len(time) / 20)):  # not just a late start
        warn(f"{source}: left out {len(early)} of {len(time)} states ({stream.label}) from before the first input")
    for each in commanded:
        unknown = holding.unknown_at(time, each, how.dt, how.max_gap) & known
        if count := int(unknown.sum()):
            warn(f"{source}: left out {count} of {len(time)} states ({stream.label}) while {each.label} had no value")
        known &= ~unknown
    return known


def _overlap(some: _Spans, others: _Spans) -> _Spans:
    shared, i, j = [], 0, 0
    while i < len(some) and j < len(others):
        start, end = max(some[i][0], others[j][0]), min(some[i][1], others[j][1])
        if start < end:
            shared.append((start, end))
        i, j = (i + 1, j) if some[i][1] < others[j][1] else (i, j + 1)
    return shared


def _report_unused(stream: Stream, starts: Array, ends: Array, among_others: bool, source: str) -> None:
    """Count the states that lie in no trajectory. Streams that start and end a moment apart lose nothing of note."""
    used = np.searchsorted(stream.time, ends, "right") - np.searchsorted(stream.time, starts)
    unused = len(stream.time) - int(used.sum())
    if unused > (len(stream.time) / 50 if among_others else 0):
        cause = "where another state has no value" if among_others else "that last less than dt between two gaps"
        warn(f"{source}: left out {unused} of {len(stream.time)} states ({stream.label}) {cause}")


def _pose_jumps(time: Array, states: Array, source: str) -> Mask:
    """Steps too long to have been driven, as when odometry is reset: 0.25 m beyond five times the usual top speed."""
    distance, interval = np.linalg.norm(np.diff(states[:, :2], axis=0), axis=1), np.diff(time)
    speed = np.quantile(distance / interval, 0.95, method="lower")
    jumps = distance > 0.25 + 5 * speed * np.maximum(interval, np.median(interval))
    if jumps.any():
        warn(f"{source}: split at {int(jumps.sum())} jump(s) of the pose, the first at {time[1:][jumps][0]:.2f} s")
    return jumps
