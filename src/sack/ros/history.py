"""The last measured states, from which the state at any recent time is read."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from sack.core.arrays import Array

KEPT = 1.0  # s, beyond the time that the caller asks for


def wrapped(angle: Array | float) -> Array:
    """The same angle, from -pi to pi."""
    return np.asarray((angle + np.pi) % (2 * np.pi) - np.pi)


class History:
    """States at rising times. `angles` are unwrapped as they come."""

    def __init__(self, span: float, angles: Sequence[int] = ()) -> None:
        self._span, self._angles = span + KEPT, list(angles)
        self.times: deque[float] = deque()
        self.states: deque[Array] = deque()

    def forget(self) -> None:
        self.times.clear()
        self.states.clear()

    def add(self, time: float, state: Array) -> None:
        state = np.array(state, dtype=float)
        if self.states:
            before = self.states[-1][self._angles]
            state[self._angles] = before + wrapped(state[self._angles] - before)
        self.times.append(time)
        self.states.append(state)
        while len(self.times) > 2 and self.times[1] < time - self._span:
            self.times.popleft()
            self.states.popleft()

    @property
    def interval(self) -> float:
        """Between the last two samples, or zero."""
        return self.times[-1] - self.times[-2] if len(self.times) > 1 else 0.0

    def at(self, time: float) -> Array:
        """On the line through the samples on either side. After the last one, that line goes on."""
        if len(self.times) < 2 or time <= self.times[0]:
            return self.states[0].copy()
        later = len(self.times) - 1
        while self.times[later - 1] > time:
            later -= 1
        share = (time - self.times[later - 1]) / (self.times[later] - self.times[later - 1])
        return self.states[later - 1] + share * (self.states[later] - self.states[later - 1])

    def along(self, times: Array) -> Array:
        """The states at many times, one a row. Outside the samples, the nearest stands in."""
        known = np.array(self.times)
        return np.column_stack([np.interp(times, known, column) for column in np.array(self.states).T])
