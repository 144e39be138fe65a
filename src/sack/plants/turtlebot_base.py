"""The TurtleBot3 Burger of Section VI-D, apart from the simulator that moves it."""

import math
from typing import Any, Self

import casadi as ca
import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.core.trajectory import Trajectory
from sack.plants.base import Plant
from sack.plants.recording import heading_of, rollout
from sack.plants.symbolic import Symbolic
from sack.plants.turtlebot_drive import REAL_GAP, TRACK, Drive, Gap
from sack.plants.turtlebot_model import WHEEL_RADIUS, WHEELS, Geometry

MAX_COMMAND = np.array([0.176, 2.272])  # m/s and rad/s: 80 % of the robot's limits, as in Appendix A
SETTLING_TIME = 0.5  # s, for a robot that has been put down


class DifferentialDrive(Plant):
    """A differential drive with servoed wheels. The wheels' speeds and angles are hidden state.

    State: the true x, y (m) of the axle's middle, and the unwrapped yaw (rad). Input: speed (m/s), yaw rate (rad/s).
    wheel: "nominal", or a "ring" or an "eccentric" ring on the left wheel, of which the driver knows nothing.
    gap: respond as real robots do (truncation, delay, lag, gain, noise). The nominal plant is the one without.
    """

    nx, nu = 3, 2
    dt = 0.1
    input_bounds = (-MAX_COMMAND, MAX_COMMAND)
    state_names = ("x", "y", "theta")
    input_names = ("v_cmd", "w_cmd")
    angles = (2,)
    frame = (0, 1, 2)
    position_states = (0, 1)
    training_size = (100, 30.0)
    keywords = ("wheel", "gap")
    wheel: str = "nominal"
    gap: bool = True
    _drive: Drive

    def check(self) -> None:
        if not isinstance(self.wheel, str) or self.wheel not in WHEELS:
            raise SackError(f"wheel must be one of {', '.join(WHEELS)}, got {self.wheel!r}")

    @property
    def geometry(self) -> Geometry:
        """The sizes that are simulated."""
        return WHEELS[self.wheel]

    @property
    def tick(self) -> float:
        """The step of the physics, in seconds."""
        return self._drive.tick

    def nominal(self) -> Self:
        return type(self)(dt=self.dt, gap=False)

    def dynamics(self, x: Symbolic, u: Symbolic) -> Symbolic:
        """Rolling without slip, with the true mean radii and gains. It has no delay, lag or eccentric ripple."""
        speed, turn = self._drive.gap.speed_gain * u[0], self._drive.gap.turn_gain * u[1]
        left = (speed - turn * TRACK / 2) * self.geometry.left_radius / WHEEL_RADIUS
        right = speed + turn * TRACK / 2
        return ca.vertcat((left + right) / 2 * ca.cos(x[2]), (left + right) / 2 * ca.sin(x[2]), (right - left) / TRACK)

    def reset(self, x0: Any, rng: np.random.Generator | int | None = 0) -> None:
        """Stand the robot still at `x0`, with the left wheel at a random angle."""
        super().reset(x0, rng)
        self._drive = Drive(self._drive.gap, self._drive.tick)
        self._place(self.rng.uniform(0, 2 * np.pi))

    def record(self, rng: np.random.Generator, steps: int) -> Trajectory:
        """Open-loop commands: random steps or sinusoids, over the full range or, in half the runs, driving forward."""
        time = np.arange(steps) * self.dt
        if rng.uniform() < 0.5:
            changes = np.cumsum(rng.uniform(0.3, 3.0, int(time[-1] / 0.3) + 1))
            shape = rng.uniform(-1, 1, (len(changes) + 1, 2))[np.searchsorted(changes, time)]
        else:
            shape = np.sin(2 * np.pi * (time[:, None] / rng.uniform(3, 20, 2) + rng.uniform(size=2)))
        if rng.uniform() < 0.5:
            shape = shape * (0.4, rng.uniform(0.1, 0.5)) + (0.6, 0.0)
        start = rng.uniform(-1, 1, 3) * (3.0, 3.0, np.pi)
        return rollout(self, start, rng, steps, lambda k, x: shape[k] * MAX_COMMAND, 0.02 * MAX_COMMAND)

    def _follow(self, path: Array) -> Array:
        return np.column_stack([path, heading_of(path)])

    def _advance(self, u: Any) -> Array:
        speed, turn = np.minimum(np.maximum(u, self.input_bounds[0]), self.input_bounds[1]).tolist()
        x, y, wrapped_yaw = self._roll(self._drive.run(speed, turn, self._count, self.rng))
        yaw = float(self.state[2]) + turn * self.dt  # so that a long step unwraps to the right turn
        return np.array([x, y, yaw + math.remainder(wrapped_yaw - yaw, math.tau)])

    def _build(self) -> None:
        self._count = self._substeps()
        self._drive = Drive(REAL_GAP if self.gap else Gap(), self.dt / self._count)
        self._linearised = None

    def _keep_rolling(self, before: Drive) -> None:
        """After a shift, carry on from the drive as it was."""
        self._drive = before if before.gap == self._drive.gap else Drive(self._drive.gap, before.tick, before.rims)

    def _place(self, wheel_angle: float) -> None:
        """Stand the robot still at the present state's pose, with its left wheel at this angle."""
        raise NotImplementedError

    def _roll(self, rims: list[tuple[float, float]]) -> tuple[float, float, float]:
        """Drive the wheels at one pair of rim speeds in each tick, and give x, y and the yaw, which may wrap."""
        raise NotImplementedError


def heading(w: float, x: float, y: float, z: float) -> float:
    """The yaw of a quaternion, square to the axle, which pitching about the axle does not change."""
    return math.atan2(2 * (w * z - x * y), 1 - 2 * (x * x + z * z))
