"""One run's world in Gazebo, which advances only when it is told to."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.gazebo.process import Process

BLOWN_UP = 1e6  # No angle, rate or position of a robot comes near it, in SI units.

# A new process spends two seconds listening for peers, which is as long as a run. So one is kept for the next session.
_spare: list[Process] = []


class Reading(NamedTuple):
    """The joints' angles and rates, and the pose of the link `worker.BODY`. The quaternion is (w, x, y, z)."""

    angles: Array
    rates: Array
    position: Array
    quaternion: Array


class Session:
    """`joints` are those that are driven, and they start at rest at `angles`.

    Each session loads a new world. That repeats an earlier one bit for bit, which a world that was reset does not.
    """

    def __init__(self, sdf: str, joints: Sequence[str], angles: Sequence[float]) -> None:
        self.process = _take_process()
        self._open = True
        self._ask("load", sdf=sdf, joints=list(joints), angles=list(angles))

    def turn(self, rates: Array) -> Reading:
        """Servo the joints to `rates` (rad/s), which has a row for each step of the physics."""
        return self._ask("turn", rates=rates.tolist())

    def push(self, torques: Array, gains: Array, friction: float, ticks: int, start: Array | None = None) -> Reading:
        """As `worker.World.push`, for `ticks` steps. `start`, (2, joints), sets the angles and the rates first."""
        first = None if start is None else start.tolist()
        return self._ask(
            "push", torques=torques.tolist(), gains=gains.tolist(), friction=friction, ticks=ticks, start=first
        )

    def close(self) -> None:
        if self._open:
            self._open = False
            if self.process.usable and not _spare:
                _spare.append(self.process)
            else:
                self.process.close()

    def _ask(self, method: str, **arguments: Any) -> Reading:
        if not self._open:
            raise SackError("this session in Gazebo is closed")
        answer = self.process.ask(method, **arguments)
        if not all(abs(value) < BLOWN_UP for values in answer.values() for value in values):
            raise self.process.failure(f"the simulation blew up, to a state that is over {BLOWN_UP:g} or not a number")
        return Reading(**{name: np.array(values) for name, values in answer.items()})


def _take_process() -> Process:
    with suppress(IndexError):
        if (process := _spare.pop()).usable:
            return process
    return Process()
