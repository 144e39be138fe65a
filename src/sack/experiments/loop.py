"""The one closed loop, for any controller, any plant and any number of agents."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from sack.config.schema import Faults
from sack.core.arrays import Array
from sack.experiments.controllers import Pilot
from sack.experiments.scenario import Scenario
from sack.experiments.sensors import measured_states
from sack.plants.symbolic import Compiled, column

LOOK_AHEAD = 10  # N_d of the prediction error
GRAMIAN_STRIDE = 50
CHECK_STRIDE = 50


@dataclass
class Log:
    """What one agent's run leaves behind. `steps` holds the controller's answers, and `inputs` what the plant got."""

    states: Array
    inputs: Array
    e_dyn: Array
    steps: list[Any] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    gramians: list[tuple[Array, float]] = field(default_factory=list)


def sensor_errors(faults: Faults, steps: int, scale: Array, rng: np.random.Generator) -> Array:
    """What is added to each measurement: white noise, and outliers in one state, in units of `scale`."""
    noise_rng, outlier_rng = rng.spawn(2)
    errors = faults.noise * noise_rng.normal(size=(steps, len(scale)))
    chance, choice, sign = outlier_rng.random((steps, 3)).T
    hit = np.flatnonzero(chance < faults.outlier_rate)
    state = (choice[hit] * len(scale)).astype(int)
    errors[hit, state] += np.copysign(faults.outlier_size * scale[state], sign[hit] - 0.5)
    return errors


class _Agent:
    """One plant under one controller. A delayed command waits in a queue that starts full of the first one."""

    def __init__(self, scenario: Scenario, index: int, pilot: Pilot, state_scale: Array, stride: int) -> None:
        self.plant, self.controller, self.others = scenario.plants[index], pilot.controller, pilot.others
        self.reference, self.settings, self.stride = scenario.references[index], scenario.settings, stride
        steps = scenario.steps
        self.errors = sensor_errors(self.settings.faults, steps, state_scale, scenario.sensor_rngs[index])
        self.log = Log(np.empty((steps + 1, self.plant.nx)), np.empty((steps, self.plant.nu)), np.full(steps, np.nan))
        self.log.states[0] = self.plant.state
        self.commands: deque[Array] = deque(maxlen=self.settings.faults.delay + 1)
        self.forecasters: dict[int, Any] = {}
        self.angles = list(self.plant.angles)
        self.measured = measured_states(self.settings, self.plant)
        self.has_gramian = hasattr(self.controller, "gramian")

    def announced_path(self, k: int) -> Array:
        """Where the agent will be over the horizon from step k, by its last plan, which is one step old."""
        if k == 0:
            return self.plant.positions(self.reference[: self.settings.mpc.horizon + 1])
        path = self._plan_positions(self.controller.plan.ravel())[0]
        return np.vstack([path[1:], 2 * path[-1] - path[-2]])

    @cached_property
    def _plan_positions(self) -> Compiled:
        """`plant.positions` for a flattened plan, built once."""
        plan = ca.SX.sym("plan", self.plant.nx, self.settings.mpc.horizon + 1)
        return Compiled([ca.vec(plan)], [ca.vertcat(*(column(self.plant.position(x)).T for x in ca.horzsplit(plan)))])

    def advance(self, k: int) -> bool:
        """Measure, decide and move. False if the plant has diverged."""
        log = self.log
        measured = log.states[k, self.measured] + self.errors[k]
        reference = self.reference[k : k + self.settings.mpc.horizon + 1]
        target = np.ascontiguousarray(reference[:, self.measured])
        start = time.perf_counter()
        step = self.controller.step(measured, target)
        log.seconds.append(time.perf_counter() - start)
        log.steps.append(step)
        if k % self.stride == 0:
            self.forecasters[k] = self.controller.forecaster()
        if self.has_gramian and k % GRAMIAN_STRIDE == GRAMIAN_STRIDE - 1:
            log.gramians.append(self.controller.gramian())

        self.commands.append(np.array(step.input))
        log.inputs[k] = self.commands[0]
        log.states[k + 1] = state = self.plant.step(self.commands[0])
        if not np.abs(self._wrapped(state - reference[1])).max() < self.settings.divergence:
            return False
        self._score_forecast(k + 1 - LOOK_AHEAD)
        return True

    def _score_forecast(self, i: int) -> None:
        """e_dyn: the model of step i, from the true state and under the applied inputs, against the true states."""
        if (forecast := self.forecasters.pop(i, None)) is not None:
            truth = self.log.states[i : i + LOOK_AHEAD + 1]
            predicted = truth.copy()  # What is not measured is not forecast, and adds no error.
            predicted[:, self.measured] = forecast(truth[0, self.measured], self.log.inputs[i : i + LOOK_AHEAD])
            error = self._wrapped(predicted[1:] - truth[1:])
            size = np.sqrt(np.vdot(error, error) / LOOK_AHEAD)
            self.log.e_dyn[i] = size if size < np.inf else np.inf

    def _wrapped(self, difference: Array) -> Array:
        if self.angles:
            difference[..., self.angles] = (difference[..., self.angles] + np.pi) % (2 * np.pi) - np.pi
        return difference


def close_loop(
    scenario: Scenario,
    pilots: list[Pilot],
    state_scale: Array,
    stride: int = 1,
    is_settled: Callable[[list[Array]], bool] | None = None,
) -> tuple[list[Log], bool]:
    """Run to the end of the course, or until an agent diverges. Returns each agent's log, and whether one did.

    Agents decide at the same time, each from the others' plans of the step before. Every `stride`-th step is forecast.
    `is_settled` is shown each agent's latest states now and then, and may end the run early.
    """
    agents = [_Agent(scenario, index, pilot, state_scale, stride) for index, pilot in enumerate(pilots)]
    shift, rest = scenario.settings.faults.shift, scenario.rest_steps
    shift_step = rest + round(shift.at * (scenario.steps - rest)) if shift else -1
    watching = any(agent.others for agent in agents)
    with np.errstate(over="ignore", invalid="ignore"):
        for k in range(scenario.steps):
            if shift and k == shift_step:
                for agent in agents:
                    agent.plant.shift(**shift.plant)
            if watching:
                paths = [agent.announced_path(k) for agent in agents]
                for agent in agents:
                    for other, obstacle in agent.others.items():
                        if np.isfinite(paths[other]).all():
                            obstacle.move(paths[other])
            if not all([agent.advance(k) for agent in agents]):
                return [agent.log for agent in agents], True
            latest = slice(k + 1 - CHECK_STRIDE, k + 1)
            if is_settled and (k + 1) % CHECK_STRIDE == 0 and is_settled([each.log.states[latest] for each in agents]):
                break
    return [agent.log for agent in agents], False
