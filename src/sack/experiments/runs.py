"""One run, from its name in the config to its traces and its row of metrics."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sack.config.resolved import Case, Config
from sack.control import Controller
from sack.control.paper.conformal import ConformalMargin
from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.experiments import metrics
from sack.experiments.controllers import Pilot, build_pilot
from sack.experiments.curves import arc_length
from sack.experiments.loop import Log, close_loop
from sack.experiments.options import resolve_options
from sack.experiments.origins import simulator_of, training_source
from sack.experiments.records import Row, Run, Trace
from sack.experiments.scenario import Scenario, build_scenario
from sack.experiments.sensors import measured_states
from sack.model.koopman import KoopmanModel
from sack.plants.symbolic import evaluate_points

__all__ = ["run_case"]

WARM_UP = 40  # steps, n_conf of Table II
RUN_KEY = ("experiment", "case", "controller", "seed")
HEADLINE = ("rmse", "unsafe_steps", "min_clearance", "settling_time", "coverage", "diverged", "completed")


@dataclass(frozen=True)
class Outcome:
    """A finished closed loop, before it is measured."""

    scenario: Scenario
    pilots: list[Pilot]
    options: dict[str, Any]
    logs: list[Log]
    diverged: bool

    @property
    def stopped(self) -> bool:
        """Whether it was ended early, because it had been unsafe."""
        return not self.diverged and len(self.logs[0].steps) < self.scenario.steps


def simulate(
    config: Config,
    case: Case,
    controller: str,
    seed: int,
    model: KoopmanModel,
    *,
    options: Mapping[str, Any] | None = None,
    max_steps: int | None = None,
    stride: int = 1,
    until_unsafe: bool = False,
) -> Outcome:
    """Build the scenario and the controllers, and close the loop."""
    settings, variant = case.settings_for(seed), config.variant(controller)
    limits = [limit for limit in (max_steps, variant.max_steps, config.max_steps) if limit]
    scenario = build_scenario(settings, seed, min(limits, default=None))
    plant = scenario.plants[0]
    nx = len(measured_states(settings, plant))
    if (model.nx, model.nu) != (nx, plant.nu) or not math.isclose(model.dt, plant.dt):
        raise SackError(
            f"the model has {model.nx} states, {model.nu} inputs and dt {model.dt}, "
            f"but {case.platform} has {nx}, {plant.nu} and {plant.dt}"
        )
    resolved = resolve_options(settings, variant, config.tuned_options(case.platform, controller)) | dict(options or {})
    pilots = [build_pilot(scenario, agent, variant, model, resolved) for agent in range(len(scenario.plants))]

    def was_unsafe(states: list[Array]) -> bool:
        return any((each.clearance < 0).any() for each in _places(scenario, states))

    try:
        logs, diverged = close_loop(scenario, pilots, model.state_scale, stride, was_unsafe if until_unsafe else None)
        return Outcome(scenario, pilots, resolved, logs, diverged)
    finally:
        for each in scenario.plants:
            each.end_run()


def run_case(
    config: Config,
    experiment: str,
    case: str,
    controller: str,
    seed: int,
    model: KoopmanModel,
    options: Mapping[str, Any] | None = None,
    *,
    until_unsafe: bool = False,
    thin: bool = True,
) -> Run:
    """Run one controller on one case with one seed. `options` lie over the controller's own.

    until_unsafe: stop soon after the first unsafe step. Such a run is not completed, and has no tracking error.
    thin: keep only the steps of the experiment's stride.
    """
    spec, chosen = config.experiment(experiment), config.case(experiment, case)
    limits: dict[str, Any] = {"max_steps": spec.max_steps, "stride": spec.stride, "until_unsafe": until_unsafe}
    outcome = simulate(config, chosen, controller, seed, model, options=options, **limits)
    traces, diverged = _traces(outcome), outcome.diverged
    horizon = outcome.scenario.settings.mpc.horizon
    regressors = 0 if model.lifted is None else model.lifted_dim + model.nu
    row = {
        "experiment": experiment,
        "case": case,
        "controller": controller,
        "seed": seed,
        "diverged": diverged,
        "platform": chosen.platform,
        "group": chosen.group,
        "extra": controller not in spec.controllers,
        **_conditions(outcome, config.variant(controller).method),
        **metrics.tracking(traces, diverged),
        **metrics.safety(traces, diverged),
        **metrics.prediction(traces, diverged),
        **metrics.margins(traces, outcome.options.get("calibration_window", WARM_UP)),
        **_scores(outcome),
        **metrics.effort(traces, *outcome.scenario.plants[0].input_bounds),
        "failures": sum(int(pilot.controller.failures) for pilot in outcome.pilots),
        **metrics.excitation([each for log in outcome.logs for each in log.gramians], regressors),
        "simulator": simulator_of(outcome.scenario.settings),
        "training_data": training_source(outcome.scenario.settings),
        "settling_before_obstacle": metrics.settling_before_obstacle(traces, outcome.scenario.scene, horizon),
        "stopped": outcome.stopped,
    }
    if outcome.stopped:
        row |= dict.fromkeys(("rmse", "max_error", "end_error", "settling_time"), math.nan) | {"completed": False}
    stride = spec.stride if thin else 1
    row = {key: row[key] for key in RUN_KEY + HEADLINE} | row
    return Run(row, outcome.scenario.scene, [trace.thinned(stride) for trace in traces], stride)


def _conditions(outcome: Outcome, method: str) -> Row:
    """The settings that the studies vary, as columns. A plant's keywords are those at the end of the run."""
    settings, plant = outcome.scenario.settings, outcome.scenario.plants[0]
    in_force = getattr(outcome.pilots[0].controller, "options", None)
    is_paper = method in ("sack", "sack_n")
    return {
        "course": settings.course,
        **{key: getattr(plant, key, math.nan) for key in ("mass_shift", "wind_speed", "resistive_torque", "wheel")},
        "noise": settings.faults.noise,
        "delay": settings.faults.delay,
        "beta": float(getattr(in_force, "exploration_weight", math.nan)) if is_paper else math.nan,
        "input_weight": float(np.mean(settings.mpc.input_weights)),
        "input_cost": getattr(in_force, "input_cost", math.nan),
        "dt": plant.dt,
        "steps": len(outcome.logs[0].steps),
        "path_length": float(arc_length(outcome.scenario.scene.paths[0])[-1]),
    }


