"""What a set of results came from: the commit, the config, the packages, the CPU, the seeds and the inputs."""

import hashlib
import json
import os
import platform
import subprocess
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

from sack.config.resolved import Config
from sack.config.resources import project_root
from sack.core.errors import SackError
from sack.storage.files import PathLike, write_text

__all__ = ["cpu_name", "read_provenance", "write_provenance"]

FORMAT = 1


def write_provenance(config: Config, path: PathLike, inputs: Iterable[Path]) -> None:
    """Write the record as JSON. It is meant to be shared, so it holds no absolute path, user name or host name."""
    commit = _commit()
    record = {
        "format": FORMAT,
        "commit": commit and commit.removesuffix("-dirty"),
        "modified": commit and commit.endswith("-dirty"),
        "quick": config.quick,
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        "cpu": cpu_name(),
        "cores": len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count(),
        "packages": dict(sorted((str(each.name).lower(), each.version) for each in metadata.distributions())),
        "seeds": {
            name: sorted({seed for who in config.controllers_of(name) for seed in config.seeds_of(name, who)})
            for name in config.default_experiments
        },
        "checksums": _checksums([*config.files, *inputs]),
        "config": _portable(config.model_dump(mode="json")),
    }
    write_text(path, json.dumps(record, indent=1) + "\n")


def read_provenance(path: PathLike) -> dict[str, Any]:
    try:
        record = json.loads(Path(path).read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise SackError(f"cannot read provenance from {path}: {error}") from error
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise SackError(f"{path} is not a provenance record of format {FORMAT}")
    return record


def cpu_name() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text(errors="replace").splitlines() if info.is_file() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor() or platform.machine()


def _commit() -> str | None:
    """The commit's hash, with "-dirty" if tracked files differ from it. A wheel records the one it was built from."""
    root = project_root()
    if (root / "COMMIT").is_file():
        return (root / "COMMIT").read_text(encoding="ascii").strip()
    if not (root / ".git").exists():
        return None
    describe = ["git", "describe", "--always", "--abbrev=40", "--exclude=*", "--dirty"]
    try:
        return subprocess.run(describe, cwd=root, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def _checksums(files: Iterable[Path]) -> dict[str, str]:
    checksums: dict[str, str] = {}
    for file in sorted({file.absolute() for file in files}):
        name = _short(file)
        while name in checksums:  # Two outside files whose paths end alike.
            name += "'"
        with file.open("rb") as stream:
            checksums[name] = hashlib.file_digest(stream, "sha256").hexdigest()
    return dict(sorted(checksums.items()))


def _short(path: Path, parts: int = 2) -> str:
    """A path relative to the working folder or the project; of any other, the last `parts`."""
    for root in sorted((Path.cwd(), project_root()), key=lambda root: -len(root.parts)):
        if path.is_relative_to(root):
            return path.relative_to(root).as_posix()
    return "/".join(["...", *path.parts[1:][-parts:]])


def _portable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _portable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_portable(item) for item in value]
    return _short(Path(value), 1) if isinstance(value, str) and os.path.isabs(value) else value
