"""Gymnasium's planar arm with two links, which MuJoCo simulates."""

from typing import Any

import casadi
import numpy as np

from benchmarks.peers import peer
from benchmarks.proving.task import Equations, Task
from sack.core.arrays import Array

WALL, BENT = 0.15, 1.2
LINKS, GEAR = (0.1, 0.11), 200.0


class Reacher(Task):
    """The state is the two joints' angles, and then their rates. The fingertip must keep off a wall."""

    label, source, unit = "Reacher", "Gymnasium", "rad"
    dt, steps, scored, recordings, hold = 0.02, 600, (0, 1), (12, 250), 40
    noise, input_at_rest = (1e-3, 1e-3, 2e-2, 2e-2), (0.0, 0.0)
    horizon, state_weights, input_weights = 25, (100, 100, 0.1, 0.1), (10.0, 10.0)
    input_bounds = ((-1.0, -1.0), (1.0, 1.0))

    def start(self, changed: bool, seed: int) -> Array:
        self._world = world = peer("gymnasium").make("Reacher-v5").unwrapped
        world.reset(seed=seed)
        world.set_state(np.append([0.0, BENT], world.data.qpos[2:]), np.zeros(4))
        if changed:
            world.model.dof_armature[0] *= 1.5
            world.model.dof_damping[:2] *= 3.0
            world.model.actuator_gear[1] *= 0.7
        return self._state()

    def apply(self, u: Array) -> Array:
        self._world.step(u)
        return self._state()

    def set_point(self, rng: np.random.Generator) -> Array:
        return rng.uniform([-1.2, 0.2], [1.2, 2.2])

    def explore(self, measured: Array, set_point: Array, rng: np.random.Generator) -> Any:
        return rng.normal(0.15 * (set_point - measured[:2]) - 0.04 * measured[2:], 0.1)

    def reference(self, t: float) -> Array:
        sizes, paces = np.array([0.8, 0.6]), np.array([1.5, 2.3])
        return np.append([0.0, BENT] + sizes * np.sin(paces * t), sizes * paces * np.cos(paces * t))

    def clearance(self, x: Any) -> Any:
        return WALL - LINKS[0] * casadi.sin(x[0]) - LINKS[1] * casadi.sin(x[0] + x[1])

    def is_lost(self, x: Array, reference: Array) -> bool:
        return bool(abs(x - reference)[:2].max() > np.pi)

    def equations(self) -> Equations:
        """Each joint has an armature and a damping of 1. The links' own inertia is a thousandth of that."""
        return Equations(lambda x, u: casadi.vertcat(x[2:], GEAR * u - x[2:]))

    def _state(self) -> Array:
        return np.append(self._world.data.qpos[:2], self._world.data.qvel[:2])
