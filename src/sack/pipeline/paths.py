"""The pipeline's own files, and the user's logs that it reads."""

import os
from pathlib import Path

from sack.config.resolved import Config
from sack.config.schema import Settings
from sack.experiments.gazebo_record import committed_folder
from sack.experiments.origins import committed_logs
from sack.experiments.studies.authors.layout import archives_of, manifest_file

__all__ = ["benchmark_file", "log_file", "provenance_file", "replayed_logs", "training_logs"]


def log_file(config: Config, name: str) -> Path:
    return config.results / "logs" / f"{name}.log"


def benchmark_file(config: Config, name: str) -> Path:
    return config.results / "benchmarks" / f"{name}.tsv"


def provenance_file(config: Config) -> Path:
    return config.results / "provenance.json"


def replayed_logs(config: Config) -> Path | None:
    """The folder that the replay reads beside the simulated bags."""
    named = config.replay.logs or os.environ.get("SACK_LOGS")
    return Path(named).expanduser() if named else None


def training_logs(settings: Settings) -> list[Path]:
    """The user's logs that a platform trains on, the project's from Gazebo, or the manifest of the authors' file."""
    if archives_of(settings):
        return [manifest_file()]
    if settings.training.logs is not None:
        return [settings.training.logs.expanduser()]
    return [committed_folder()] if committed_logs(settings) else []
