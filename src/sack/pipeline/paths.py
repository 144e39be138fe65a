"""The pipeline's own files, and the user's logs that it reads."""

import os
from pathlib import Path

from sack.config.resolved import Config
from sack.core.errors import SackError

__all__ = ["benchmark_file", "files_in", "log_file", "provenance_file", "replayed_logs"]


def log_file(config: Config, name: str) -> Path:
    return config.results / "logs" / f"{name}.log"


def benchmark_file(config: Config, name: str) -> Path:
    return config.results / "benchmarks" / f"{name}.tsv"


def provenance_file(config: Config) -> Path:
    return config.results / "provenance.json"


def replayed_logs(config: Config) -> Path | None:
    """The folder that the replay reads beside the simulated bags."""
    named = config.replay.logs or os.environ.get("SACK_LOGS")
    return Path(named) if named else None


def files_in(folder: Path | None) -> list[Path]:
    """Every file in or below `folder`, hidden ones aside. A file gives itself, and None gives nothing."""
    if folder is None:
        return []
    folder = folder.expanduser()
    if not folder.exists():
        raise SackError(f"{folder} does not exist")
    if not folder.is_dir():
        return [folder]
    files, seen = [], set()
    for here, children, names in os.walk(folder, followlinks=True):
        seen.add(os.path.realpath(here))
        children[:] = [name for name in children if name[0] != "." and os.path.realpath(Path(here, name)) not in seen]
        files += [Path(here, name) for name in names if name[0] != "." and Path(here, name).is_file()]
    return sorted(files)
