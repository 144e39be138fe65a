"""From a velocity command to wheel speeds: the TurtleBot3's driver, ideal or as real robots' logs show it."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

TRACK = 0.160  # m between the wheels
MAX_ACCELERATION = 1.0  # m/s^2 at a wheel's rim


class Gap(NamedTuple):
    """How a robot's response to commands differs from the ideal one. The defaults are no difference."""

    resolution: float = 0.0  # commands are truncated toward zero to a multiple of this
    delay: float = 0.0  # s
    lag: float = 0.0  # s, a first-order time constant
    speed_gain: float = 1.0
    turn_gain: float = 1.0
    speed_noise: float = 0.0  # m / sqrt(s): the SD of the distance's random walk after 1 s of driving
    turn_noise: float = 0.0  # rad / sqrt(s)


# From scripts/identify_turtlebot.py on three public logs of real robots: see docs/robots.md.
REAL_GAP = Gap(0.01, delay=0.100, lag=0.061, speed_gain=0.992, turn_gain=0.914, speed_noise=0.0026, turn_noise=0.0116)


class Drive:
    """Truncation, gain, noise, delay, lag and the acceleration limit, in that order, in ticks of `tick` seconds."""

    def __init__(self, gap: Gap, tick: float, rims: tuple[float, float] = (0.0, 0.0)) -> None:
        self.gap, self.tick = gap, tick
        self.rims = rims  # m/s, left and right, for wheels of nominal radius
        self._lagged = rims
        self._queue = deque([rims] * (int(gap.delay / tick) + 1))

    def run(
        self, speed: float, turn: float, ticks: int, rng: np.random.Generator | None = None
    ) -> list[tuple[float, float]]:
        """Hold a command (m/s, rad/s), and give the rim speeds at each tick. With no `rng` there is no noise."""
        gap = self.gap
        speed, turn = gap.speed_gain * self._truncate(speed), gap.turn_gain * self._truncate(turn)
        if rng is not None and (gap.speed_noise or gap.turn_noise) and (speed or turn):
            root = math.sqrt(ticks * self.tick)
            speed, turn = rng.normal(speed, gap.speed_noise / root), rng.normal(turn, gap.turn_noise / root)
        command = (speed - turn * TRACK / 2, speed + turn * TRACK / 2)
        late = gap.delay / self.tick % 1  # the part of the delay that is shorter than a tick
        blend = 1 - math.exp(-self.tick / gap.lag) if gap.lag else 1.0
        most = MAX_ACCELERATION * self.tick
        (left, right), (lagged_left, lagged_right) = self.rims, self._lagged
        rims = []
        for _ in range(ticks):
            self._queue.append(command)
            older, newer = self._queue.popleft(), self._queue[0]
            lagged_left += blend * (late * older[0] + (1 - late) * newer[0] - lagged_left)
            lagged_right += blend * (late * older[1] + (1 - late) * newer[1] - lagged_right)
            left += min(max(lagged_left - left, -most), most)
            right += min(max(lagged_right - right, -most), most)
            rims.append((left, right))
        self.rims, self._lagged = (left, right), (lagged_left, lagged_right)
        return rims

    def _truncate(self, value: float) -> float:
        """As the driver casts to an integer: a keyboard's 0.10999999999999999 is driven as 0.10."""
        step = self.gap.resolution
        return math.trunc(value * (1 / step)) * step if step else value
