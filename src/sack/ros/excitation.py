"""The policy of `sack record`: bounded random commands."""

from collections.abc import Callable

import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.ros.settings import RecordSettings, as_low_and_high
from sack.ros.supervisor import Decision

BASE_BOUNDS = (-0.17, -1.5, 0.17, 1.5)  # m/s and rad/s, within a TurtleBot3 Burger's limits
HELD_STEPS = (3, 20)  # the least and the most for which one draw lasts
JITTER = 0.03  # of an input's range, added at each step
BRAKING = 0.6  # s for which a base may roll on
DONE = "the recording is complete"


class Excitation:
    """Each input holds a random level for a random time. A base keeps near its start, and away from what it sees."""

    def __init__(self, settings: RecordSettings, nx: int, sight: Callable[[], Array] | None) -> None:
        self._settings, self._sight = settings, sight
        given = settings.input_bounds or (() if sight is None else BASE_BOUNDS)
        bounds = as_low_and_high(given, "input_bounds", max(len(given) // 2, 1) if sight is None else 2)
        if bounds is None:
            raise SackError("set input_bounds: a low for each command, and then a high for each")
        self._low, self._high = bounds
        if sight is not None and not self._low[0] <= 0 <= self._high[0]:
            raise SackError("input_bounds must allow a speed of zero, or the base could not keep clear of anything")
        self._state_bounds = as_low_and_high(settings.state_bounds, "state_bounds", nx) or (-np.inf, np.inf)
        self._rng = np.random.default_rng(None if settings.seed < 0 else settings.seed)
        self.nu, self.steps = len(self._low), 0
        self._level, self._steps_left = np.zeros(self.nu), np.zeros(self.nu, dtype=int)
        self._home: Array | None = None
        self._state = np.zeros(nx)

    def idle(self) -> str:
        return DONE if self.steps > round(self._settings.duration / self._settings.dt) + 1 else ""

    def start(self) -> None:
        self._steps_left[:] = 0

    def decide(self, state: Array | None, applied: Array) -> Decision:
        self._state, self.steps = self._state if state is None else state, self.steps + 1
        if (self._state < self._state_bounds[0]).any() or (self._state > self._state_bounds[1]).any():
            return Decision(applied, "random", f"the state {self._state.round(3).tolist()} has left state_bounds")
        over = self._steps_left <= 0
        self._level[over] = self._rng.uniform(self._low, self._high)[over]
        self._steps_left = np.where(over, self._rng.integers(*HELD_STEPS, self.nu), self._steps_left) - 1
        command = self._level + JITTER * (self._high - self._low) * self._rng.normal(size=self.nu)
        if self._sight is not None:
            command[0] = self._safe_speed(command[0], self._sight())
        return Decision(np.clip(command, self._low, self._high), "random")

    def _safe_speed(self, speed: float, points: Array) -> float:
        """This speed; or its opposite, if that is the only way that is open; or zero."""
        settings, position, yaw = self._settings, self._state[:2], self._state[2]
        self._home = position if self._home is None else self._home
        room = settings.robot_radius + settings.clearance + BRAKING * max(-self._low[0], self._high[0])
        towards = points[np.hypot(*(points - position).T) < room] - position
        if np.hypot(*(position - self._home)) > settings.range:
            towards = np.vstack([towards, position - self._home])
        ahead = towards @ np.array([np.cos(yaw), np.sin(yaw)])
        for sign in (1, -1):
            if not (sign * speed * ahead > 0).any():
                self._level[0] *= sign
                return sign * speed
        return 0.0
