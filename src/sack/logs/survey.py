"""What a log holds: each signal's rate, range and gaps, and a choice of states and inputs that can be fitted."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sack.logs.holding import longest_pause
from sack.logs.signals import Contents, Signal
from sack.logs.streams import LARGEST
from sack.logs.tables.choice import ROW

MOST_STATES, MOST_INPUTS = 6, 4

# Parts of names, the most telling first. They only order a suggestion, and never change how a log is read.
_INPUT_WORDS = (
    r"cmd|command|plant_input|actuator_controls|actuator_motors",
    r"control|input|^u([^a-z]|(?-i:[A-Z])|$)",
    r"effort|torque|force|thrust|throttle|steer|pwm|duty|volt|heater|pump|valve",
)
_STATE_WORDS = (
    r"^/odom.*/(position/[xy]|yaw)$|local_position/v?[xyz]$",
    r"position|angle|theta|yaw|pitch|roll|temp|level|^[xyz]([^a-z]|$)",
)
_NEITHER = re.compile(
    r"time|stamp|(^|[^a-z])(seq|id|index|sec|nanosec)$|target|refer|set.?point|^Unnamed", re.IGNORECASE
)


class Summary(NamedTuple):
    name: str
    unit: str | None
    samples: int
    period: float  # the median, in seconds; NaN if there is one sample
    gaps: int
    longest_gap: float
    missing: int  # samples that are no number
    low: float
    high: float


class Suggestion(NamedTuple):
    states: list[str]
    inputs: list[str]
    dt: float


def by_name(contents: Contents) -> dict[str, list[Signal]]:
    """Each signal's runs."""
    return {str(name): [run[name] for run in contents.runs] for name in contents.runs[0]}


def unnamed_clock(contents: Contents) -> str | None:
    """The first column of a table in which no time column was found, if it rises from each row to the next."""
    if contents.guessed.get("time") != ROW or not contents.runs[0]:
        return None
    name, first = next(iter(contents.runs[0].items()))
    return str(name) if len(first.values) > 2 and (first.values[1:] > first.values[:-1]).all() else None


def summarise(name: str, runs: Sequence[Signal]) -> Summary | None:
    """The figures of one signal, or None if it never holds a number."""
    good = [(np.abs(run.values) < LARGEST) & np.isfinite(run.time) for run in runs]
    values = np.concatenate([run.values[rows] for run, rows in zip(runs, good, strict=True)])
    if not len(values):
        return None
    times = [np.unique(run.time[rows]) for run, rows in zip(runs, good, strict=True)]
    steps = np.concatenate([np.diff(time) for time in times])
    gaps = steps[steps > longest_pause(max(times, key=len), 0.0, None)]
    period = np.nan
    if len(steps) > len(gaps):  # samples that share a stamp count too
        shared = sum(map(len, times)) < len(values)
        period = (steps.sum() - gaps.sum()) / (len(values) - len(runs) - len(gaps)) if shared else np.median(steps)
    missing = sum(len(run.values) for run in runs) - len(values)
    low, high = float(values.min()), float(values.max())
    return Summary(name, runs[0].unit, len(values), float(period), len(gaps), gaps.max(initial=0.0), missing, low, high)


def suggest(summaries: Sequence[Summary]) -> Suggestion | None:
    """States and inputs, by their names, among the signals that move and have the most samples."""
    usable = [each for each in summaries if each.period > 0 and each.name.isprintable()]
    plain = [each for each in usable if not _NEITHER.search(each.name)]
    for pool in ([each for each in plain if each.high > each.low], plain, usable):
        if len(pool) > 1:
            break
    else:
        return None
    inputs = _best_named(pool, _INPUT_WORDS)[: min(MOST_INPUTS, len(pool) - 1)]
    rest = [each for each in pool if each not in inputs]
    most = max(each.samples for each in rest)
    frequent = [each for each in rest if each.samples >= most / 10]
    states = (_best_named(frequent, _STATE_WORDS) or frequent)[:MOST_STATES]
    if not inputs:
        inputs = [each for each in rest if each not in states][:1] or [states.pop(0) if states[1:] else rest[0]]
    dt = float(f"{max(each.period for each in states):.2g}")
    return Suggestion([each.name for each in states], [each.name for each in inputs], dt)


def _best_named(summaries: Sequence[Summary], patterns: Sequence[str]) -> list[Summary]:
    for pattern in patterns:
        if hits := [each for each in summaries if re.search(pattern, each.name, re.IGNORECASE)]:
            return hits
    return []
