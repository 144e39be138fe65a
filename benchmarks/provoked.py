"""Closed loops on small robots, some healthy and some with a fault that sets in at mid-run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import sack
from sack.core.arrays import Array
from tests.library.other_robots import ROBOTS, Robot

STEPS, FAULT_BETWEEN = 300, (80, 140)
LOST = 1.5  # A tracked state is this many of the logs' half-ranges off its reference.


def _drone(x: Array, u: Array, shift: float) -> Array:
    """A planar quadrotor: y, z, tilt and their rates, under two thrusts."""
    lift = (u[0] + u[1]) / (1 + shift / 2)
    return np.array([*x[3:], -lift * np.sin(x[2]) + shift, lift * np.cos(x[2]) - 9.81, 10 * (u[1] - u[0])])


def _hover(error: Array) -> Array:
    lift, tilt = 9.81 - 3 * error[1] - 3 * error[4], 0.2 * error[0] + 0.25 * error[3]
    return lift / 2 + np.array([-1, 1]) * (3 * (tilt - error[2]) - 0.6 * error[5])


def _rover(x: Array, u: Array, shift: float) -> Array:
    """A pose, under a speed and a yaw rate."""
    return np.array([u[0] * np.cos(x[2]), u[0] * np.sin(x[2]), u[1]]) / (1 + shift / 2)


PLANTS: dict[str, Robot] = ROBOTS | {
    "drone": Robot(
        *(_drone, 0.02, [0] * 6, [1.5, 1.5, 0.1, 0.5, 0.5, 0.3], _hover, [0.7, 0.7], (0, 10)),
        settings={"horizon": 30, "state_weights": [100, 100, 4, 4, 4, 0.1], "input_weights": 1.0},
        reference=lambda t: [np.sin(t), np.cos(t), 0, np.cos(t), -np.sin(t), 0],
        tracked=[0, 1],
    ),
    "rover": Robot(
        *(_rover, 0.1, [0, 0, 0], [1, 1, 3], lambda e: np.array([0.2, 0]), [0.3, 1], ([-0.5, -1.5], [0.5, 1.5])),
        settings={"horizon": 30, "state_weights": [100, 100, 4], "input_weights": [4, 1]},
        reference=lambda t: [2 * np.sin(0.15 * t), 2 - 2 * np.cos(0.15 * t), 0.15 * t],
        tracked=[0, 1],
        fit={"angles": (2,), "frame": (0, 1, 2)},
    ),
}
TOPPLED = {"cart_pole": (1, 1.0), "drone": (2, 1.5)}  # The state that is a tilt, and how large it may get in radians.


@dataclass
class Situation:
    """What the conditions of a run can read and change, once it is past the step at which they set in."""

    robot: Robot
    rng: np.random.Generator
    state: Array
    shift: float
    channel: int  # the input that a fault affects
    age: int = 0  # steps since it set in
    commands: list[Array] = field(default_factory=list)
    readings: list[Array] = field(default_factory=list)

    @property
    def limits(self) -> Array:
        return np.array([np.broadcast_to(end, len(self.robot.dither)) for end in self.robot.bounds], dtype=float)

    def with_input(self, change: Callable[[float, float, float], float]) -> Array:
        """The last command, with its faulty channel changed as a function of it, its low and its high."""
        command = self.commands[-1].copy()
        command[self.channel] = change(command[self.channel], *self.limits[:, self.channel])
        return command

    def with_reading(self, values: Array) -> Array:
        """The last reading, with its first tracked state taken from `values`."""
        return np.where(np.arange(len(values)) == self.robot.tracked[0], values, self.readings[-1])


@dataclass(frozen=True)
class Condition:
    """`acts` gives the input that the plant gets, and `reads` what the controller is told."""

    acts: Callable[[Situation], Array] = lambda now: now.commands[-1]
    reads: Callable[[Situation], Array] = lambda now: now.readings[-1]
    noise: float = 0.001  # of the logs' half-ranges
    set_points: float = 0.0  # If not zero, the reference jumps by up to so many half-ranges, with no warning.
    preview: bool = True
    barrier: Callable[[Robot, Array], Any] | None = None  # made for the robot and its reference
    options: dict[str, Any] = field(default_factory=dict)


def _changed(now: Situation) -> Array:
    now.shift = -now.shift if not now.age else now.shift
    return now.commands[-1]


def _bumped(now: Situation) -> Array:
    return now.with_input(lambda u, low, high: u + 0.15 * (high - low) * (now.age < 3))


def _glitching(now: Situation) -> Array:
    return now.with_reading(now.readings[-1] + 3 * np.array(now.robot.spread) * (now.rng.random() < 0.02))


def _coarse(now: Situation) -> Array:
    step = 0.02 * np.array(now.robot.spread)
    return step * np.round(now.readings[-1] / step)


def _reversed(now: Situation) -> Array:
    return now.with_input(lambda u, low, high: low + high - u)


def _wall(robot: Robot, path: Array) -> sack.Barrier:
    """It cuts off the top of the first tracked state's range."""
    state = robot.tracked[0]
    level = max(path[:, state].max() - 0.3 * robot.spread[state], path[0, state] + 0.1 * robot.spread[state])
    return sack.Barrier(lambda x: level - x[state])


