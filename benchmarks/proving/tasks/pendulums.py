"""Gymnasium's poles on a cart, which MuJoCo simulates."""

from functools import cached_property
from typing import Any

import casadi
import numpy as np
from scipy.linalg import solve_discrete_are

from benchmarks.peers import peer
from benchmarks.proving.task import Equations, Task
from sack.core.arrays import Array

WALL = 0.4


class DoublePendulum(Task):
    """The state is the cart's position and each joint's angle, and then their rates."""

    label, source, unit = "Double pendulum", "Gymnasium", "m"
    dt, steps, scored, recordings, hold = 0.05, 400, (0,), (15, 200), 40
    noise, input_at_rest = (5e-4,) * 3 + (5e-3,) * 3, (0.0,)
    horizon, state_weights, input_weights, input_bounds = 25, (100, 10, 10, 1, 1, 1), (10.0,), ((-1.0,), (1.0,))

    def start(self, changed: bool, seed: int) -> Array:
        self._world = self._new_world()
        self._world.reset(seed=seed)
        for body, factor in enumerate((1.5, 1.2, 1.2) if changed else (), start=1):
            self._world.model.body_mass[body] *= factor
            self._world.model.body_inertia[body] *= factor
        return self._world.state_vector()

    def apply(self, u: Array) -> Array:
        self._world.step(u)
        return self._world.state_vector()

    def set_point(self, rng: np.random.Generator) -> Array:
        return rng.uniform(-0.5, 0.5) * np.eye(6)[0]

    def explore(self, measured: Array, set_point: Array, rng: np.random.Generator) -> Any:
        return rng.normal(self._gain @ (set_point - measured), 0.03)

    def reference(self, t: float) -> Array:
        return np.kron([0.5 * np.sin(t), 0.5 * np.cos(t)], [1, 0, 0])

    def clearance(self, x: Any) -> Any:
        return WALL - x[0]

    def attainable(self, reference: Array) -> Array:
        return np.minimum(reference, [WALL, *[np.inf] * 5])

    def is_lost(self, x: Array, reference: Array) -> bool:
        return bool(abs(np.cumsum(x[1:3])).max() > 1.0)

    def equations(self) -> Equations:
        """Lagrange's, with the masses, lengths and damping of the simulator's model."""
        model, (q, v) = self._new_world().model, (casadi.SX.sym(name, 3) for name in "qv")
        joint, tilt, direction = casadi.vertcat(q[0], 0), 0, casadi.vertcat(0, 1)
        lagrangian = model.body_mass[1] * v[0] ** 2 / 2
        for body in (2, 3):
            joint, tilt = joint + model.body_pos[body, 2] * direction, tilt + q[body - 1]
            direction = casadi.vertcat(casadi.sin(tilt), casadi.cos(tilt))
            centre = joint + model.body_ipos[body, 2] * direction
            moving = casadi.sumsqr(casadi.jtimes(centre, q, v)) / 2 + model.opt.gravity[2] * centre[1]
            turning = model.body_inertia[body].max() * casadi.jtimes(tilt, q, v) ** 2 / 2
            lagrangian += model.body_mass[body] * moving + turning
        u, momentum = casadi.SX.sym("u"), casadi.gradient(lagrangian, v)
        force = casadi.vertcat(model.actuator_gear[0, 0] * u, 0, 0) - model.dof_damping * v
        force += casadi.gradient(lagrangian, q) - casadi.jtimes(momentum, q, v)
        rates = casadi.vertcat(v, casadi.solve(casadi.jacobian(momentum, v), force))
        return Equations(casadi.Function("rates", [casadi.vertcat(q, v), u], [rates]))

    @cached_property
    def _gain(self) -> Array:
        """Of an LQR on those equations."""
        slopes = self.equations().discrete(6, 1, self.dt).jacobian()(0, 0, 0)
        a, b, effort = *(slope.full() for slope in slopes), np.array([[30.0]])
        to_go = solve_discrete_are(a, b, np.diag([10.0, 1, 1, 1, 1, 1]), effort)
        return np.linalg.solve(effort + b.T @ to_go @ b, b.T @ to_go @ a)

    def _new_world(self) -> Any:
        return peer("gymnasium").make("InvertedDoublePendulum-v5", reset_noise_scale=0.01).unwrapped
