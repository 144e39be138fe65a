"""The experiment turtlebot_replay: the TurtleBot's model on the simulated deployment's bags, and on any other logs."""

import os
from pathlib import Path
from typing import Any

from sack.config.resolved import Config
from sack.config.resources import project_root
from sack.core.errors import SackError
from sack.experiments.controllers import without_unused
from sack.experiments.options import resolve_options
from sack.experiments.studies.replay import CONTROLLERS, replay
from sack.logs import find_logs, read_log
from sack.logs.bags.storage import bag_files
from sack.logs.download import PublicLog, read_manifest
from sack.model.koopman import KoopmanModel

__all__ = ["log_folder", "replay_rows"]

PLATFORM = "turtlebot"


def log_folder(config: Config) -> Path | None:
    """The folder of logs named by the key replay.logs, or else by the environment variable SACK_LOGS."""
    named = config.replay.logs or os.environ.get("SACK_LOGS")
    return Path(named).expanduser() if named else None


def replay_rows(config: Config, model: KoopmanModel, bags: Path) -> list[dict[str, Any]]:
    """A row for each log, controller and look-ahead. `bags` is the folder of the simulated deployment's."""
    logs = [(path, {"source": "simulated", "log": path.name, "use": "", "credit": ""}) for path in find_logs(bags)]
    if (folder := log_folder(config)) is not None:
        public = read_manifest(project_root() / "data" / "manifest.json")
        logs += [(path, _describe(path, folder, public)) for path in find_logs(folder)]
    rows = []
    for path, labels in logs:
        trajectories = read_log(path, model.dt)
        for controller in CONTROLLERS:
            try:
                result = replay(model, trajectories, controller, options=_options(config, controller), pose=(0, 1, 2))
            except SackError as error:
                raise SackError(f"{path}: {error}") from error
            rows += [labels | result.row(steps + 1) for steps in range(len(result.rmse))]
    return rows


def _options(config: Config, controller: str) -> dict[str, Any]:
    """The settings of the closed-loop experiments."""
    if controller == "unicycle":
        return {}
    settings, variant = config.platform(PLATFORM), config.variant(controller)
    options = resolve_options(settings, variant, config.tuned_options(PLATFORM, controller))
    if controller == "nk":  # It is replayed with the paper's margin.
        options = {"margin": "conformal"} | options
    return without_unused(options, settings, variant)


def _describe(path: Path, folder: Path, public: list[PublicLog]) -> dict[str, str]:
    """A log is called real only if its checksum is that of a public log known to be."""
    name = path.name if path == folder else path.relative_to(folder).as_posix()
    for file in bag_files(path) if path.is_dir() else [path]:
        for log in public:
            if log.matches(file):
                return {"source": log.robot, "log": Path(log.file).parent.name, "use": log.use, "credit": log.credit}
    return {"source": "user", "log": name, "use": "", "credit": ""}