HEALTHY = {
    "a changed plant": Condition(),
    "a noisy sensor": Condition(noise=0.01),
    "a coarse sensor": Condition(reads=_coarse, noise=0.0),
    "glitches": Condition(reads=_glitching),
    "a change in mid-run": Condition(acts=_changed),
    "a bump": Condition(acts=_bumped),
    "one step of delay": Condition(acts=lambda now: now.commands[-2]),
    "no preview": Condition(preview=False),
    "jumping set points": Condition(set_points=1.0),
    "a wall across the path": Condition(barrier=_wall),
}
FAULTS = {
    "a dead actuator": Condition(acts=lambda now: now.with_input(lambda u, low, high: np.clip(0, low, high))),
    "all actuators dead": Condition(acts=lambda now: np.clip(0, *now.limits)),
    "a jammed actuator": Condition(acts=lambda now: now.with_input(lambda u, low, high: low + 0.7 * (high - low))),
    "an overwhelming load": Condition(
        acts=lambda now: now.with_input(lambda u, low, high: u + min(now.age / 50, 0.8) * (high - low))
    ),
    "a reversed actuator": Condition(acts=_reversed),
    "a reversed actuator, not adapting": Condition(acts=_reversed, options={"adapt": False}),
    "twelve steps of delay": Condition(acts=lambda now: now.commands[-13]),
    "frozen sensors": Condition(reads=lambda now: now.readings[-1 - now.age]),
    "one frozen sensor": Condition(reads=lambda now: now.with_reading(now.readings[-1 - now.age])),
    "a reversed sensor": Condition(
        reads=lambda now: now.with_reading(2 * now.readings[-1 - now.age] - now.readings[-1])
    ),
}


@dataclass
class Run:
    """It ends at the step on which the robot is lost, if it is."""

    statuses: list[str]
    set_in: int
    lost: bool


def run(name: str, model: sack.KoopmanModel, condition: Condition, seed: int) -> Run:
    """The plant differs from the logged one from the start."""
    robot, rng = PLANTS[name], np.random.default_rng(seed)
    path, spread = _path(robot, robot.settings["horizon"], condition, rng), np.array(robot.spread)
    barriers = [condition.barrier(robot, path)] if condition.barrier else []
    controller = robot.controller(model, barriers=barriers, **condition.options)
    now = Situation(robot, rng, path[0], rng.choice([-1, 1]) * rng.uniform(0.1, 0.4), rng.integers(model.nu))
    result = Run([], int(rng.integers(*FAULT_BETWEEN)), False)
    for k in range(STEPS):
        now.age, present = k - result.set_in, condition if k >= result.set_in else Condition()
        now.readings.append(now.state + condition.noise * spread * rng.standard_normal(len(spread)))
        ahead = path[k : k + controller.horizon + 1] if condition.preview and not condition.set_points else path[k]
        step = controller.step(robot.sensed(present.reads(now)), robot.sensed(ahead))
        result.statuses.append(step.status)
        now.commands.append(step.input)
        now.state = robot.step(now.state, present.acts(now), now.shift)
        allowed = (LOST + 2 * condition.set_points) * spread
        tilt, most = TOPPLED.get(name, (0, np.inf))
        if abs(now.state[tilt]) > most or not (abs(now.state - path[k + 1]) < allowed)[robot.tracked].all():
            result.lost = True
            break
    return result


def runs(seeds: range, models: Callable[[str], sack.KoopmanModel]) -> Iterator[tuple[str, str, Run]]:
    """Each plant under each condition."""
    for name in PLANTS:
        for place, (label, condition) in enumerate((HEALTHY | FAULTS).items()):
            for seed in seeds:
                yield name, label, run(name, models(name), condition, 100 * seed + place)


def _path(robot: Robot, horizon: int, condition: Condition, rng: np.random.Generator) -> Array:
    count = STEPS + horizon + 1
    if not condition.set_points:
        return np.array([robot.reference(k * robot.dt) for k in range(count)], dtype=float)
    jumps = np.zeros((count // 100 + 1, len(robot.home)))
    jumps[1:, robot.tracked] = condition.set_points * rng.uniform(-1, 1, (len(jumps) - 1, len(robot.tracked)))
    return (robot.home + jumps * robot.spread).repeat(100, axis=0)[:count]
