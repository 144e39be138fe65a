"""Time stamps: their unit, a clock that starts again, and samples that share a stamp."""

from itertools import pairwise

import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "day": 86400.0}
SLOWEST_PERIOD = 10  # in steps of dt: states that come less often are too few to resample

_FRACTIONS = ("ms", "us", "ns")
_USUAL_PERIODS = (2e-4, 2.0)  # s: robots log at between 5 kHz and 0.5 Hz


def evident_unit(stamps: Array, dt: float | None) -> str | None:
    """The unit that sorted, distinct stamps show by themselves, or None if it would be a guess."""
    size, step = float(np.median(np.abs(stamps))), float(np.median(np.diff(stamps)))
    for unit in _FRACTIONS:
        since_1970 = 1e9 < size * SECONDS[unit] < 4e9
        if since_1970 and step * SECONDS[unit] <= max(SLOWEST_PERIOD * (dt or 0), 60):
            return unit
    if 3e4 < size < 8e4 and stamps[-1] - stamps[0] < (dt or 1) and step < 1e-4:
        return "day"  # a spreadsheet's days since 1900
    if dt is None:
        return "s" if step < 10 or (stamps % 1).any() else None
    return "s" if step <= SLOWEST_PERIOD * dt else None


def likely_unit(stamps: Array, dt: float | None) -> str | None:
    """The unit of stamps that are far apart for seconds, or None if two readings are plausible.

    With no `dt` to judge by, as when a log is only inspected, this is the coarsest unit that gives a usual rate.
    """
    step, span = float(np.median(np.diff(stamps))), stamps[-1] - stamps[0]
    usual = [unit for unit in _FRACTIONS if _USUAL_PERIODS[0] <= step * SECONDS[unit] <= _USUAL_PERIODS[1]]
    if dt is None:
        return usual[0] if usual else "ns"
    near_dt = [unit for unit in _FRACTIONS if dt / 20 <= step * SECONDS[unit] <= SLOWEST_PERIOD * dt]
    plausible = {unit for unit in (*usual, *near_dt) if span * SECONDS[unit] >= dt}
    if "ns" in plausible and step * SECONDS["us"] > SLOWEST_PERIOD * dt:
        return "ns"  # no other unit leaves enough samples
    return "us" if plausible == {"us"} else None  # milliseconds could as well be a slow plant's seconds


def split_runs(seconds: Array) -> list[slice]:
    """Split where the time falls far back, as in runs saved one after another. Rows merely out of order stay whole."""
    rows = np.flatnonzero(np.isfinite(seconds))
    steps = np.diff(seconds[rows])
    moving = np.abs(steps[steps != 0])
    restarts = rows[1:][steps < -5 * np.median(moving)].tolist() if len(moving) else []
    edges = [0, *restarts, len(seconds)]
    if len(restarts) > len(seconds) / 5 or min(np.diff(edges)) < 2:
        return [slice(None)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def count_conflicts(time: Array, values: Array) -> int:
    """How many of the sorted samples differ from the one before, and yet have its stamp."""
    after = np.flatnonzero(np.diff(time) == 0) + 1
    later, earlier = values[after], values[after - 1]
    return int(((later != earlier) & np.isfinite(later) & np.isfinite(earlier)).any(axis=1).sum())


def check_not_interleaved(time: Array, values: Array) -> None:
    """Refuse rows that take turns among several robots: each is then far more like the row a whole turn before it."""
    _, counts = np.unique(time, return_counts=True)
    turn = max(2, int(np.median(counts)))
    if len(counts) > 2:
        usable = np.nan_to_num(np.clip(values, -1e100, 1e100))
        next_row, next_turn = (np.abs(usable[lag:] - usable[:-lag]).mean(axis=0) for lag in (1, turn))
        if not (next_turn < 0.7 * next_row).any():
            return
    raise SackError(
        f"{count_conflicts(time, values)} of {len(time)} states share their stamp with a different state. Several "
        'robots or runs are mixed, or the stamps are too coarse. If the rows are dt apart, set `time` to "row"'
    )


def separate_stamps(time: Array) -> tuple[Array, str]:
    """A time of its own for each sample, from sorted stamps that were rounded; and how it was found, in words."""
    stamps, first, counts = np.unique(time, return_index=True, return_counts=True)
    if len(stamps) < 2:
        raise SackError(f"all {len(time)} samples have the same stamp")
    gaps = np.diff(stamps)
    gaps = np.append(gaps, gaps[-1])
    resolution = float(np.median(gaps[counts > 1]))
    rows = np.arange(len(time))
    if (counts > 1).sum() > 2:
        whole = slice(1, -1) if len(stamps) > 3 else slice(None)  # the first and last stamps may lack some rows
        middles = first + (counts - 1) / 2
        period, start = np.polyfit(middles[whole], stamps[whole], 1, w=np.sqrt(counts[whole]))
        if np.abs(start + period * rows - time).max() <= 0.55 * resolution:
            return np.round(time[0] + period * rows, 9), f"took all samples to be {period:.6g} s apart"
    shares = np.repeat(np.minimum(gaps, resolution) / counts, counts)
    return time + shares * (rows - np.repeat(first, counts)), "spread them evenly up to the next stamp"
