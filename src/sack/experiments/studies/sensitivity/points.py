"""The sample of the omitted settings, and what each setting changes in the config."""

from functools import cache

import numpy as np
from scipy.stats import qmc

from sack.config.documents import Document, merge
from sack.config.resolved import Config
from sack.config.schema import Course, Settings
from sack.core.errors import SackError
from sack.experiments.metrics import distance_to_polyline
from sack.experiments.scenario import build_scenario
from sack.experiments.studies.sensitivity.layout import Values, model_overlay, study_of
from sack.experiments.studies.sensitivity.limits import is_within_limits

WITH_SLACK = ("sack", "nk", "nak", "gmpc")
HALF_LIFE = "paper.exploration_half_life"
SLOWER = 0.98  # The factor by which a speed that the limits forbid is lowered.


def values_at(config: Config, robot: str, point: int) -> Values:
    """The robot's settings at one point of a scrambled Sobol sequence. A larger sample has the same points."""
    study = study_of(config)
    shares = qmc.Sobol(len(study.settings), seed=study.first_seed).random_base2(point.bit_length())[point]
    share_of, settings = dict(zip(study.settings, shares, strict=True)), study.settings_of(robot)
    if "speed" in settings and not settings["speed"].choices:
        settings["speed"] = settings["speed"].model_copy(update={"high": fastest(config, robot)})
    return {name: each.value(float(share_of[name])) for name, each in settings.items()}


def fastest(config: Config, robot: str) -> float:
    """The top of the range of speeds, lowered until the robot's input limits allow each of its references."""
    speed, experiments = study_of(config).settings["speed"], study_of(config).robots[robot].runs
    courses = {case.settings.course: case.settings for name in experiments for case in config.cases(name)}
    return min(_fastest_on(settings.model_dump_json(), speed.low, speed.high) for settings in courses.values())


@cache
def _fastest_on(settings_json: str, low: float, high: float) -> float:
    settings = Settings.model_validate_json(settings_json)
    name, speed = str(settings.course), high
    while speed > low:
        course = settings.courses[name].model_copy(update=_pace(settings.courses[name], speed))
        if is_within_limits(settings.model_copy(update={"courses": {name: course}})):
            return speed
        speed *= SLOWER
    raise SackError(f"even at {low:g} times its speed, the course {name} asks for more input than the robot has")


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
    overlay = {"platforms": {robot: platform}, "tuned": {robot: slack}}
    return merge(model_overlay(config, robot, values), overlay, _exploration(config, robot, factors))


def _exploration(config: Config, robot: str, values: dict[str, float]) -> Document:
    """The half-life is set only in the experiments in which beta decays."""
    paper = {"exploration_epsilon": values["epsilon"]} if "epsilon" in values else {}
    paper |= {"sqp_iterations": round(values["sqp_iterations"])} if "sqp_iterations" in values else {}
    decaying = [name for name in study_of(config).robots[robot].runs if HALF_LIFE in config.experiment(name).set]
    experiments = {name: {"set": {HALF_LIFE: values["half_life"]}} for name in decaying if "half_life" in values}
    return {"platforms": {robot: {"paper": paper}}, "experiments": experiments}


def _course(settings: Settings, name: str, speed: float, radius: float, room: float) -> Document:
    course: Course = settings.courses[name]
    changes = _pace(course, speed)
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


def _pace(course: Course, speed: float) -> Document:
    changes: Document = {"ease": _rounded(course.ease / speed)}
    if course.duration:
        changes["duration"] = _rounded(course.duration / speed)
    if course.speed:
        changes["speed"] = _rounded(course.speed * speed)
    return changes


def _half_width_of_reference(settings: Settings, course: str) -> float:
    """How much of a corridor the footprint takes up on the reference itself. The rest is the room."""
    scenario = build_scenario(settings.model_copy(update={"course": course}), seed=0)
    footprints = scenario.plants[0].footprints(scenario.references[0][: scenario.steps])
    assert scenario.scene.corridor is not None
    return float(distance_to_polyline(footprints, scenario.scene.corridor).max())


def _rounded(value: float | np.ndarray) -> float:
    return float(f"{float(value):.4g}")
