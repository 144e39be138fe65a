"""highway-env's car with tyre slip, weaving along a road on which another is parked."""

from typing import Any

import casadi
import numpy as np

import sack
from benchmarks.peers import peer
from benchmarks.proving.task import Equations, Task
from sack.core.arrays import Array

SPEED, PARKED, KEPT_CLEAR = 10.0, (110.0, 4.5), 2.5
GRIP, STEERING_BIAS = 0.6, 0.02  # the change


class Car(Task):
    """The state is x, y, the heading, the forward and sideways speeds and the yaw rate. It accelerates and steers."""

    label, source, unit = "Car", "highway-env", "m"
    dt, steps, scored, recordings, hold = 0.1, 250, (0, 1), (12, 250), 30
    noise, input_at_rest = (0.02, 0.02, 2e-3, 0.02, 0.02, 5e-3), (0.0, 0.0)
    horizon, state_weights, input_weights = 20, (10, 10, 1, 1, 0, 0), (1.0, 100.0)
    input_bounds = ((-4.0, -0.5), (4.0, 0.5))

    def start(self, changed: bool, seed: int) -> Array:
        self._car = car = peer("highway_env.vehicle.dynamics").BicycleVehicle(None, [0.0, 0.0], speed=SPEED)
        self._bias = STEERING_BIAS * changed
        if changed:
            car.FRICTION_FRONT, car.FRICTION_REAR = GRIP * car.FRICTION_FRONT, GRIP * car.FRICTION_REAR
        return car.state.ravel()

    def apply(self, u: Array) -> Array:
        self._car.act({"acceleration": u[0], "steering": u[1] + self._bias})
        for _ in range(5):
            self._car.step(self.dt / 5)
        return self._car.state.ravel()

    def set_point(self, rng: np.random.Generator) -> Array:
        return rng.uniform([-5, 0.7 * SPEED], [5, 1.3 * SPEED])

    def explore(self, measured: Array, set_point: Array, rng: np.random.Generator) -> Any:
        heading = np.clip(0.1 * (set_point[0] - measured[1]), -0.5, 0.5)
        return rng.normal([0.7 * (set_point[1] - measured[3]), 0.7 * (heading - measured[2])], [0.7, 0.04])

    def reference(self, t: float) -> Array:
        y, across = 3.0 * np.sin(0.7 * t) * -np.expm1(-t), 2.1 * np.cos(0.7 * t) * -np.expm1(-t)
        return np.array([SPEED * t, y, np.arctan2(across, SPEED), np.hypot(across, SPEED), 0.0, 0.0])

    def clearance(self, x: Any) -> Any:
        return casadi.hypot(x[0] - PARKED[0], x[1] - PARKED[1]) - KEPT_CLEAR

    def barrier(self) -> sack.Obstacle:
        return sack.Obstacle(PARKED, KEPT_CLEAR, states=(0, 1))

    def is_lost(self, x: Array, reference: Array) -> bool:
        return bool(np.linalg.norm(x[:2] - reference[:2]) > 20.0)

    def equations(self) -> Equations:
        """The bicycle model with linear tyres."""
        car = peer("highway_env.vehicle.dynamics").BicycleVehicle

        def rates(x: Any, u: Any) -> Any:
            _, _, heading, forward, sideways, turning = casadi.vertsplit(x)
            front = 2 * car.FRICTION_FRONT * (u[1] - casadi.atan2(sideways + car.LENGTH_A * turning, forward))
            rear = -2 * car.FRICTION_REAR * casadi.atan2(sideways - car.LENGTH_B * turning, forward)
            cos, sin = casadi.cos(heading), casadi.sin(heading)
            return casadi.vertcat(
                *(cos * forward - sin * sideways, sin * forward + cos * sideways, turning, u[0]),
                (front + rear) / car.MASS - turning * forward,
                (car.LENGTH_A * front - car.LENGTH_B * rear) / car.INERTIA_Z,
            )

        return Equations(rates, substeps=2)
