"""When to take a control step. Steps are exactly dt apart on the measurements' stamps, whatever their rate."""

from collections.abc import Iterator

from sack.core.arrays import Array
from sack.ros.history import History

EARLY, LATE = 0.1, 0.5  # shares of dt


class Pacer:
    """A step is taken as soon as a measurement reaches its time, so that no timer adds to the delay.

    If that measurement is half a step later than usual, the step is taken without one.
    """

    def __init__(self, dt: float, history: History) -> None:
        self._dt, self._history = dt, history
        self._start = self._newest = self._transit = 0.0
        self._steps = 0

    def restart(self) -> None:
        """The newest measurement gives the first step."""
        self._start, self._steps = self._history.times[-1], 0

    @property
    def next_time(self) -> float:
        return self._start + self._steps * self._dt

    def due(self, now: float) -> Iterator[tuple[float, Array | None]]:
        """The time and the state of each step that is due. There are several only after a hold-up."""
        history = self._history
        if history.times[-1] != self._newest:
            self._newest = history.times[-1]
            self._transit = now - self._newest
        reach = self._newest + min(EARLY * self._dt, history.interval / 2)
        while True:
            time = self.next_time
            if time > reach and now - self._transit < time + LATE * self._dt:
                return
            self._steps += 1
            yield time, history.at(time) if time <= reach else None
