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


class Label(NamedTuple):
    """What a log says of one state or input."""

    name: str
    unit: str | None
    is_angle: bool


class LoggedTrajectory(Trajectory):
    """A trajectory that remembers its log, so that logs in different units are not fitted together."""

    source: str = ""
    labels: tuple[Label, ...] = ()  # the states, then the inputs

    @classmethod
    def of(cls, trajectory: Trajectory, source: str, labels: tuple[Label, ...]) -> "LoggedTrajectory":
        logged = cls(*trajectory)
        logged.source, logged.labels = source, labels
        return logged
