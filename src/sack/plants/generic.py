"""References and training data for a plant that gives only its dynamics."""

from collections.abc import Callable
from typing import Any, Protocol

import casadi as ca
import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.core.trajectory import Trajectory
from sack.plants.recording import Simulator, in_ball, lqr_gain, random_reference, rate_of, rollout
from sack.plants.symbolic import Compiled, Symbolic, column


class Described(Simulator, Protocol):
    """A plant that also gives its equations. `Plant` says what each member means."""

    home: Any
    training_radius: float

    def dynamics(self, x: Symbolic, u: Symbolic) -> Any: ...

    def position(self, x: Symbolic) -> Symbolic: ...

    def positions(self, states: Any) -> Array: ...

    def linearise(self, x: Any, u: Any, k: int = 0) -> tuple[Array, Array, Array]: ...


def follow(plant: Described, path: Array) -> Array:
    """States that put `position` on the path, by Newton steps of least norm from `home`.

    Where the position's rate depends on the state alone, as under force or torque inputs, it is matched too.
    """
    x, u = ca.SX.sym("x", plant.nx), ca.SX.sym("u", plant.nu)
    outputs, targets = column(plant.position(x)), path
    velocity = ca.jtimes(outputs, x, column(plant.dynamics(x, u)))
    if not ca.depends_on(velocity, u):
        outputs, targets = ca.vertcat(outputs, velocity), np.hstack([path, rate_of(path, plant.dt)])
    evaluate = Compiled([x], [outputs, ca.jacobian(outputs, x)])
    states = np.empty((len(path), plant.nx))
    state = plant.home
    for k, target in enumerate(targets):
        for _ in range(50):
            value, jacobian = evaluate(state)
            error = target - value[:, 0]
            if not 1e-9 < np.abs(error).max() < np.inf:
                break
            state = state + np.linalg.lstsq(jacobian, error)[0]
        if not np.abs(error[: path.shape[1]]).max() < 1e-6:
            raise SackError(f"found no state of {type(plant).__name__} at path point {k}, {path[k]}")
        states[k] = state
    return states


def record(
    plant: Described, states_along: Callable[[Array], Array], rng: np.random.Generator, steps: int
) -> Trajectory:
    """Follow a random path within `training_radius` of home, under an LQR and noise of 5 % of the input range."""
    lower, upper = plant.input_bounds
    trim = (lower + upper) / 2
    for _ in range(10):  # Gauss-Newton steps toward the input that holds the plant at home
        x_next, a, b = plant.linearise(plant.home, trim)
        trim = np.clip(trim + np.linalg.lstsq(b, plant.home - x_next)[0], lower, upper)
    radius = plant.training_radius
    gain = lqr_gain(a, b, np.full(plant.nx, radius**-2.0), (2 / (upper - lower)) ** 2)
    centre = plant.positions([plant.home])[0]
    speed = radius * rng.uniform(0.3, 1.5)
    path = random_reference(lambda: centre + radius * in_ball(rng, len(centre)), rng, steps, plant.dt, max_speed=speed)
    reference = states_along(path[0])
    return rollout(plant, reference[0], rng, steps, lambda k, x: trim + gain @ (reference[k] - x), (upper - lower) / 20)
