"""What the user asked of the pipeline, passed from the command to Snakemake and on to each job.

It travels as JSON in an environment variable. So it never passes through a shell, and Snakemake does not take a
changed override for a change to every rule: each rule has a digest of the settings that it reads.
"""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from sack.config.documents import Document, lookup, merge, nest, parse_overrides
from sack.config.resolved import Config, load_config
from sack.core.errors import SackError
from sack.pipeline.paths import replayed_logs

__all__ = ["Request"]

VARIABLE = "SACK_PIPELINE_REQUEST"


@dataclass(frozen=True)
class Request:
    """The arguments of `load_config`."""

    folder: str | None = None
    quick: bool = False
    overrides: Document = field(default_factory=dict)

    @classmethod
    def from_command(cls, folder: Path | None, quick: bool, overrides: Iterable[str]) -> Self:
        """Check a command's arguments. Input paths become absolute, because the pipeline runs in the output folder."""
        changes = parse_overrides(overrides)
        quick = _flag(changes.pop("quick", quick))
        config = load_config(folder, quick, changes)
        logs = {f"platforms.{name}.training.logs": each.training.logs for name, each in config.platforms.items()}
        logs |= {"replay.logs": replayed_logs(config), "training.logs": lookup(changes, "training.logs")}
        paths: Document = {key: _absolute(path) for key, path in logs.items() if path}
        paths["include"] = [_absolute(path) for path in config.include]
        return cls(_absolute(folder) if folder else None, quick, merge(changes, nest(paths)))

    @classmethod
    def current(cls, snakemake_config: Mapping[str, Any] | None = None) -> Self:
        """The exported request, under whatever Snakemake got from --config or --configfile."""
        exported = cls(**json.loads(os.environ.get(VARIABLE, "{}")))
        changes = parse_overrides(snakemake_config or {})
        quick = _flag(changes.pop("quick", exported.quick))
        return cls(exported.folder, quick, merge(exported.overrides, changes))

    def export(self) -> None:
        os.environ[VARIABLE] = json.dumps(asdict(self), default=str)

    def load(self) -> Config:
        return load_config(self.folder, self.quick, self.overrides)


def _absolute(path: Path | str) -> str:
    return os.path.abspath(Path(path).expanduser())


def _flag(value: Any) -> bool:
    if value not in (True, False):
        raise SackError(f"quick must be true or false, not {value!r}")
    return bool(value)
