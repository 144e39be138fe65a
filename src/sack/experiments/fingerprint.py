"""Telling whether a stored model is still the one that a platform would train."""

import hashlib
from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.dependencies import platform_code
from sack.experiments.origins import committed_logs


def fingerprint(config: Config, platform: str) -> str:
    """A hash of all that a model depends on: settings, code, packages' versions, and any logs' sizes and times."""
    code = platform_code(config, [platform], "experiments.collection", "experiments.training")
    digest = hashlib.sha256(repr((config.model_digest(platform), code.packages)).encode())
    for source in [*code.files, *committed_logs(config.platform(platform))]:
        digest.update(source.read_bytes())
    if (logs := config.platform(platform).training.logs) is not None:
        for path in sorted(path for path in [logs.expanduser(), *logs.expanduser().rglob("*")] if path.is_file()):
            digest.update(ascii((path, path.stat().st_size, path.stat().st_mtime_ns)).encode())
    return digest.hexdigest()[:16]


def fingerprint_file(config: Config, platform: str) -> Path:
    return config.model_file(platform).with_suffix(".fingerprint")
