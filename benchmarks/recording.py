"""Closed-loop runs of the four robots, kept so that a controller can be taken through them again."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import sack
from benchmarks.report import Clock
from sack.config.resolved import load_config
from sack.core.arrays import Array
from sack.experiments.controllers import Pilot, build_pilot
from sack.experiments.loop import close_loop
from sack.experiments.options import resolve_options
from sack.experiments.scenario import Scenario, build_scenario
from sack.pipeline.model_cache import cached_model

EXPERIMENTS = {
    "arm": "arm_obstacles",
    "quadrotor": "quad_obstacles",
    "fr3": "fr3_corridor",
    "turtlebot": "turtlebot_courses",
}
NAMES = {"arm": "Arm", "quadrotor": "Quadrotor", "fr3": "FR3", "turtlebot": "TurtleBot"}
PRESETS = {"sack_plus": "SACK+", "sack": "SACK"}
SEED = 0


@dataclass(frozen=True)
class Recording:
    """A controller, and what it was given and what it answered at each step."""

    controller: sack.Controller
    calls: list[tuple[Array, Array]]
    inputs: Array
    statuses: list[str]
    seconds: Array  # of each step in the loop

    def replay(self, clock: Clock) -> Iterator[float]:
        """The seconds that each step takes. The controller must answer as it did in the loop."""
        step = self.controller.step
        self.controller.reset()
        for (x, reference), recorded in zip(self.calls, self.inputs, strict=True):
            start = clock()
            answer = step(x, reference)
            seconds = clock() - start
            if answer.input.tobytes() != recorded.tobytes():
                raise SystemExit("the controller did not repeat its closed-loop answers")
            yield seconds


class _Listener:
    def __init__(self, controller: sack.Controller, clock: Clock) -> None:
        self._controller, self._clock = controller, clock
        self.calls: list[tuple[Array, Array]] = []
        self.seconds: list[float] = []

    def step(self, x: Array, reference: Array) -> sack.Step:
        self.calls.append((x.copy(), reference.copy()))
        start = self._clock()
        answer = self._controller.step(x, reference)
        self.seconds.append(self._clock() - start)
        return answer

    def __getattr__(self, name: str) -> Any:
        return getattr(self._controller, name)


def model_of(robot: str, folder: Path | None) -> sack.KoopmanModel:
    """The robot's trained model."""
    return sack.load_model(folder / f"{robot}.npz") if folder else cached_model(load_config(), robot, progress=True)


def without_barriers(scenario: Scenario) -> Scenario:
    scene = scenario.scene
    bare = replace(scene, obstacles=scene.obstacles[:0], radii=scene.radii[:0], corridor=None, floor=None, ceiling=None)
    return replace(scenario, scene=bare)


def scenario_of(robot: str, horizon: int | None = None, steps: int | None = None) -> Scenario:
    """The last case of the robot's experiment."""
    config = load_config(overrides={"mpc.horizon": horizon} if horizon else {})
    return build_scenario(config.cases(EXPERIMENTS[robot])[-1].settings_for(SEED), SEED, steps)


def record(
    scenario: Scenario, robot: str, preset: str, model: sack.KoopmanModel, clock: Clock, **overrides: Any
) -> Recording:
    """Close the loop as the pipeline does."""
    config = load_config()
    variant = config.variant(preset)
    options = resolve_options(scenario.settings, variant, config.tuned_options(robot, preset))
    controller = build_pilot(scenario, 0, variant, model, options | overrides).controller
    listener = _Listener(controller, clock)
    log = close_loop(scenario, [Pilot(listener, {})], model.state_scale, stride=scenario.steps)[0][0]
    inputs, statuses = np.array([step.input for step in log.steps]), [step.status for step in log.steps]
    return Recording(controller, listener.calls, inputs, statuses, np.array(listener.seconds))
