"""Gather the config's files into one document, later layers over earlier ones."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from sack.config.documents import Document, as_mapping, lookup, merge, nest, read_document
from sack.config.resources import config_folder
from sack.core.errors import SackError
from sack.storage.files import PathLike

REFERENCE = "reference"  # The reading of the paper that the config gives by itself.
_TABLES = ("controllers", "tuned", "platforms", "experiments")


def read_layers(
    folder: PathLike | None, quick: bool, changes: Document, run: Document, include: Iterable[PathLike]
) -> tuple[Document, list[Path]]:
    """The merged document and the files read. `changes` lie over the whole config, and `run` over every case."""
    root = config_folder() if folder is None else Path(folder)
    files: list[Path] = []

    def read(path: Path) -> Document:
        files.append(path)
        return read_document(path)

    document = merge({table: {} for table in _TABLES}, read(root / "config.yaml"))
    for table in ("controllers", "tuned", "sensitivity"):
        if (root / f"{table}.yaml").is_file():
            document = merge(document, {table: read(root / f"{table}.yaml")})
    for path in _yaml_files(root / "platforms"):
        document = merge(document, {"platforms": {path.stem: _anchored(read(path), path)}})

    listed = changes.get("include", document.get("include")) or []
    included = [Path(str(item)) for item in (*(listed if isinstance(listed, list) else [listed]), *include)]
    own = [path for item in included for path in (_yaml_files(item) if item.is_dir() else [item])]
    for path in {path.resolve(): path for path in _yaml_files(root / "experiments") + own}.values():
        document = _with_experiment(document, read(path), path)

    if quick:
        document = merge(document, read(root / "quick.yaml"))
    reading = changes.get("reading", document.get("reading", REFERENCE))
    for path in _reading_files(root, reading):
        document = merge(document, read(path))
    document = merge(document, changes, {"quick": quick, "run": run, "include": included})
    for table in _TABLES:
        as_mapping(document[table], table)
    if reading != REFERENCE:
        document |= {key: Path(str(document.get(key, key)), str(reading)) for key in ("results", "figures", "data")}
    experiments = document["experiments"]
    document["experiments"] = {
        name: merge(*(experiments[ancestor] for ancestor in _lineage(experiments, name, "experiments")))
        for name in experiments
    }

    # An override of what a model is trained on changes the platforms, so that the model follows it.
    training: Document = {key: run[key] for key in ("training", "model") if key in run}
    training |= nest({key: lookup(run, key) for key in ("plant.name", "plant.dt") if lookup(run, key) is not None})
    platforms, tuned = document["platforms"], document["tuned"]
    resolved = {}
    for name in platforms:
        lineage = _lineage(platforms, name, "platforms")
        resolved[name] = merge(*(platforms[ancestor] for ancestor in lineage), training)
        resolved[name].pop("extends", None)
        tuned[name] = merge(*(as_mapping(tuned.get(ancestor, {}), f"tuned.{ancestor}") for ancestor in lineage))
    return document | {"platforms": resolved}, files


def _yaml_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*") if path.suffix.lower() in (".yaml", ".yml"))


def _with_experiment(document: Document, experiment: Document, path: Path) -> Document:
    """Add an experiment under its file's name, with the platforms and controller variants that it defines."""
    if path.stem in as_mapping(document["experiments"], "experiments"):
        raise SackError(f"{path}: there is already an experiment named {path.stem}; rename the file")
    platforms = as_mapping(experiment.pop("platforms", {}), f"{path}: platforms")
    variants = as_mapping(experiment.pop("variants", {}), f"{path}: variants")
    for table, entries in (("platforms", platforms), ("controllers", variants)):
        for name in entries:
            if name in document[table]:
                raise SackError(f"{path}: {name!r} is already one of the {table}; choose another name")
    anchored = {name: _anchored(as_mapping(spec, f"{path}: {name}"), path) for name, spec in platforms.items()}
    return merge(document, {"experiments": {path.stem: experiment}, "platforms": anchored, "controllers": variants})


def _anchored(platform: Document, path: Path) -> Document:
    """Read the file in a plant named "file.py:Class" relative to the YAML file that names it."""
    platform = nest(platform)
    source, _, attribute = str(lookup(platform, "plant.name", "")).rpartition(":")
    if not source.endswith(".py"):
        return platform
    return merge(platform, {"plant": {"name": f"{(path.parent / source).resolve()}:{attribute}"}})


def _reading_files(root: Path, reading: Any) -> list[Path]:
    """What all readings but the reference share, then the reading's own file, then its tuned options if it has any."""
    if reading == REFERENCE:
        return []
    folder = root / "readings"
    names = [path.stem for path in _yaml_files(folder) if path.stem.isidentifier() and path.stem != "common"]
    if reading not in names:
        raise SackError(f"unknown reading {reading!r}; choose from {', '.join([REFERENCE, *names])}")
    paths = (folder / f"{name}.yaml" for name in ("common", reading, f"{reading}.tuned"))
    return [path for path in paths if path.is_file()]


def require_own_search(reading: str, files: Sequence[Path]) -> None:
    """A reading that changes the search's ranges would be judged unfairly with the reference's tuned options."""
    read = {path.name: path for path in _reading_files(files[0].parent, reading)}
    own, tuned = read.get(f"{reading}.yaml"), f"{reading}.tuned.yaml"
    if own is not None and tuned not in read and "search" in read_document(own):
        raise SackError(
            f"the {reading} reading needs its own tuned options: run `./reproduce --reading {reading} search`, "
            f"and copy results/{reading}/search/tuned.yaml to {own.with_name(tuned)}"
        )


def _lineage(table: Document, name: str, kind: str) -> list[str]:
    """A platform or an experiment, and those that it `extends`, the oldest first."""
    lineage = [name]
    while (parent := as_mapping(table[lineage[0]], f"{kind}.{lineage[0]}").get("extends")) is not None:
        if parent in lineage or not isinstance(parent, str) or parent not in table:
            choices = ", ".join(other for other in table if other not in lineage)
            raise SackError(f"{kind}.{lineage[0]}.extends: {parent!r} is not valid; choose from {choices}")
        lineage.insert(0, parent)
    return lineage