def _scores(outcome: Outcome) -> Row:
    """How many of the conformal margin's own scores were judged after warm-up, and how many its quantile covered."""
    margins = [
        each.controller.parts.learner.margin for each in outcome.pilots if isinstance(each.controller, Controller)
    ]
    memories = [margin.memory for margin in margins if isinstance(margin, ConformalMargin)]
    return {name: sum(getattr(memory, name) for memory in memories) for name in ("scores_judged", "scores_covered")}


class _Place(NamedTuple):
    """Where an agent was at each step, and how far that was from being unsafe."""

    positions: Array
    footprint: Array
    heights: Array | None
    clearance: Array


def _places(scenario: Scenario, states: list[Array]) -> list[_Place]:
    scene, places = scenario.scene, []
    positions = [plant.positions(own) for plant, own in zip(scenario.plants, states, strict=True)]
    apart = metrics.separations(positions) - (scene.separation or 0.0)
    for agent, (plant, own) in enumerate(zip(scenario.plants, states, strict=True)):
        footprint, heights = plant.footprints(own), None
        clearance = np.minimum(metrics.clearance(scene, footprint), apart[agent])
        if scene.floor is not None and scene.ceiling is not None:
            heights = evaluate_points(plant.heights, own)[:, :, 0]
            clearance = np.minimum(clearance, metrics.headroom(scene.floor, scene.ceiling, heights))
        places.append(_Place(positions[agent], footprint, heights, clearance))
    return places


def _traces(outcome: Outcome) -> list[Trace]:
    scenario, logs = outcome.scenario, outcome.logs
    scene, count, traces = scenario.scene, len(logs[0].steps), []
    places = _places(scenario, [log.states[:count] for log in logs])
    for agent, (plant, log) in enumerate(zip(scenario.plants, logs, strict=True)):
        positions, footprint, heights, clearance = places[agent]
        answers = {name: [getattr(step, name) for step in log.steps] for name in ("margin", "residual", "slack")}
        traces.append(
            Trace(
                time=np.arange(count, dtype=float) * plant.dt,
                states=log.states[:count],
                positions=positions,
                reference=scene.paths[agent][:count],
                inputs=log.inputs[:count],
                clearance=np.where(clearance == np.inf, np.nan, clearance),
                e_dyn=log.e_dyn[:count],
                **{name: np.array(values, dtype=float) for name, values in answers.items()},
                status=np.array([str(step.status) for step in log.steps]),
                footprint=footprint if footprint.shape[1] > 1 else None,
                heights=heights,
            )
        )
    return traces
