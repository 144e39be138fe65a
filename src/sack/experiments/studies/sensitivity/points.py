"""The sample of the omitted settings, and what each setting changes in the config."""

import numpy as np
from scipy.stats import qmc

from sack.config.documents import Document, merge
from sack.config.resolved import Config
from sack.config.schema import Course, Settings
from sack.config.sensitivity import Sensitivity
from sack.experiments.metrics import distance_to_polyline
from sack.experiments.scenario import build_scenario
from sack.experiments.studies.sensitivity.layout import Values, model_overlay

WITH_SLACK = ("sack", "nk", "nak", "gmpc")


def values_at(study: Sensitivity, robot: str, point: int) -> Values:
    """The robot's settings at one point of a scrambled Sobol sequence. A larger sample has the same points."""
    shares = qmc.Sobol(len(study.settings), seed=study.first_seed).random_base2(point.bit_length())[point]
    values = {
        name: each.value(float(share)) for (name, each), share in zip(study.settings.items(), shares, strict=True)
    }
    return {name: values[name] for name in study.settings_of(robot)}


def overlay_at(config: Config, robot: str, values: Values) -> Document:
    """The config keys that give these values. A setting that has none stays as in the reference."""
    settings = config.platform(robot)
    factors: dict[str, float] = {name: value for name, value in values.items() if not isinstance(value, str)}

    def factor(name: str) -> float:
        return factors.get(name, 1.0)

    # Q is scaled against beta, and R against Q.
    state_weights = factor("cost_scale") * np.array(settings.mpc.state_weights)
    input_weights = factor("cost_scale") / factor("weight_ratio") * np.array(settings.mpc.input_weights)
    if values.get("rate_weights") == "equal":  # The state is the positions, and then their rates.
        state_weights = np.tile(state_weights[: len(state_weights) // 2], 2)
    mpc = {
        "horizon": max(round(settings.mpc.horizon * factor("horizon") / factor("time_step")), 1),
        "state_weights": [_rounded(weight) for weight in state_weights],
        "input_weights": [_rounded(weight) for weight in input_weights]
        if input_weights.ndim
        else _rounded(input_weights),
    }
    courses = {
        name: _course(settings, name, factor("speed"), factor("obstacle_radius"), factor("room"))
        for name in settings.courses
    }
    platform = {"mpc": mpc, "faults": {"noise": _rounded(settings.faults.noise * factor("noise"))}, "courses": courses}
    slack = (
        {method: {"slack_weight": values["slack_weight"]} for method in WITH_SLACK} if "slack_weight" in values else {}
    )
    return merge(model_overlay(config, robot, values), {"platforms": {robot: platform}, "tuned": {robot: slack}})


def _course(settings: Settings, name: str, speed: float, radius: float, room: float) -> Document:
    course: Course = settings.courses[name]
    changes: Document = {"ease": _rounded(course.ease / speed)}
    if course.duration:
        changes["duration"] = _rounded(course.duration / speed)
    if course.speed:
        changes["speed"] = _rounded(course.speed * speed)
    if course.obstacles:
        changes["obstacles"] = [
            each.model_dump() | {"radius": _rounded(each.radius * radius)} for each in course.obstacles
        ]
    if course.half_width:
        taken = _half_width_of_reference(settings, name)
        changes["half_width"] = _rounded(taken + room * (course.half_width - taken))
    if course.headroom:
        changes["headroom"] = _rounded(room * course.headroom)
    return changes


def _half_width_of_reference(settings: Settings, course: str) -> float:
    """How much of a corridor the footprint takes up on the reference itself. The rest is the room."""
    scenario = build_scenario(settings.model_copy(update={"course": course}), seed=0)
    footprints = scenario.plants[0].footprints(scenario.references[0][: scenario.steps])
    assert scenario.scene.corridor is not None
    return float(distance_to_polyline(footprints, scenario.scene.corridor).max())


def _rounded(value: float | np.ndarray) -> float:
    return float(f"{float(value):.4g}")
