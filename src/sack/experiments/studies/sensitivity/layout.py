"""The study's jobs and files. The workflow imports this module, so it loads no plant or controller."""

import itertools
from pathlib import Path

from sack.config.documents import Document, nest, read_document
from sack.config.resolved import Config, choose
from sack.config.sensitivity import Bridge, Sensitivity, SettingName, Value
from sack.core.errors import SackError

Values = dict[SettingName, Value]
MODEL_SETTINGS: tuple[SettingName, ...] = ("time_step", "training_seed", "gravity")  # These need a model of their own.
TRUE_PLANT = "oracle"
_FR3 = {"compensated": "fr3_compensated", "uncompensated": "fr3"}


def study_of(config: Config) -> Sensitivity:
    if config.sensitivity is None:
        raise SackError("this config folder has no sensitivity.yaml: copy the one that ships with sack")
    return config.sensitivity


def bridge_of(config: Config) -> Bridge:
    if (bridge := study_of(config).bridge) is None:
        raise SackError("this config folder's sensitivity.yaml has no bridge: copy the one that ships with sack")
    return bridge


def sampled_robots(config: Config) -> list[str]:
    """Those whose experiments this reading runs."""
    return [name for name, robot in study_of(config).robots.items() if {*robot.runs} <= {*config.default_experiments}]


def folder(config: Config) -> Path:
    return config.results / "sensitivity"


def points_file(config: Config, robot: str, first: int | str, last: int | str) -> Path:
    """The metrics of every run at the points from `first` to `last`."""
    return folder(config) / "runs" / f"{robot}_{first}_to_{last}.csv"


def points_files(config: Config, robot: str) -> list[Path]:
    study = study_of(config)
    starts = range(0, study.points, study.points_per_job)
    return [points_file(config, robot, start, min(start + study.points_per_job, study.points) - 1) for start in starts]


def further_file(config: Config, robot: str, first: int | str, last: int | str) -> Path:
    """The runs at those of these points that a claim needed, to have enough fair ones."""
    return folder(config) / "further" / f"{robot}_{first}_to_{last}.csv"


def further_files(config: Config, robot: str, before: int | None = None) -> list[Path]:
    study = study_of(config)
    size, end = 2 * study.points_per_job, study.most_points
    starts = range(study.points, end if before is None else before, size)
    return [further_file(config, robot, start, min(start + size, end) - 1) for start in starts]


def step_file(config: Config, step: str) -> Path:
    return folder(config) / "bridge" / f"{step}.csv"


def levels_file(config: Config, job: str) -> Path:
    return folder(config) / "breaking_points" / f"{job}.csv"


def departure_file(config: Config, robot: str, departure: str) -> Path:
    return folder(config) / "departures" / f"{robot}-{departure}.csv"


def verdicts_file(config: Config, robot: str, point: int | str) -> Path:
    """The verdicts at one point, by themselves."""
    return folder(config) / "point" / f"{robot}_{point}.csv"


def model_overlay(config: Config, robot: str, values: Values) -> Document:
    """What these values change of the robot's plant, data and model."""
    platform: Document = {}
    if "time_step" in values:
        platform["plant.dt"] = config.platform(robot).plant.keywords["dt"] * float(values["time_step"])
    if "training_seed" in values:
        platform["training.seed"] = platform["model.seed"] = int(values["training_seed"])
    if "gravity" in values:
        platform["plant.name"] = _FR3[str(values["gravity"])]
    return {"platforms": {robot: nest(platform)}}


def departure_overlay(config: Config, robot: str, departure: str) -> Document:
    return {"platforms": {robot: nest(study_of(config).departures[departure].set)}}


def bridge_overlay(config: Config, name: str) -> Document:
    bridge = bridge_of(config)
    step = choose(bridge.steps, name, "step of the bridge")
    overlay: Document = {"platforms": {bridge.robot: nest(step.set)}}
    if step.tuned_by:
        overlay |= read_document(config.files[0].parent / "readings" / f"{step.tuned_by}.tuned.yaml")
    return overlay


def model_file(config: Config, changed: Config, robot: str) -> Path:
    """Where the robot's model under the `changed` config is kept. If it is no different, it is the pipeline's."""
    digest = changed.model_digest(robot)
    return (
        config.lifted_model_file(robot)
        if digest == config.model_digest(robot)
        else folder(config) / "models" / f"{robot}-{digest}.npz"
    )


def sample_models(config: Config, robot: str) -> dict[Path, Config]:
    """Every model that a point can need, with the config that trains it."""
    settings = {name: each for name, each in study_of(config).settings_of(robot).items() if name in MODEL_SETTINGS}
    choices = itertools.product(*(each.choices for each in settings.values()))
    overlays = [model_overlay(config, robot, dict(zip(settings, values, strict=True))) for values in choices]
    return _models(config, robot, overlays)


def study_models(config: Config, robot: str) -> dict[Path, Config]:
    """Those of the sample, of the departures and of the bridge."""
    study = study_of(config)
    overlays = [departure_overlay(config, robot, name) for name in study.departures]
    if study.bridge is not None and study.bridge.robot == robot:
        overlays += [{"platforms": {robot: nest(step.set)}} for step in study.bridge.steps.values()]
    return sample_models(config, robot) | _models(config, robot, overlays)


def _models(config: Config, robot: str, overlays: list[Document]) -> dict[Path, Config]:
    changed = [config.changed(overlay) for overlay in overlays]
    return {model_file(config, each, robot): each for each in changed}
