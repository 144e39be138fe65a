"""rotorpy's quadrotors, flying a figure of eight past a pillar.

The state is the position, the velocity, roll, pitch and yaw, and the body's rates. Each input is a rotor's thrust over
that at hover. The rotors' speeds lag behind, and are not measured.
"""

from functools import cached_property
from typing import Any

import casadi
import numpy as np
from scipy.spatial.transform import Rotation

import sack
from benchmarks.peers import peer
from benchmarks.proving.task import Equations, Task
from sack.core.arrays import Array

GRAVITY = 9.81
PILLAR, PILLAR_RADIUS = (1.1, 0.55), 0.25


class Hummingbird(Task):
    label, source, unit = "Hummingbird", "rotorpy", "m"
    dt, steps, scored, recordings, hold = 0.02, 400, (0, 1, 2), (10, 400), 80
    noise, input_at_rest = tuple(np.repeat([1e-3, 1e-2, 2e-3, 1e-2], 3)), (1.0,) * 4
    horizon, state_weights, input_weights = 30, (100,) * 3 + (4,) * 5 + (10,) + (0.1,) * 3, (1.5,) * 4
    input_bounds = ((0.0,) * 4, (3.2,) * 4)

    parameters_module = "hummingbird_params"
    heavier, weak_rotor, wind = 1.3, 0.85, 3.0  # the change
    position_gains, attitude_gains, dither = (3.0, 2.5), (100.0, 16.0), 0.12  # of the logs' controller

    def start(self, changed: bool, seed: int) -> Array:
        self._vehicle = self._new_vehicle(self.heavier if changed else 1.0)
        self._thrust = self._hover * np.array([self.weak_rotor if changed else 1.0, 1, 1, 1])
        self._state = {name: np.zeros(3) for name in ("x", "v", "w")} | {
            "q": Rotation.identity().as_quat(),
            "wind": self.wind * changed * np.eye(3)[0],
            "rotor_speeds": np.full(4, np.sqrt(self._hover / self._nominal.k_eta)),
        }
        return np.zeros(12)

    def apply(self, u: Array) -> Array:
        state = self._state = self._vehicle.step(self._state, {"cmd_motor_thrusts": self._thrust * u.clip(0)}, self.dt)
        return np.concatenate([state["x"], state["v"], Rotation.from_quat(state["q"]).as_euler("xyz"), state["w"]])

    def set_point(self, rng: np.random.Generator) -> Array:
        return rng.uniform(-1, 1, 4) * [1.5, 1.5, 1.5, 0.3]

    def explore(self, measured: Array, set_point: Array, rng: np.random.Generator) -> Any:
        (position, velocity, angles, rates), vehicle = measured.reshape(4, 3), self._nominal
        wanted = np.dot(self.position_gains, [set_point[:3] - position, -velocity]).clip(-4, 4)
        forward, left, _ = Rotation.from_euler("z", -angles[2]).apply(wanted) / GRAVITY
        turn = np.dot(self.attitude_gains, [[-left, forward, set_point[3]] - angles, -rates]) * [1, 1, 0.2]
        wrench = [vehicle.mass * (GRAVITY + wanted[2]), *vehicle.inertia @ turn]
        return rng.normal(vehicle.TM_to_f @ wrench / self._hover, self.dither)

    def reference(self, t: float) -> Array:
        phase, pace = t + np.expm1(-t), -np.expm1(-t)  # It starts from rest.
        sizes, rates = np.array([1.4, 0.7, 0.3]), np.array([0.8, 1.6, 0.8])
        return np.concatenate([sizes * np.sin(rates * phase), sizes * rates * pace * np.cos(rates * phase), [0] * 6])

    def clearance(self, x: Any) -> Any:
        return casadi.hypot(x[0] - PILLAR[0], x[1] - PILLAR[1]) - PILLAR_RADIUS

    def barrier(self) -> sack.Obstacle:
        return sack.Obstacle(PILLAR, PILLAR_RADIUS, states=(0, 1))

    def is_lost(self, x: Array, reference: Array) -> bool:
        return bool(np.linalg.norm(x[:3] - reference[:3]) > 2.0 or abs(x[6:8]).max() > 1.5)

    def equations(self) -> Equations:
        """A rigid body with no drag. The rotors' speeds are hidden states, unless they settle within a step."""
        vehicle, lags = self._nominal, self._nominal.tau_m > self.dt

        def rates(x: Any, u: Any) -> Any:
            wrench, spin = vehicle.f_to_TM @ (self._hover * (x[12:] ** 2 if lags else u)), x[9:12]
            (sr, sp, sy), (cr, cp, cy) = (casadi.vertsplit(f(x[6:9])) for f in (casadi.sin, casadi.cos))
            up = casadi.vertcat(cy * sp * cr + sy * sr, sy * sp * cr - cy * sr, cp * cr)
            yawing = (sr * spin[1] + cr * spin[2]) / cp
            return casadi.vertcat(
                x[3:6],
                up * wrench[0] / vehicle.mass - casadi.DM([0, 0, GRAVITY]),
                *(spin[0] + sp * yawing, cr * spin[1] - sr * spin[2], yawing),
                vehicle.inv_inertia @ (wrench[1:] - casadi.cross(spin, vehicle.inertia @ spin)),
                (casadi.sqrt(u + 1e-4) - x[12:]) / vehicle.tau_m if lags else [],
            )

        return Equations(rates, (1.0,) * 4 if lags else ())

    @cached_property
    def _nominal(self) -> Any:
        return self._new_vehicle(1.0)

    @property
    def _hover(self) -> float:
        return float(self._nominal.mass * GRAVITY / 4)

    def _new_vehicle(self, heavier: float) -> Any:
        parameters = peer(f"rotorpy.vehicles.{self.parameters_module}").quad_params
        changed = parameters | {"mass": heavier * parameters["mass"]}
        return peer("rotorpy.vehicles.multirotor").Multirotor(changed, control_abstraction="cmd_motor_thrusts")


class Crazyflie(Hummingbird):
    label, input_bounds = "Crazyflie", ((0.0,) * 4, (1.95,) * 4)
    parameters_module = "crazyflie_params"
    heavier, weak_rotor, wind = 1.2, 0.9, 1.0
    position_gains, attitude_gains, dither = (2.0, 2.0), (60.0, 14.0), 0.08
