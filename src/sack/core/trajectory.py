"""One uninterrupted recording."""

from typing import NamedTuple

from sack.core.arrays import Array


class Trajectory(NamedTuple):
    """Evenly spaced samples. `inputs[k]` is held from `time[k]` to `time[k + 1]`.

    time: (T,), seconds. states: (T, nx). inputs: (T, nu), or (T - 1, nu).
    """

    time: Array
    states: Array
    inputs: Array
