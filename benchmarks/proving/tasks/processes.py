"""pcgym's chemical processes. Its equations are integrated here, in ten Runge-Kutta steps for each sample."""

import runpy
import warnings
from abc import abstractmethod
from functools import cache
from typing import Any

import casadi
import numpy as np

from benchmarks.peers import locate
from benchmarks.proving.task import Equations, Task
from sack.core.arrays import Array


@cache
def pcgym_model(name: str) -> Any:
    """Importing the package itself would need all of its reinforcement-learning tools."""
    return runpy.run_path(str(locate("pcgym") / "model_classes.py"))[name]


class Process(Task):
    source = "pcgym"
    model: str  # pcgym's name for it
    change: tuple[tuple[str, float], ...]  # factors on its parameters
    first_state: tuple[float, ...]
    set_points: tuple[tuple[float, ...], ...]  # each for an equal part of the run

    @abstractmethod
    def ceilings(self) -> Array:
        """The most that each state may be."""

    def start(self, changed: bool, seed: int) -> Array:
        equations = self.equations(self.change if changed else ())._replace(substeps=10)
        self._step = equations.discrete(len(self.noise), len(self.input_at_rest), self.dt)
        self._state = np.array(self.first_state)
        return self._state

    def apply(self, u: Array) -> Array:
        self._state = self._step(self._state, u).full().ravel()
        return self._state

    def reference(self, t: float) -> Array:
        part = round(t / self.dt) * len(self.set_points) // self.steps
        return np.array(self.set_points[min(part, len(self.set_points) - 1)])

    def clearance(self, x: Any) -> Any:
        limited = int(self.ceilings().argmin())
        return self.ceilings()[limited] - x[limited]

    def attainable(self, reference: Array) -> Array:
        return np.minimum(reference, self.ceilings())

    def equations(self, change: tuple[tuple[str, float], ...] = ()) -> Equations:
        model = pcgym_model(self.model)(int_method="casadi")
        for name, factor in change:
            setattr(model, name, factor * getattr(model, name))

        def rates(x: Any, u: Any) -> Any:
            with warnings.catch_warnings(action="ignore", category=FutureWarning):  # It calls NumPy on the symbols.
                return casadi.vertcat(*model(x, u))

        return Equations(rates, substeps=2)


class Reactor(Process):
    """A stirred tank's concentration and temperature, under its coolant's. One set point needs too much heat."""

    label, unit, model, change = "Reactor", "mol/l", "cstr", (("UA", 0.8), ("Ti", 353 / 350))
    dt, steps, scored, recordings, hold = 0.1, 400, (0,), (10, 300), 30
    noise, input_at_rest, first_state = (1e-3, 0.1), (298.0,), (0.89, 322.0)
    horizon, state_weights, input_weights, input_bounds = 20, (1e4, 0.0), (0.1,), ((285.0,), (310.0,))
    set_points = tuple((concentration, 325.0) for concentration in (0.89, 0.85, 0.91, 0.78, 0.87))

    def ceilings(self) -> Array:
        return np.array([np.inf, 332.0])

    def set_point(self, rng: np.random.Generator) -> Array:
        return rng.uniform(312, 335, 1)

    def explore(self, measured: Array, set_point: Array, rng: np.random.Generator) -> Any:
        return rng.normal(299 + 1.5 * (set_point - measured[1]), 2.0)

    def attainable(self, reference: Array) -> Array:
        """The concentration is no lower than the steady one at the ceiling."""
        tank = pcgym_model(self.model)
        reacting = tank.k0 * np.exp(-tank.EA_over_R / self.ceilings()[1])
        return np.maximum(reference, [tank.Caf / (1 + reacting * tank.V / tank.q), 0.0])

    def is_lost(self, x: Array, reference: Array) -> bool:
        return bool(x[1] > 370.0)


class FourTanks(Process):
    """Two pumps fill two lower tanks, mostly by way of the upper tank on the other side."""

    label, unit, model, change = "Four tanks", "m", "four_tank", (("k1", 0.8), ("a2", 0.8))
    dt, steps, scored, recordings, hold = 5.0, 480, (0, 1), (8, 400), 40
    noise, input_at_rest, first_state = (5e-4,) * 4, (5.0, 5.0), (0.09, 0.107, 0.184, 0.094)
    horizon, state_weights, input_weights = 40, (1e4, 1e4, 0.0, 0.0), (0.1, 0.1)
    input_bounds = ((0.5, 0.5), (10.0, 10.0))
    set_points = tuple((*lower, 0.2, 0.1) for lower in ((0.09, 0.11), (0.16, 0.15), (0.07, 0.1), (0.12, 0.12)))

    def ceilings(self) -> Array:
        return np.array([0.15, np.inf, np.inf, np.inf])

    def set_point(self, rng: np.random.Generator) -> Array:
        return rng.uniform(2, 9, 2)

    def explore(self, measured: Array, set_point: Array, rng: np.random.Generator) -> Any:
        return rng.normal(set_point, 1.0)


class Extraction(Process):
    """A column of five stages, with a liquid's and a gas's concentration at each. The two flows set both outlets'."""

    label, unit, model, change = "Extraction", "fraction", "multistage_extraction", (("Kla", 0.7), ("X0", 1.1))
    dt, steps, scored, recordings, hold = 0.02, 480, (1, 8), (8, 400), 50
    noise, input_at_rest = (1e-3,) * 10, (20.0, 40.0)
    first_state = (0.331, 0.34, 0.17, 0.205, 0.084, 0.125, 0.041, 0.082, 0.02, 0.06)
    horizon, state_weights, input_weights = 30, (0, 1e3, 0, 0, 0, 0, 0, 0, 1e3, 0), (0.01, 0.01)
    input_bounds = ((5.0, 10.0), (50.0, 100.0))
    set_points = tuple(
        (0.33, gas, 0.17, 0.2, 0.08, 0.12, 0.04, 0.08, liquid, 0.06)
        for gas, liquid in ((0.34, 0.045), (0.28, 0.05), (0.5, 0.09), (0.38, 0.06))
    )

    def ceilings(self) -> Array:
        return np.array([np.inf, 0.45, *[np.inf] * 8])

    def set_point(self, rng: np.random.Generator) -> Array:
        return rng.uniform([10, 20], [35, 70])

    def explore(self, measured: Array, set_point: Array, rng: np.random.Generator) -> Any:
        return rng.normal(set_point, [3.0, 6.0])
