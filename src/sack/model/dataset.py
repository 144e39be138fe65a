"""Recordings in, checked training and held-out samples out. No sample spans two recordings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from sack.core.arrays import Array, Indices, Mask, as_array
from sack.core.errors import SackError
from sack.core.labels import by_name, column_names
from sack.core.trajectory import Trajectory

MIN_SAMPLES = 50
MAX_SAMPLES = 5_000_000
MAX_STATES, MAX_INPUTS = 100, 30
HELD_OUT = 0.2

Names = tuple[str, ...] | None


@dataclass(frozen=True, eq=False)
class Samples:
    """Recordings end to end. Sample k is the step from `states[at[k]]` to the next row, under `inputs[at[k]]`."""

    states: Array
    inputs: Array
    at: Indices
    first: Indices  # the first and the last row of each sample's recording
    last: Indices
    origin: Indices  # each row's place among all the recordings, of which these may be pieces

    @classmethod
    def join(cls, recordings: Sequence[tuple[Array, Array]], origins: Sequence[int] | None = None) -> "Samples":
        """From (states, inputs) pairs with one state more than inputs. `origins` has that of each one's first row."""
        steps = np.array([len(inputs) for _, inputs in recordings])
        last = np.cumsum(steps + 1) - 1
        shifts = 0 if origins is None else np.repeat(origins - (last - steps), steps + 1)
        return cls(
            states=np.concatenate([states for states, _ in recordings]),
            inputs=np.concatenate([np.vstack([inputs, inputs[-1:]]) for _, inputs in recordings]),
            at=np.delete(np.arange(last[-1] + 1), last),
            first=np.repeat(last - steps, steps),
            last=np.repeat(last, steps),
            origin=np.arange(last[-1] + 1) + shifts,
        )

    @property
    def longest(self) -> int:
        """The most steps that any sample has ahead of it."""
        return int((self.last - self.at).max())

    def ends_of_rows(self) -> tuple[Indices, Indices]:
        """The first and the last row of each row's recording."""
        first, last = np.unique(self.first), np.unique(self.last)
        return np.repeat(first, last - first + 1), np.repeat(last, last - first + 1)

    def rows(self, offset: Any) -> Indices:
        """The row `offset` steps from each sample, stopping at the ends of its recording."""
        return np.clip(self.at + offset, self.first, self.last)

    def windows(self, steps: int, count: int) -> tuple[Indices, int]:
        """Up to `count` evenly spread samples with `steps` steps ahead, or with as many as any has; and that number."""
        steps = min(steps, self.longest)
        room = np.flatnonzero(self.last - self.at >= steps)
        return room[:: max(1, len(room) // count)][:count], steps

    def following(self, starts: Indices, steps: int) -> Array:
        """The states (starts, steps, nx) that follow these samples' first."""
        return self.states[self.at[starts, None] + np.arange(1, steps + 1)]

    def moves(self, starts: Indices, steps: int) -> Array:
        """The same, less that first: the errors of "nothing changes"."""
        return self.following(starts, steps) - self.states[self.at[starts], None]

    def where(self, kept: Mask) -> "Samples":
        """Only some of the samples. Those that are left out must be the first of their recordings."""
        return replace(self, at=self.at[kept], first=self.first[kept], last=self.last[kept])

    def acting(self, dead_time: Indices) -> Array:
        """The input that acts from each row on. Before a recording began, its first input stands in."""
        sent_at = np.maximum(np.arange(len(self.inputs))[:, None] - dead_time, self.ends_of_rows()[0][:, None])
        return np.take_along_axis(self.inputs, sent_at, axis=0)

    def delayed(self, whole: "Samples", dead_time: Indices) -> "Samples":
        """With the inputs that act in place of those that were sent, and only the samples for which they are known."""
        if not dead_time.any():
            return self
        behind = (self.origin - whole.ends_of_rows()[0][self.origin])[self.at]
        return replace(self, inputs=whole.acting(dead_time)[self.origin]).where(behind >= dead_time.max())


def check_recordings(trajectories: Any, dt: float) -> list[tuple[Array, Array]]:
    """Turn what the user gave into (states, inputs) pairs with one state more than inputs."""
    if isinstance(trajectories, Trajectory):
        trajectories = [trajectories]
    if isinstance(trajectories, str) or not isinstance(trajectories, Iterable):
        raise SackError("trajectories must be a list of (states, inputs) pairs; read files with sack.read_log")
    recordings: list[tuple[Array, Array]] = []
    widths: tuple[int | None, int | None] = (None, None)
    names = names_in(trajectories := list(trajectories))
    for number, item in enumerate(trajectories):
        name = f"trajectory {number}"
        if isinstance(item, Trajectory):
            spacing = np.diff(as_array(item.time, f"{name}: time", (None,)))
            if len(spacing) and not np.allclose(spacing, dt, rtol=0.05, atol=0):
                worst = spacing[np.argmax(abs(spacing - dt))]
                raise SackError(f"{name} has a time step of {worst:.6g} s, but dt is {dt:.6g} s")
            item = (item.states, item.inputs)
        if not isinstance(item, tuple | list) or len(item) != 2:
            raise SackError(f"{name} must be a (states, inputs) pair or a sack.Trajectory; put a single one in a list")
        states, inputs = (
            _table(value, f"{name}: {what}", width, columns)
            for value, what, width, columns in zip(item, ("states", "inputs"), widths, names, strict=True)
        )
        if len(states) - len(inputs) not in (0, 1):
            raise SackError(f"{name} has {len(states)} states for {len(inputs)} inputs; expected as many, or one more")
        widths = (states.shape[1], inputs.shape[1])
        if len(states) > 1:
            recordings.append((states, inputs[: len(states) - 1]))
    total = sum(len(inputs) for _, inputs in recordings)
    if not MIN_SAMPLES <= total <= MAX_SAMPLES:
        raise SackError(f"training needs {MIN_SAMPLES} to {MAX_SAMPLES:,} steps, but the trajectories hold {total:,}")
    nx, nu = recordings[0][0].shape[1], recordings[0][1].shape[1]
    if not (1 <= nx <= MAX_STATES and 1 <= nu <= MAX_INPUTS):
        raise SackError(f"a model has 1 to {MAX_STATES} states and 1 to {MAX_INPUTS} inputs, not {nx} and {nu}")
    return recordings


def names_in(trajectories: Any) -> tuple[Names, Names]:
    """Those of the states and of the inputs, from the first recording that has them as the columns of a DataFrame."""
    items = [trajectories] if isinstance(trajectories, Trajectory) else trajectories
    pairs = [item[-2:] for item in items if isinstance(item, tuple | list) and len(item) >= 2]
    states, inputs = (next(filter(None, (column_names(pair[i]) for pair in pairs)), None) for i in range(2))
    return states, inputs


def _table(value: Any, name: str, width: int | None, names: Names) -> Array:
    if names is not None and getattr(value, "ndim", None) == 2:
        value = by_name(value, names, name)
    table = as_array(value, name, (None, width), *([(None,)] if width in (None, 1) else []))
    if table.size and abs(table).max() > 1e100:
        raise SackError(f"{name} holds {abs(table).max():.3g}, which is too large to be a measurement")
    return table if table.ndim == 2 else table[:, None]


def split(recordings: list[tuple[Array, Array]], rng: np.random.Generator) -> tuple[Samples, Samples]:
    """Hold out whole recordings. One with more than a fifth of the data is first cut into stretches."""
    longest = int(HELD_OUT * sum(len(inputs) for _, inputs in recordings))
    pieces, origins, row = [], [], 0
    for states, inputs in recordings:
        stretches = 1 if len(inputs) <= longest else 2 * len(inputs) // longest
        cuts = np.linspace(0, len(inputs), 1 + stretches).astype(int)
        pieces += [(states[a : b + 1], inputs[a:b]) for a, b in pairwise(cuts)]
        origins, row = origins + list(row + cuts[:-1]), row + len(states)
    order = rng.permutation(len(pieces))
    pieces, origins = [pieces[i] for i in order], [origins[i] for i in order]
    held = max(1, int(np.searchsorted(np.cumsum([len(inputs) for _, inputs in pieces]), longest, side="right")))
    return Samples.join(pieces[held:], origins[held:]), Samples.join(pieces[:held], origins[:held])


def spread(values: Array) -> Array:
    """Each column's standard deviation, or 1 where it is constant."""
    deviation = values.std(axis=0)
    return np.where(deviation > 1e-12 * abs(values).max(axis=0, initial=0.0), deviation, 1.0)
