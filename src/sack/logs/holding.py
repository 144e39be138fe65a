"""Inputs between their samples: clipped, held until the next or until a driver gives up, or unknown."""

from dataclasses import replace

import numpy as np

from sack.core.arrays import Array, Mask
from sack.logs.signals import warn
from sack.logs.streams import Stream

SNAP = 2e-6  # s: stamps closer than this are one instant; a float holds seconds since 1970 no better
USUAL_TIMEOUT = 0.5  # s: the default of ROS's diff_drive_controller


def longest_pause(time: Array, dt: float, max_gap: float | None) -> float:
    """The longest pause in a signal that is still bridged."""
    period = float(np.median(np.diff(time))) if len(time) > 1 else 0.0
    return (max(5 * period, 2.5 * dt) if max_gap is None else max_gap) + SNAP


def clipped(stream: Stream, bounds: Array, source: str) -> Stream:
    low, high = bounds[:, stream.columns]
    beyond = (stream.values < low) | (stream.values > high)
    if count := int(beyond.any(axis=1).sum()):
        warn(f"{source}: clipped {count} of {len(stream.time) + len(stream.lost)} commands to input_bounds")
    return replace(stream, values=np.where(beyond, np.clip(stream.values, low, high), stream.values))


def timed_out(stream: Stream, timeout: float) -> Stream:
    """The inputs as a driver applies them: zero from `timeout` seconds after each, unless another has come."""
    late = np.flatnonzero(np.diff(stream.time, append=np.inf) > timeout + SNAP)
    time = np.insert(stream.time, late + 1, stream.time[late] + timeout)
    return replace(stream, time=time, values=np.insert(stream.values, late + 1, 0.0, axis=0))


def unknown_at(time: Array, stream: Stream, dt: float, max_gap: float | None) -> Mask:
    """Which times fall in a stretch, too long to bridge, in which the input was logged as no number."""
    if not len(stream.lost):
        return np.zeros(len(time), dtype=bool)
    following, first = np.unique(np.searchsorted(stream.time, stream.lost), return_index=True)
    starts, ends = stream.lost[first], np.append(stream.time, np.inf)[following]
    long = np.minimum(ends, time[-1]) - starts > longest_pause(stream.time, dt, max_gap)
    starts, ends = np.append(-np.inf, starts[long]), np.append(-np.inf, ends[long])
    return time < ends[np.searchsorted(starts, time - SNAP) - 1] - SNAP


def report_long_holds(time: Array, stream: Stream, dt: float, source: str) -> None:
    """Warn if an input is held, at some of the states' times, for longer than it may really have acted."""
    latest = np.maximum(np.searchsorted(stream.time, time + SNAP) - 1, 0)
    age = time - stream.time[latest]
    if stream.signals[0].published:
        stale = (age > max(USUAL_TIMEOUT, dt) + SNAP) & stream.values[latest].any(axis=1)
    else:
        stale = (age > 2 * longest_pause(stream.time, dt, None)) & (len(stream.time) > 1)
    if stale.any():
        warn(
            f"{source}: held {len(np.unique(latest[stale]))} of {len(stream.time)} samples of {stream.label} through "
            f"a pause, for up to {age[stale].max():.3g} s. If the driver stops when commands do, set `input_timeout` "
            "to its timeout in seconds; if it holds them, to inf"
        )


def held_means(time: Array, values: Array, grid: Array) -> Array:
    """The mean over each step of `grid` of a signal that holds `values[i]` from `time[i]` on."""
    snap = min(SNAP, (grid[1] - grid[0]) / 100)
    first = np.maximum(np.searchsorted(time, grid[:-1] + snap, side="right") - 1, 0)
    last = np.searchsorted(time, grid[1:] - snap, side="left") - 1
    means = values[first]
    for k in np.flatnonzero(last > first):
        held = np.diff(np.concatenate([grid[k : k + 1], time[first[k] + 1 : last[k] + 1], grid[k + 1 : k + 2]]))
        means[k] += held @ (values[first[k] : last[k] + 1] - means[k]) / held.sum()
    return means
