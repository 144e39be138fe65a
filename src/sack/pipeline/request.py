"""What the user asked of the pipeline. It goes to Snakemake as `--config`, and on to each job in the environment."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from sack.config.documents import Document, lookup, merge, nest, parse_overrides, read_document
from sack.config.resolved import Config, load_config
from sack.config.resources import config_folder
from sack.core.errors import SackError
from sack.experiments.stamps import FOLDERS
from sack.pipeline.paths import replayed_logs

__all__ = ["Request", "config_file"]

VARIABLE = "SACK_PIPELINE_REQUEST"
FOLDER_KEY = "config_folder"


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
        paths |= {"include": [_absolute(path) for path in config.include]} if config.include else {}
        return cls(_absolute(folder) if folder else None, quick, merge(changes, nest(paths)))

    def as_snakemake_config(self) -> list[str]:
        """The words that follow `--config`. Without the spaces, Snakemake would strip the quotes from a text."""
        values = self.overrides | ({"quick": True} if self.quick else {})
        values |= {FOLDER_KEY: self.folder} if self.folder else {}
        return [f"{key}= {json.dumps(value, default=str, ensure_ascii=False)} " for key, value in values.items()]

    @classmethod
    def from_snakemake(cls, config: Mapping[str, Any], command_line: Mapping[str, Any]) -> Self:
        """`config` is Snakemake's: config.yaml, under any `--configfile`, under `command_line`.

        A config file describes the full run. What it only repeats from config.yaml overrides nothing, and a quick run
        goes into quick/ within the folders that it names.
        """
        usual = parse_overrides(read_document(config_file(config)))
        changes, typed = _differences(parse_overrides(config), usual), parse_overrides(command_line)
        if _flag(changes.get("quick", False)):
            changes |= {key: str(Path(str(changes[key]), "quick")) for key in FOLDERS if key in changes}
        changes = merge(changes, typed)
        folder, quick = changes.pop(FOLDER_KEY, None), _flag(changes.pop("quick", False))
        return cls(_absolute(str(folder)) if folder else None, quick, changes)

    @classmethod
    def exported(cls) -> Self:
        return cls(**json.loads(os.environ.get(VARIABLE, "{}")))

    def export(self) -> None:
        os.environ[VARIABLE] = json.dumps(asdict(self), default=str)

    def load(self) -> Config:
        return load_config(self.folder, self.quick, self.overrides)


def config_file(config: Mapping[str, Any]) -> Path:
    """The config.yaml that Snakemake's `config` asks for. A fault in it is refused here, with its line."""
    path = Path(_absolute(str(config[FOLDER_KEY])) if config.get(FOLDER_KEY) else config_folder(), "config.yaml")
    read_document(path)
    return path


def _differences(document: Document, usual: Document) -> Document:
    changed = {key: value for key, value in document.items() if key not in usual or value != usual[key]}
    return {
        key: _differences(value, usual[key]) if isinstance(value, dict) and isinstance(usual.get(key), dict) else value
        for key, value in changed.items()
    }


def _absolute(path: Path | str) -> str:
    return os.path.abspath(Path(path).expanduser())


def _flag(value: Any) -> bool:
    if value not in (True, False):
        raise SackError(f"quick must be true or false, not {value!r}")
    return bool(value)
