"""What the plants share in making training data: random references, and the loop that logs a run."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.core.trajectory import Trajectory
from sack.plants.snap import minimum_snap


class Simulator(Protocol):
    """What it takes to log a run of a plant."""

    nx: int
    nu: int
    dt: float
    input_bounds: tuple[Any, Any]

    def reset(self, x0: Any, rng: np.random.Generator | int | None = 0) -> None: ...

    def step(self, u: Any) -> Array: ...


def random_reference(
    waypoint: Callable[[], Array], rng: np.random.Generator, steps: int, dt: float, **limits: float
) -> Array:
    """Position and four derivatives, (5, steps, d), along a random stretch of minimum-snap curves.

    `waypoint()` draws the next point. Curves through six points are joined, at rest, until they last long enough.
    """
    pieces: list[Array] = []
    last = waypoint()
    while sum(piece.shape[1] for piece in pieces) < steps:
        points = [last, *(waypoint() for _ in range(5))]
        curve = minimum_snap(points, **limits)
        times = np.arange(0, curve.x[-1], dt)
        if not pieces:
            times = times[rng.integers(max(len(times) - steps, 0) + 1) :]
        pieces.append(np.array([curve(times[:steps], order) for order in range(5)]))
        last = points[-1]
    return np.concatenate(pieces, axis=1)[:, :steps]


def in_ball(rng: np.random.Generator, size: int) -> Array:
    """A point drawn uniformly from the unit ball."""
    direction = rng.normal(size=size)
    return direction / np.linalg.norm(direction) * rng.uniform() ** (1 / size)


def rollout(
    plant: Simulator, x0: Array, rng: np.random.Generator, steps: int, policy: Callable[[int, Array], Array], noise: Any
) -> Trajectory:
    """Log u = policy(k, x) + white noise of standard deviation `noise`, saturated.

    Without the noise u would be a function of x, and no fit could tell A from B.
    """
    lower, upper = plant.input_bounds
    states = np.empty((steps + 1, plant.nx))
    inputs = rng.normal(size=(steps, plant.nu)) * noise
    plant.reset(x0, rng)
    states[0] = x0
    for k in range(steps):
        inputs[k] = np.minimum(np.maximum(inputs[k] + policy(k, states[k]), lower), upper)
        states[k + 1] = plant.step(inputs[k])
        if not np.abs(states[k + 1]).max() < 1e9:
            raise SackError(
                f"{type(plant).__name__} diverged after {k + 1} steps of a training run: "
                "check `home`, lower `training_radius` or `max_substep`, or override `record`"
            )
    return Trajectory(np.arange(steps + 1, dtype=float) * plant.dt, states, inputs)


def rate_of(samples: Array, dt: float) -> Array:
    """The time derivative of evenly spaced samples, by central differences; zero for a single sample."""
    return np.gradient(samples, dt, axis=0) if len(samples) > 1 else np.zeros_like(samples)


def heading_of(path: Array, period: float = 2 * np.pi) -> Array:
    """The direction of travel in the first two coordinates, unwrapped, starting within half a period of zero.

    Where the path stands still it comes from the points that move, and it is zero if none does.
    """
    velocity = rate_of(path[:, :2], 1.0)
    moving = np.flatnonzero(np.linalg.norm(velocity, axis=1) > 1e-11)
    if not len(moving):
        return np.zeros(len(path))
    heading = np.unwrap(np.arctan2(velocity[moving, 1], velocity[moving, 0]), period=period)
    return np.interp(np.arange(len(path)), moving, heading - period * np.round(heading[0] / period))


def lqr_gain(a: Array, b: Array, state_weights: Any, input_weights: Any) -> Array:
    """The LQR gain K for u = -K x, over 500 steps. Unlike the infinite horizon's, it exists for every (A, B)."""
    cost = q = np.diag(state_weights)
    for _ in range(500):
        gain = np.linalg.solve(np.diag(input_weights) + b.T @ cost @ b, b.T @ cost @ a)
        cost = q + a.T @ cost @ (a - b @ gain)
        cost = (cost + cost.T) / 2
    return np.asarray(gain, dtype=float)
