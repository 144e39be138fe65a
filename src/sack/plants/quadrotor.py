"""The planar quadrotor of Section VI-B, in a wind that varies in speed and direction."""

import math
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.core.trajectory import Trajectory
from sack.plants.base import Plant
from sack.plants.chain import GRAVITY
from sack.plants.recording import lqr_gain, random_reference, rate_of, rollout
from sack.plants.symbolic import Symbolic

MASS = 2.0  # kg
INERTIA = 1.0  # kg m^2
ARM = 0.2  # m
DRAG = 0.1  # kg/m
TRAINING_BOX = np.array([[-1.0, -2.5], [13.0, 2.5]])  # m, lowest and highest (y, z) of a waypoint


class Quadrotor(Plant):
    """m y'' = -(T1 + T2) sin(tilt) + F_y,  m z'' = (T1 + T2) cos(tilt) - m g + F_z,  I tilt'' = l (T2 - T1).

    State: y, z (m), tilt (rad) and their rates. Input: two thrusts (N). The wind's force is F = K v^2 (cos a, sin a),
    with v = wind_speed (1 + wind_gust s1(t)) and a = wind_direction + wind_veer s2(t). Each s is the mean of three
    sinusoids with periods of 2 to 10 s, drawn at `reset`. `mass_shift` scales the mass and the inertia by 1 + itself.
    """

    nx, nu = 6, 2
    input_bounds = ([0.0, 0.0], [30.0, 30.0])
    state_names = ("y", "z", "theta", "dy", "dz", "dtheta")
    input_names = ("T1", "T2")
    position_states = (0, 1)
    keywords = ("mass_shift", "wind_speed", "wind_direction", "wind_gust", "wind_veer")
    mass_shift: float = 0.0
    wind_speed: float = 0.0  # m/s
    wind_direction: float = math.pi / 4  # rad, from +y toward +z
    wind_gust: float = 0.3
    wind_veer: float = 0.5  # rad

    def check(self) -> None:
        if self.mass_shift <= -1:
            raise SackError(f"mass_shift must be above -1 (0.3 is 30 % heavier), got {self.mass_shift}")
        if self.wind_speed < 0:
            raise SackError(f"wind_speed must not be negative (turn it with wind_direction), got {self.wind_speed}")
        if not 0 <= self.wind_gust <= 1:
            raise SackError(f"wind_gust is a fraction of wind_speed, from 0 to 1, got {self.wind_gust}")

    def dynamics(self, x: Symbolic, u: Symbolic) -> Symbolic:
        scale = 1 + self.mass_shift
        lift = (u[0] + u[1]) / (MASS * scale)
        turn = ARM * (u[1] - u[0]) / (INERTIA * scale)
        return ca.vertcat(x[3:], -lift * ca.sin(x[2]), lift * ca.cos(x[2]) - GRAVITY, turn)

    def reset(self, x0: Any, rng: np.random.Generator | int | None = 0) -> None:
        super().reset(x0, rng)
        frequencies, phases = 2 * np.pi / self.rng.uniform(2, 10, 6), self.rng.uniform(0, 2 * np.pi, 6)
        self._waves = np.column_stack([frequencies, phases]).tolist()

    def wind(self, k: int) -> tuple[float, float]:
        """The speed (m/s) and the direction (rad) during step `k`."""
        time = k * self.dt
        waves = [math.sin(frequency * time + phase) for frequency, phase in self._waves]
        speed = self.wind_speed * (1 + self.wind_gust * sum(waves[:3]) / 3)
        return speed, self.wind_direction + self.wind_veer * sum(waves[3:]) / 3

    def disturbance(self, k: int) -> Any:
        if not self.wind_speed:
            return 0.0
        speed, direction = self.wind(k)
        push = DRAG * speed**2 / (MASS * (1 + self.mass_shift))
        return (0.0, 0.0, 0.0, push * math.cos(direction), push * math.sin(direction), 0.0)

    def record(self, rng: np.random.Generator, steps: int) -> Trajectory:
        """Flatness feedforward and a hover LQR, along waypoints within 3 m in y of a random place in the box."""
        middle = rng.uniform(*TRAINING_BOX[:, 0])

        def waypoint() -> Array:
            return rng.uniform(*np.clip([[middle - 3, -np.inf], [middle + 3, np.inf]], *TRAINING_BOX))

        limits = {"max_speed": rng.uniform(1.5, 6.0), "max_acceleration": 5.5, "max_snap": 30.0}
        position, velocity, acceleration, *_ = random_reference(waypoint, rng, steps, self.dt, **limits)
        reference = self._flat_states(position, velocity, acceleration)
        thrust = MASS * np.hypot(acceleration[:, 0], acceleration[:, 1] + GRAVITY)
        difference = INERTIA * rate_of(reference[:, 5], self.dt) / ARM
        feedforward = np.column_stack([thrust - difference, thrust + difference]) / 2 + reference @ self._gain.T
        start = reference[0] + rng.normal(size=6) * (0.1, 0.1, 0.05, 0.2, 0.2, 0.1)
        return rollout(self, start, rng, steps, lambda k, x: feedforward[k] - self._gain @ x, 2.0)

    def _follow(self, path: Array) -> Array:
        velocity = rate_of(path, self.dt)
        return self._flat_states(path, velocity, rate_of(velocity, self.dt))

    def _flat_states(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        tilt = np.arctan2(-acceleration[:, 0], acceleration[:, 1] + GRAVITY)
        return np.column_stack([position, tilt, velocity, rate_of(tilt, self.dt)])

    @cached_property
    def _gain(self) -> Array:
        _, a, b = self.linearise(self.home, np.full(2, MASS * GRAVITY / 2))
        return lqr_gain(a, b, [10, 10, 10, 2, 2, 2], [0.1, 0.1])
