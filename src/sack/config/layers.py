"""Gather the config's files into one document, later layers over earlier ones."""

from collections.abc import Iterable
from pathlib import Path

from sack.config.documents import Document, as_mapping, lookup, merge, nest, read_document
from sack.config.resources import config_folder
from sack.core.errors import SackError
from sack.storage.files import PathLike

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
    for table in ("controllers", "tuned"):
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
    document = merge(document, changes, {"quick": quick, "run": run, "include": included})
    for table in _TABLES:
        as_mapping(document[table], table)

    # An override of what a model is trained on changes the platforms, so that the model follows it.
    training: Document = {key: run[key] for key in ("training", "model") if key in run}
    training |= nest({key: lookup(run, key) for key in ("plant.name", "plant.dt") if lookup(run, key) is not None})
    platforms, tuned = document["platforms"], document["tuned"]
    resolved = {}
    for name in platforms:
        lineage = _lineage(platforms, name)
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


def _lineage(platforms: Document, name: str) -> list[str]:
    """A platform and those that it `extends`, the oldest first."""
    lineage = [name]
    while (parent := as_mapping(platforms[lineage[0]], f"platforms.{lineage[0]}").get("extends")) is not None:
        if parent in lineage or not isinstance(parent, str) or parent not in platforms:
            choices = ", ".join(other for other in platforms if other not in lineage)
            raise SackError(f"platforms.{lineage[0]}.extends: {parent!r} is not valid; choose from {choices}")
        lineage.insert(0, parent)
    return lineage
