"""Build a named controller for one agent of a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sack.config.schema import BASELINE_METHODS, Settings, Variant
from sack.control import Controller, Corridor, Obstacle
from sack.control.known import KnownDynamics
from sack.control.options import unused_options
from sack.control.presets import PRESETS
from sack.core.errors import SackError
from sack.experiments.scenario import Scenario
from sack.experiments.sensors import measured_states, of_measured
from sack.model.koopman import KoopmanModel

ARGUMENTS = ("self", "name", "model", "preset", "law", "predictor", "costs", "limits", "nominal_dynamics")


@dataclass(frozen=True)
class Pilot:
    """An agent's controller, and the moving obstacle that stands for each other agent, by that agent's number."""

    controller: Any
    others: dict[int, Any]


def without_unused(options: Mapping[str, Any], settings: Settings, variant: Variant) -> dict[str, Any]:
    """Drop what a preset has no use for, of the options that a platform shares among its controllers.

    One that was set for this very controller or run stays, so that the controller warns of it.
    """
    if variant.method not in PRESETS:
        return dict(options)
    unused = unused_options(PRESETS[variant.method].options(options)).keys() - {*variant.options, *settings.options}
    return {name: value for name, value in options.items() if name not in unused}


def build_pilot(
    scenario: Scenario, agent: int, variant: Variant, model: KoopmanModel, options: Mapping[str, Any]
) -> Pilot:
    """Every controller gets the same model, cost, horizon and limits. Only the oracle sees the true plant."""
    plant, scene, mpc = scenario.plants[agent], scenario.scene, scenario.settings.mpc
    seen = partial(of_measured, measured=measured_states(scenario.settings, plant), nx=plant.nx)
    if scenario.settings.model.measured and (variant.method in ("oracle", "gmpc") or len(scenario.plants) > 1):
        raise SackError("model.measured is for a single robot, under a controller that does not use its equations")
    barriers: list[Any] = []
    others = {}
    reference_is_safe = not len(scene.radii) and scene.separation is None
    if variant.barrier == "always" or (variant.barrier == "among_obstacles" and not reference_is_safe):
        for center, radius in zip(scene.obstacles, scene.radii, strict=True):
            barriers.append(Obstacle(center, radius, position=seen(plant.footprint)))
        if scene.corridor is not None and scene.half_width:
            barriers.append(Corridor(scene.corridor, scene.half_width, position=seen(plant.footprint)))
        if scene.floor is not None and scene.ceiling is not None:  # A corridor in one dimension, about one height.
            middle, half = (scene.ceiling + scene.floor) / 2, (scene.ceiling - scene.floor) / 2
            barriers.append(Corridor([[middle], [middle]], half, position=seen(plant.heights)))
        for other, path in enumerate(scene.paths):
            if other != agent and scene.separation:
                others[other] = Obstacle(path[0], scene.separation, position=plant.position, moving=True)
    shared: dict[str, Any] = {
        "horizon": mpc.horizon,
        "state_weights": mpc.state_weights,
        "input_weights": np.full(plant.nu, mpc.input_weights) if np.isscalar(mpc.input_weights) else mpc.input_weights,
        "input_bounds": plant.input_bounds,
        "barriers": [*barriers, *others.values()],
    }
    for key in options:
        if key in (*shared, *ARGUMENTS):
            raise SackError(f"{key!r} is not a controller option: set the horizon and the weights under `mpc`")
    if variant.method in BASELINE_METHODS:
        from sack.baselines import make_baseline

        physics = plant.nominal_dynamics() if variant.method == "gmpc" else None
        return Pilot(make_baseline(variant.method, model, **shared, nominal_dynamics=physics, **options), others)
    if variant.method == "oracle":
        return Pilot(Controller(model, **shared, predictor=KnownDynamics(plant.linearise), **options), others)
    options = without_unused(options, scenario.settings, variant)
    return Pilot(Controller(model, **shared, preset=variant.method, **options), others)
