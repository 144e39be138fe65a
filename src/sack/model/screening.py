"""Faults of recordings that would spoil a model without a word: wild samples, unmarked angles, idle inputs."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sack.core.arrays import Array
from sack.model.dataset import spread

Recordings = list[tuple[Array, Array]]

# A wild sample is off by SPIKE large steps, and by the whole usual range. Percentiles say what is large and usual.
SPIKE, LARGE, USUAL = 20.0, 95, (2, 98)
# Of an input's part that the states leave unexplained: its share, its correlation with the next, and what PAST earlier
# states must bring it down to.
SMALL_PART, SMOOTH, EXPLAINED, PAST, MOST_ROWS = 0.3, 0.8, 0.85, 6, 5000


def cut_wild_samples(
    recordings: Recordings, state_names: Sequence[str], input_names: Sequence[str]
) -> tuple[Recordings, list[str]]:
    """Split the recordings at each row that stands far from its neighbours. Returns the pieces, and what was cut."""
    tables = [
        np.column_stack([states, np.vstack([inputs, np.median(inputs[-3:], axis=0)])]) for states, inputs in recordings
    ]
    low, high = np.percentile(np.concatenate(tables), USUAL, axis=0)
    large = np.percentile(abs(np.concatenate([np.diff(table, axis=0) for table in tables])), LARGE, axis=0)
    names, nx = [*state_names, *input_names], len(state_names)
    limit = np.maximum(SPIKE * large, high - low)
    limit[nx:] = SPIKE * (high - low)[nx:]  # An input may pulse within its range.
    limit[high - low <= 1e-12 * abs(high)] = np.inf  # Nothing is known of a column that rarely moves.
    pieces, found = [], []
    for number, ((states, inputs), table) in enumerate(zip(recordings, tables, strict=True)):
        wild = abs(table - _neighbours(table)) > limit
        found += [f"{names[j]!r} in row {k} of trajectory {number}" for k, j in np.argwhere(wild)]
        edges = np.array([-1, *np.flatnonzero(wild.any(axis=1)), len(table)])
        pieces += [(states[a + 1 : b], inputs[a + 1 : b - 1]) for a, b in pairwise(edges) if b - a > 2]
    if not found:
        return recordings, []
    return pieces, [f"left out {len(found)} wild sample{'s' * (len(found) > 1)}, the first being {found[0]}"]


def _neighbours(table: Array) -> Array:
    """The median of each row and the two beside it, or of the nearest three at an end."""
    if len(table) < 3:
        return table
    medians = np.median([table[:-2], table[1:-1], table[2:]], axis=0)
    return np.vstack([medians[:1], medians, medians[-1:]])


def find_unmarked_angles(recordings: Recordings, state_names: Sequence[str]) -> list[str]:
    """Name each state that spans a turn, and whose only large steps are whole turns."""
    steps = abs(np.concatenate([np.diff(states, axis=0) for states, _ in recordings]))
    span = np.ptp(np.concatenate([states for states, _ in recordings]), axis=0)
    messages = []
    for i, name in enumerate(state_names):
        for turn, advice in ((2 * np.pi, ""), (360.0, "convert it to radians and ")):
            jumps = steps[steps[:, i] > turn / 4, i]
            if len(jumps) and jumps.min() > 0.75 * turn and span[i] <= 1.01 * turn:
                messages.append(f"state {name!r} wraps like an angle: {advice}list it in angles, as in angles=({i},)")
    return messages


def find_gaps(recordings: Recordings, state_names: Sequence[str], input_names: Sequence[str]) -> list[str]:
    """Say, by name, what these recordings cannot teach."""
    moved = np.max([np.ptp(states, axis=0) for states, _ in recordings], axis=0) > 0
    inputs = np.concatenate([inputs for _, inputs in recordings])
    excited = np.ptp(inputs, axis=0) > 1e-12 * abs(inputs).max(axis=0)
    messages = [
        f"state {name!r} never moved, so the model knows nothing of it"
        for name, good in zip(state_names, moved, strict=True)
        if not good
    ] + [
        f"input {name!r} was never excited, so the model cannot know its effect"
        for name, good in zip(input_names, excited, strict=True)
        if not good
    ]
    states = np.concatenate([states[:-1] for states, _ in recordings])
    table = np.column_stack([states, inputs])[:: max(1, len(inputs) // 20_000)]
    table = (table - table.mean(axis=0)) / spread(table)
    for j in np.flatnonzero(excited).tolist():
        column = states.shape[1] + j
        others = np.delete(table, column, axis=1)
        if _unexplained(table[:, column], others).std() < 1e-3 or _follows_blurred_states(recordings, j):
            messages.append(
                f"input {input_names[j]!r} was never excited by itself: it follows from the states and the other "
                "inputs, so its effect cannot be told from theirs. Add noise to it while recording"
            )
    return messages


def _unexplained(values: Array, by: Array) -> Array:
    centred = np.column_stack([np.ones(len(by)), (by - by.mean(axis=0)) / spread(by)])
    return values - centred @ np.linalg.lstsq(centred, values, rcond=None)[0]


def _follows_blurred_states(recordings: Recordings, j: int) -> bool:
    """Whether input j is a linear function of the true states, which were logged with noise or rounded.

    The logged states then leave a small, jagged part of it unexplained, and earlier ones explain much of that, because
    they average the noise away. Noise that was added to the input itself cannot be foretold.
    """
    stride = 1 + sum(len(inputs) for _, inputs in recordings) // MOST_ROWS
    rows = [(states, inputs, np.arange(PAST, len(inputs) - 1, stride)) for states, inputs in recordings]
    count = sum(len(at) for _, _, at in rows)
    if count < 10 * (PAST + 1) * recordings[0][0].shape[1]:
        return False

    def states_at(offset: int) -> Array:
        return np.concatenate([states[at + offset] for states, _, at in rows])

    now, after = (np.concatenate([inputs[at + offset, j] for _, inputs, at in rows]) for offset in (0, 1))
    left, left_after = _unexplained(now, states_at(0)), _unexplained(after, states_at(1))
    if left.std() > SMALL_PART * now.std() or np.mean(left * left_after) > SMOOTH * left.std() * left_after.std():
        return False
    with_past = _unexplained(now, np.hstack([states_at(-back) for back in range(PAST + 1)]))
    return bool(with_past.std() < EXPLAINED * left.std())
