"""Stamps: what made each result. The stamp of FOLDER/NAME is FOLDER/stamps/NAME.json, so it travels with the result.

A stamp holds no absolute path and no date. docs/formats.md has its format.
"""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from sack.config.resolved import Config
from sack.core.errors import SackError
from sack.storage.files import write_text

__all__ = ["Recipe", "Record", "Stamp", "checksum", "files_in", "read_stamp", "stamp_file", "write_stamp"]

STAMPS = "stamps"
SHORT = 12  # The hexadecimal digits that are kept of each digest in a record.
TEXT = (".py", ".csv", ".md", ".tex", ".yaml", ".json", ".html", ".css", ".ipynb", ".lock")
FOLDERS = ("results", "figures", "data")


class Recipe(BaseModel, frozen=True):
    """Digests of the code that a job runs, of the settings that it reads, and of its packages' versions."""

    code: str
    settings: str
    packages: str


class Record(Recipe, frozen=True):
    """A job as it ran: its recipe, and a digest of each input's contents."""

    inputs: list[str]


class Stamp(BaseModel, frozen=True):
    """`jobs` has the job that made the result and every job before it, each under the label of its first output.

    It is empty for a committed result whose making is not on record.
    """

    format: Literal[1] = 1
    label: str
    sha256: str
    reading: str
    quick: bool
    jobs: dict[str, Record]


def stamp_file(result: Path) -> Path:
    return result.parent / STAMPS / f"{result.name}.json"


def stamped_in(folder: Path) -> list[Path]:
    """The results that have a stamp directly in this folder, whether or not they are still there."""
    return sorted(folder / stamp.stem for stamp in (folder / STAMPS).glob("[!.]*.json"))


def read_stamp(result: Path) -> Stamp | None:
    """None if the result has no stamp."""
    path = stamp_file(result)
    try:
        return Stamp.model_validate_json(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise SackError(f"cannot read {path}: {error.strerror}") from error
    except ValidationError as error:
        raise SackError(f"{path} is damaged, or a newer release wrote it: it is not a stamp of format 1") from error


def write_stamp(result: Path, stamp: Stamp) -> None:
    """Each job gets one line, so that the difference between two stamps can be read."""
    head = json.dumps(stamp.model_dump(exclude={"jobs"})).removesuffix("}")
    jobs = [f"\n {json.dumps(name)}: {record.model_dump_json()}" for name, record in sorted(stamp.jobs.items())]
    write_text(stamp_file(result), f'{head}, "jobs": {{{",".join(jobs)}\n}}}}\n')


def label_of(config: Config, path: Path) -> str | None:
    """A result's path as it would be under the usual names of the three folders. None if it is in none of them."""
    for name in sorted(FOLDERS, key=lambda name: -len(getattr(config, name).parts)):
        if path.is_relative_to(folder := getattr(config, name)):
            return f"{name}/{path.relative_to(folder).as_posix()}"
    return None


def path_of(config: Config, label: str) -> Path:
    folder, _, rest = label.partition("/")
    return (getattr(config, folder) if folder in FOLDERS else Path(folder)) / rest


def checksum(path: Path) -> str:
    """The SHA-256 of a file, or of the names and checksums of a folder's files. Line ends in text do not count."""
    if path.is_dir():
        return combined(f"{file.relative_to(path).as_posix()} {checksum(file)}" for file in files_in(path))
    try:
        with path.open("rb") as file:
            if path.suffix not in TEXT:
                return hashlib.file_digest(file, "sha256").hexdigest()
            digest = hashlib.sha256()
            while block := file.read(2**20) + file.readline():
                digest.update(block.replace(b"\r\n", b"\n"))
            return digest.hexdigest()
    except OSError as error:
        raise SackError(f"cannot read {path}: {error.strerror}") from error


def combined(lines: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(lines).encode(errors="surrogateescape")).hexdigest()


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
