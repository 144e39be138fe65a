"""The coordinates that all model families share: standardised, and local to wherever the robot is.

Each state is plain, an angle, or part of a planar pose. Seen from an anchor state, an angle loses the whole turns
that the anchor has made, and the pose is relative to the anchor's. That view is a chart.
With no angles and no pose, nothing changes.
"""

from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices
from sack.kernels import in_place, kernel
from sack.kernels.linalg import copy

TURN = 2.0 * np.pi


class Coordinates(NamedTuple):
    """All that is needed to go between the user's units and a model's."""

    state_mean: Array
    state_scale: Array
    input_mean: Array
    input_scale: Array
    angles: Indices
    frame: Indices  # the states (x, y, yaw) of a planar pose, or none
    constant: bool = True  # whether the lifted state has a constant entry, after the standardised state


@kernel
def origin_of(anchor: Array, centre: Array, angles: Indices, frame: Indices) -> Array:
    """The origin of the chart around `anchor`. It leaves each angle within half a turn of its `centre`."""
    origin = np.zeros(len(anchor))
    for i in angles:
        origin[i] = TURN * np.rint((anchor[i] - centre[i]) / TURN)
    for i in frame:
        origin[i] = anchor[i]
    return origin


@in_place
def rotate(vector: Array, angle: float, frame: Indices) -> None:
    """Turn the planar position in `vector`, in place."""
    cos, sin = np.cos(angle), np.sin(angle)
    x, y = vector[frame[0]], vector[frame[1]]
    vector[frame[0]] = cos * x - sin * y
    vector[frame[1]] = sin * x + cos * y


@kernel
def to_local(state: Array, origin: Array, frame: Indices) -> Array:
    """World coordinates to the chart's."""
    local = np.empty(len(state))
    for i in range(len(state)):
        local[i] = state[i] - origin[i]
    if len(frame):
        rotate(local, -origin[frame[2]], frame)
    return local


@kernel
def localise(states: Array, anchors: Array, centre: Array, angles: Indices, frame: Indices) -> Array:
    """Each state in the chart of its own anchor."""
    local = np.empty(states.shape)
    for k in range(len(states)):
        copy(local[k], to_local(states[k], origin_of(anchors[k], centre, angles, frame), frame))
    return local


def local_steps(before: Array, after: Array, frame: Indices) -> Array:
    """Each row's increment. That of a planar pose is in the robot's frame, at the heading halfway through the step."""
    midway, none = (before + after) / 2, np.zeros(0, np.int64)
    return localise(after, midway, before[0], none, frame) - localise(before, midway, before[0], none, frame)


def follow_steps(starts: Array, steps: Array, frame: Indices) -> Array:
    """The states (starts, steps, nx) that these `local_steps` lead through."""
    if len(frame):
        (x, y, yaw), steps = frame, steps.copy()
        headings = starts[:, None, yaw] + steps[:, :, yaw].cumsum(axis=1) - steps[:, :, yaw] / 2
        moves = (steps[:, :, x] + 1j * steps[:, :, y]) * np.exp(1j * headings)
        steps[:, :, x], steps[:, :, y] = moves.real, moves.imag
    return starts[:, None] + steps.cumsum(axis=1)


@in_place
def whole_turns(value: Array, near: Array, angles: Indices, turns: Array) -> bool:
    """Write the whole turns by which each angle in `value` differs from `near`. Returns whether any does."""
    differs = False
    for i in angles:
        turns[i] = TURN * np.rint((value[i] - near[i]) / TURN)
        differs |= turns[i] != 0.0
    return differs
