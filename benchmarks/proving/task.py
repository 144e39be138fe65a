"""What a simulator must give to be a task, and the two loops that run one: to log, and to be controlled."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import casadi
import numpy as np

import sack
from sack.core.arrays import Array

Logs = list[tuple[Array, Array]]


class Equations(NamedTuple):
    """The unchanged plant, as its user could write it down. The state is what is measured, and then what is hidden."""

    rates: Callable[[Any, Any], Any]  # of the state and the input, as CasADi symbols
    hidden_at_rest: Sequence[float] = ()
    substeps: int = 1

    def discrete(self, measured: int, inputs: int, dt: float) -> casadi.Function:
        """One step, by Runge-Kutta."""
        start, u = casadi.SX.sym("x", measured + len(self.hidden_at_rest)), casadi.SX.sym("u", inputs)
        x, h = start, dt / self.substeps
        for _ in range(self.substeps):
            slopes = [self.rates(x, u)]
            for share in (0.5, 0.5, 1.0):
                slopes.append(self.rates(x + share * h * slopes[-1], u))
            x = x + h / 6 * (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3])
        return casadi.Function("step", [start, u], [x], {"cse": True})


class Task(ABC):
    """Track a reference that leads across a barrier, on a plant that has changed since it was logged."""

    label: str
    source: str
    unit: str  # of the error
    dt: float
    steps: int
    scored: Sequence[int]  # the states whose error counts
    noise: Sequence[float]  # each sensor's standard deviation
    input_at_rest: Sequence[float]
    recordings: tuple[int, int]  # how many are logged, and the steps of each
    hold: int  # steps between the logs' random set points

    # All that a controller is told, beside the logs or the equations.
    horizon: int
    state_weights: Sequence[float]
    input_weights: Sequence[float]
    input_bounds: tuple[Sequence[float], Sequence[float]]

    @abstractmethod
    def start(self, changed: bool, seed: int) -> Array:
        """Begin a run. Returns the true values of the states that are measured."""

    @abstractmethod
    def apply(self, u: Array) -> Array:
        """Likewise, a step later."""

    @abstractmethod
    def set_point(self, rng: np.random.Generator) -> Array:
        """One for `explore` to follow."""

    @abstractmethod
    def explore(self, measured: Array, set_point: Array, rng: np.random.Generator) -> Any:
        """The input of a crude controller with a random dither, under which the plant is logged."""

    @abstractmethod
    def reference(self, t: float) -> Array: ...

    @abstractmethod
    def clearance(self, x: Any) -> Any:
        """How far the state is on the safe side of the barrier. It takes numbers or CasADi symbols."""

    @abstractmethod
    def equations(self) -> Equations: ...

    def barrier(self) -> sack.Barrier | sack.Obstacle:
        return sack.Barrier(self.clearance)

    def measure(self, x: Array, rng: np.random.Generator) -> Array:
        return rng.normal(x, self.noise)

    def attainable(self, reference: Array) -> Array:
        """What the error is measured from."""
        return reference

    def is_lost(self, x: Array, reference: Array) -> bool:
        return False


class Pilot(Protocol):
    def step(self, x: Any, reference: Any) -> sack.Step: ...


class Outcome(NamedTuple):
    error: float  # RMS, or infinite if the plant was lost
    unsafe_steps: int
    least_clearance: float
    input_variation: float  # the mean change from step to step, as a share of each input's range
    flagged_steps: int  # with a status other than `ok` or `relaxed`
    step_ms: float  # the median


def record(task: Task, seed: int) -> Logs:
    rng, logs = np.random.default_rng([seed, 0]), []
    for _ in range(task.recordings[0]):
        states, inputs = [task.measure(task.start(False, int(rng.integers(1 << 30))), rng)], []
        for k in range(task.recordings[1]):
            if k % task.hold == 0:
                set_point = task.set_point(rng)
            inputs.append(np.clip(task.explore(states[-1], set_point, rng), *task.input_bounds))
            states.append(task.measure(task.apply(inputs[-1]), rng))
        logs.append((np.array(states), np.array(inputs)))
    return logs


def run(task: Task, pilot: Pilot, seed: int) -> Outcome:
    """Every controller meets the same sensor noise at a seed."""
    rng, x = np.random.default_rng([seed, 1]), task.start(True, seed)
    references = np.array([task.reference(k * task.dt) for k in range(task.steps + task.horizon + 1)])
    steps, seconds, squares, clearances = [], [], [], []
    for k in range(task.steps):
        measured, began = task.measure(x, rng), time.thread_time()
        steps.append(pilot.step(measured, references[k : k + task.horizon + 1]))
        seconds.append(time.thread_time() - began)
        x = task.apply(steps[-1].input)
        if not np.isfinite(x).all() or task.is_lost(x, references[k + 1]):
            squares.append(np.inf)
            break
        squares.append(np.sum((x - task.attainable(references[k + 1]))[list(task.scored)] ** 2))
        clearances.append(float(task.clearance(x)))
    changes = abs(np.diff([task.input_at_rest, *(step.input for step in steps)], axis=0))
    return Outcome(
        error=float(np.sqrt(np.mean(squares))),
        unsafe_steps=sum(clearance < 0 for clearance in clearances),
        least_clearance=min(clearances, default=np.inf),
        input_variation=float(np.mean(changes / np.ptp(task.input_bounds, axis=0))),
        flagged_steps=sum(step.status not in ("ok", "relaxed") for step in steps),
        step_ms=1e3 * float(np.median(seconds)),
    )
