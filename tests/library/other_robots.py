"""Robots that are not in the paper, each with logs and a task as its engineer would set them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy.linalg import solve_continuous_are

import sack


def wrap(angle):
    return (angle + np.pi) % (2 * np.pi) - np.pi


@dataclass(frozen=True)
class Robot:
    rate: Callable  # (x, u, shift) -> dx/dt; shift 0 is the robot that was logged
    dt: float
    home: list
    spread: list  # of the logs' first states and set points
    policy: Callable  # (x - set point) -> u, the logging controller before its noise
    dither: list
    bounds: tuple
    settings: dict  # horizon and weights
    reference: Callable  # t -> state
    tracked: list
    steps: int = 400
    fit: dict = field(default_factory=dict)

    def step(self, x, u, shift=0.0):
        h = self.dt
        a = self.rate(x, u, shift)
        b = self.rate(x + h / 2 * a, u, shift)
        c = self.rate(x + h / 2 * b, u, shift)
        return x + h / 6 * (a + 2 * b + 2 * c + self.rate(x + h * c, u, shift))

    def sensed(self, states):
        states, angles = np.array(states), list(self.fit.get("angles", ()))
        states[..., angles] = wrap(states[..., angles])
        return states

    def logs(self, count=12, length=150, noise=0.0, seed=0):
        """`noise` is the sensors', as a share of `spread`."""
        rng, logs = np.random.default_rng(seed), []
        for _ in range(count):
            x, target = self.home + self.spread * rng.uniform(-1, 1, (2, len(self.home)))
            states, inputs = [x], []
            for _ in range(length):
                u = self.policy(states[-1] - target) + self.dither * rng.standard_normal(len(self.dither))
                inputs.append(np.clip(u, *self.bounds))
                states.append(self.step(states[-1], inputs[-1]))
            measured = states + noise * np.array(self.spread) * rng.standard_normal((length + 1, len(x)))
            logs.append((self.sensed(measured), np.array(inputs)))
        return logs

    def controller(self, model, **keywords):
        return sack.Controller(model, **{"input_bounds": self.bounds, **self.settings, **keywords})

    def drive(self, controller, shift=0.0, noise=0.0, seed=0):
        """The RMS error of the tracked states over the second half, as a share of the reference's own spread."""
        rng = np.random.default_rng(seed)
        path = np.array([self.reference(k * self.dt) for k in range(self.steps + controller.horizon + 1)], dtype=float)
        x, errors, steps = path[0], [], []
        for k in range(self.steps):
            measured = self.sensed(x + noise * np.array(self.spread) * rng.standard_normal(len(x)))
            steps.append(controller.step(measured, self.sensed(path[k : k + controller.horizon + 1])))
            x = self.step(x, steps[-1].input, shift)
            errors.append((x - path[k + 1])[self.tracked])
        size = np.minimum(path[:, self.tracked].std(axis=0), np.array(self.spread)[self.tracked])
        return float(np.sqrt(np.mean((errors[self.steps // 2 :] / size) ** 2))), steps


def _puck(x, u, shift):
    """A planar double integrator."""
    return np.array([x[2], x[3], u[0] / (1 + shift) + shift, u[1] / (1 + shift)])


def _stage(x, u, shift):
    """A linear stage in millimetres, driven in newtons, with friction and a cable's pull."""
    force = u[0] - 0.004 * x[1] - (1 + 2 * abs(shift)) * np.tanh(x[1] / 40) - 0.005 * (x[0] - 400)
    return np.array([x[1], 1000 * force / (4 * (1 + shift))])


def _crank(x, u, shift):
    """An unbalanced wheel that goes round and round."""
    return np.array([x[1], (u[0] - 0.1 * x[1]) / (0.5 * (1 + shift)) - 4 * np.sin(x[0])])


def _cart_pole(x, u, shift):
    """The pole is upright at angle 0."""
    cart, pole, length, sin, cos = 1 + shift, 0.2, 0.5 * (1 + shift / 2), np.sin(x[1]), np.cos(x[1])
    push = (u[0] + pole * sin * (length * x[3] ** 2 - 9.81 * cos)) / (cart + pole * sin**2)
    return np.array([x[2], x[3], push, (9.81 * sin - push * cos) / length])


def _balance():
    a = np.column_stack([_cart_pole(1e-6 * e, [0], 0) for e in np.eye(4)]) / 1e-6
    b = _cart_pole(np.zeros(4), [1], 0)[:, None]
    return b.T @ solve_continuous_are(a, b, np.diag([3.0, 10, 1, 1]), np.eye(1))


_BALANCE = _balance()


def _tank(x, u, shift):
    """A heated tank: pressure at the bottom (Pa) and temperature (K), by inflow (m^3/s) and heater power (W)."""
    level = max(x[0] - 101_325, 100) / 9810
    outflow = 1e-3 * (1 + shift / 2) * np.sqrt(level)
    return np.array([9810 * (u[0] - outflow) / 0.5, (u[0] * (290 - 10 * shift - x[1]) + u[1] / 4.2e6) / (0.5 * level)])


_THRUSTERS = np.array([[1, 1, 0, 0, 0.7, -0.7], [0, 0, 1, 1, 0.7, 0.7], [0.3, -0.3, 0.5, -0.5, 0.1, -0.1]])


def _barge(x, u, shift):
    """A pose, and speeds in its own frame, under six thrusters. The shift weakens one and adds a current."""
    cos, sin, thrust = np.cos(x[2]), np.sin(x[2]), u * [1 - shift, 1, 1, 1, 1, 1]
    push = (_THRUSTERS @ thrust - [8, 15, 4] * x[3:] * (1 + abs(x[3:]))) / [30, 40, 8]
    return np.array([cos * x[3] - sin * x[4] + 0.1 * shift, sin * x[3] + cos * x[4], x[5], *push])


def _wave(t, size, rate):
    return size * np.sin(rate * t), size * rate * np.cos(rate * t)


ROBOTS = {
    "puck": Robot(
        *(_puck, 0.02, [0, 0, 0, 0], [2, 2, 1, 1], lambda e: -2 * e[:2] - 2 * e[2:], [1.5, 1.5], ([-5, -5], [5, 5])),
        settings={"horizon": 30, "state_weights": [100, 100, 1, 1], "input_weights": [0.01, 0.01]},
        reference=lambda t: [np.cos(t), np.sin(t), -np.sin(t), np.cos(t)],
        tracked=[0, 1],
    ),
    "stage": Robot(
        *(_stage, 0.01, [400, 0], [250, 300], lambda e: -0.1 * e[:1] - 0.02 * e[1:], [8], ([-40], [40])),
        settings={"horizon": 20, "state_weights": [1, 1e-3], "input_weights": [0.01]},
        reference=lambda t: np.add([400, 0], _wave(t, 150, 3)),
        tracked=[0],
    ),
    "crank": Robot(
        *(_crank, 0.02, [0, 0], [3, 4], lambda e: -e[1:], [1.5], ([-8], [8])),
        settings={"horizon": 20, "state_weights": [100, 1], "input_weights": [0.01]},
        reference=lambda t: [2.5 * t, 2.5],
        tracked=[0],
        fit={"angles": (0,)},
    ),
    "cart_pole": Robot(
        *(_cart_pole, 0.02, [0, 0, 0, 0], [1, 0.1, 0.3, 0.3], lambda e: -_BALANCE @ e, [2], ([-20], [20])),
        settings={"horizon": 50, "state_weights": [10, 10, 1, 1], "input_weights": [0.01]},
        reference=lambda t: [0.5 * np.sin(t), 0, 0.5 * np.cos(t), 0],
        tracked=[0],
    ),
    "tank": Robot(
        *(_tank, 10.0, [111_000, 330], [4000, 15], lambda e: [1e-3, 1.7e5] - e * [2e-7, 4e3], [3e-4, 4e4]),
        bounds=([0, 0], [3e-3, 5e5]),
        settings={"horizon": 20, "state_weights": [1e-6, 0.1], "input_weights": [1e4, 1e-12]},
        reference=lambda t: [111_000 + 2000 * np.sin(t / 300), 330 + 8 * np.cos(t / 400)],
        tracked=[0, 1],
    ),
    "barge": Robot(
        *(_barge, 0.1, [0] * 6, [5, 5, 3, 1, 0.5, 0.6], lambda e: -_THRUSTERS.T @ (20 * e[3:]), [8] * 6, (-40, 40)),
        settings={"horizon": 20, "state_weights": [100, 100, 30, 1, 1, 1], "input_weights": [1e-3] * 6},
        reference=lambda t: [2 * np.sin(0.3 * t), -2 * np.cos(0.3 * t), 0.3 * t, 0.6, 0, 0.3],
        tracked=[0, 1],
        fit={"angles": (2,), "frame": (0, 1, 2)},
    ),
}


@cache
def fitted(name, **logs):
    """A model with `fit`'s defaults, shared between tests."""
    robot = ROBOTS[name]
    return sack.fit(robot.logs(**logs), robot.dt, **robot.fit)
