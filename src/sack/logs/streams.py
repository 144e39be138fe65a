"""Signals that share their stamps, made fit to resample. Whatever is dropped or moved is reported."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.logs.clock import check_not_interleaved, count_conflicts, separate_stamps
from sack.logs.signals import Signal, warn

LARGEST = 1e100  # drivers write the largest float to mean "no value"


@dataclass(frozen=True)
class Stream:
    """Some of the states, or some of the inputs: finite values at rising times."""

    columns: list[int]  # their places among the states or the inputs
    signals: list[Signal]
    time: Array
    values: Array
    lost: Array  # the times of the samples that held no number

    @property
    def label(self) -> str:
        return _label(self.signals)


def make_streams(states: Sequence[Signal], inputs: Sequence[Signal], source: str) -> tuple[list[Stream], list[Stream]]:
    """The streams of states, and those of inputs. A state and an input from one row keep one time."""
    signals, nx = [*states, *inputs], len(states)
    streams: dict[str, list[Stream]] = {"state": [], "input": []}
    for group in _sharing_stamps(signals):
        order = np.argsort(signals[group[0]].time, kind="stable")
        time = signals[group[0]].time[order]
        values = np.column_stack([signals[i].values[order] for i in group])
        is_state = np.array(group) < nx
        judged = values[:, is_state] if is_state.any() else values
        time = _without_shared_stamps(time, judged, bool(is_state.any()), source, [signals[i] for i in group])
        for kind, chosen, offset in (("state", is_state, 0), ("input", ~is_state, nx)):
            if members := [i for i, wanted in zip(group, chosen, strict=True) if wanted]:
                own = [signals[i] for i in members]
                cleaned = _clean(time, values[:, chosen], kind, _label(own), source)
                streams[kind].append(Stream([i - offset for i in members], own, *cleaned))
    return streams["state"], streams["input"]


def _sharing_stamps(signals: Sequence[Signal]) -> list[list[int]]:
    groups: list[list[int]] = []
    for i, signal in enumerate(signals):
        for group in groups:
            if np.array_equal(signals[group[0]].time, signal.time, equal_nan=True):
                group.append(i)
                break
        else:
            groups.append([i])
    return groups


def _without_shared_stamps(time: Array, values: Array, are_states: bool, source: str, signals: list[Signal]) -> Array:
    """Different samples with one stamp show a coarse clock. A command that now and then replaces another does not."""
    stamped = int(np.isfinite(time).sum())  # NaN sorts last
    known, values = time[:stamped], values[:stamped]
    conflicts = count_conflicts(known, values)
    many = conflicts > stamped / 4
    if not (conflicts if are_states else many and known[-1] > known[0]):
        return time
    if many and are_states:
        check_not_interleaved(known, values)
    separated, how = separate_stamps(known)
    shared = int((np.diff(known) == 0).sum())
    warn(f"{source}: {shared} of {stamped} samples of {_label(signals)} have the stamp of the one before: {how}")
    return np.concatenate([separated, time[stamped:]])


def _clean(time: Array, values: Array, kind: str, label: str, source: str) -> tuple[Array, Array, Array]:
    """The times and values that are numbers, with the last of those that share a stamp; and the times of the rest."""
    good = np.isfinite(time) & (np.abs(values) < LARGEST).all(axis=1)
    if not good.any():
        raise SackError(f"{source} has no {kind} sample whose values are all finite numbers ({label})")
    if skipped := int((~good).sum()):
        warn(f"{source}: skipped {skipped} of {len(good)} {kind} samples that are missing or not finite ({label})")
    lost = time[~good & np.isfinite(time)]
    time, values = time[good], values[good]
    last = np.append(np.diff(time) > 0, True)
    if dropped := int((~last).sum()):
        fate = "are replaced by another with the same stamp" if count_conflicts(time, values) else "are repeated"
        warn(f"{source}: dropped {dropped} of {len(time)} {kind} samples that {fate} ({label})")
    return time[last], values[last], lost


def _label(signals: Sequence[Signal]) -> str:
    more = f" and {len(signals) - 3} more" if len(signals) > 3 else ""
    return ", ".join(signal.name for signal in signals[:3]) + more
