"""The exact packages that make up Gazebo, and where they are installed. The workflow imports this module."""

import csv
import hashlib
import os
from pathlib import Path
from typing import NamedTuple

LOCK = Path(__file__).with_name("linux-64.lock")  # scripts/lock_gazebo.py writes it.


class Package(NamedTuple):
    """One conda-forge package. `suffix` ends its file's name, and `size` is that file's, in bytes."""

    name: str
    version: str
    build: str
    subdir: str
    suffix: str
    size: int
    sha256: str

    @property
    def file_name(self) -> str:
        return f"{self.name}-{self.version}-{self.build}{self.suffix}"


def locked_packages() -> list[Package]:
    with LOCK.open(encoding="utf-8", newline="") as file:
        _header, *rows = csv.reader(file)
    return [
        Package(name, version, build, subdir, suffix, int(size), sha256)
        for name, version, build, subdir, suffix, size, sha256 in rows
    ]


def versions() -> dict[str, str]:
    """Those of Gazebo and of its physics engine."""
    locked = {package.name: package.version for package in locked_packages()}
    return {"gz-sim": locked["libgz-sim"], "gz-physics": locked["libgz-physics"], "DART": locked["dartsim-cpp"]}


def lock_digest() -> str:
    return hashlib.sha256(LOCK.read_bytes()).hexdigest()[:12]


def folder() -> Path:
    """All that the installer writes is in here. Another lock has another folder."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sack"
    return Path(os.environ.get("SACK_GAZEBO_DIR") or cache).expanduser().absolute() / f"gazebo-{lock_digest()}"


def prefix() -> Path:
    return folder() / "prefix"


def finished_mark() -> Path:
    """The file that the installer writes last."""
    return prefix() / ".installed"


def is_installed() -> bool:
    return finished_mark().is_file()
