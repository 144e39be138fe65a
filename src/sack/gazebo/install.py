"""Install the locked packages into a prefix of their own. It takes no conda and no root."""

import asyncio
import fcntl
import os
import platform
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from sack.core.errors import SackError
from sack.gazebo import lock
from sack.storage.files import write_text

CHANNEL = "conda-forge"
MIRROR = "SACK_CONDA_MIRROR"
OLDEST_GLIBC = (2, 17)  # scripts/lock_gazebo.py chooses packages for it.
UNPACKED = 4.5  # Bytes on disk for each that is downloaded.


def why_unsupported() -> str:
    """Why the locked packages cannot run on this machine, or nothing."""
    system, (library, version) = f"{platform.system()} on {platform.machine()}", platform.libc_ver()
    if system != "Linux on x86_64":
        return f"its packages are locked for Linux on x86_64 only, and this is {system}"
    if library != "glibc" or tuple(map(int, version.split(".")[:2])) < OLDEST_GLIBC:
        found = f"{library} {version}".strip() or "another C library"
        return f"its packages need glibc {OLDEST_GLIBC[0]}.{OLDEST_GLIBC[1]} or newer, and this system has {found}"
    return ""


def install() -> None:
    """Do nothing if Gazebo is installed. After an interruption, the packages that had arrived are not fetched again."""
    if reason := why_unsupported():
        raise SackError(f"Gazebo cannot be installed here: {reason}. All other targets work without it")
    if lock.is_installed():
        return
    rattler, folder = _rattler(), lock.folder()
    try:
        with _alone_in(folder):
            if not lock.is_installed():  # Another process may have done it meanwhile.
                _install(rattler, folder)
    except OSError as error:
        raise SackError(
            f"cannot install Gazebo in {folder}: {error.strerror or error}. SACK_GAZEBO_DIR names another place"
        ) from error


def _install(rattler: ModuleType, folder: Path) -> None:
    packages, downloads = lock.locked_packages(), folder / "downloads"
    size, free = sum(package.size for package in packages), shutil.disk_usage(folder).free
    if downloads.exists():
        print("An earlier installation was interrupted. What it fetched is not fetched again.")
    elif free < UNPACKED * size:
        raise OSError(f"it needs {UNPACKED * size / 1e9:.1f} GB, and {free / 1e9:.1f} GB are free")
    source = f"the mirror in {MIRROR}" if os.environ.get(MIRROR) else CHANNEL
    print(
        f"Installing Gazebo into {folder}, once: {len(packages)} packages from {source}, "
        f"{size / 1e6:.0f} MB to download, and up to {UNPACKED * size / 1e9:.1f} GB on disk.",
        flush=True,
    )
    shutil.rmtree(lock.prefix(), ignore_errors=True)  # It is linked again from the downloads, which takes seconds.
    try:
        records = _records(rattler, packages)
        asyncio.run(rattler.install(records, lock.prefix(), downloads, execute_link_scripts=False, show_progress=False))
    except Exception as error:  # rattler's errors share no base class.
        raise SackError(
            f"cannot install Gazebo from {source}: {error}. Run the command again to resume, "
            f"or give the address of a mirror of {CHANNEL} in {MIRROR}"
        ) from error
    write_text(lock.finished_mark(), lock.lock_digest() + "\n")
    shutil.rmtree(downloads, ignore_errors=True)
    print("Gazebo is installed.", flush=True)


def _records(rattler: ModuleType, packages: list[lock.Package]) -> list[Any]:
    """The lock in rattler's terms. It refuses a file whose checksum differs."""
    address = str(rattler.Channel(os.environ.get(MIRROR) or CHANNEL).base_url).rstrip("/")
    records = []
    for each in packages:
        build, checksum = rattler.BuildString(each.build), bytes.fromhex(each.sha256)
        record = rattler.PackageRecord(each.name, each.version, build, 0, each.subdir, sha256=checksum, size=each.size)
        url = f"{address}/{each.subdir}/{each.file_name}"
        records.append(rattler.RepoDataRecord(record, each.file_name, url, address))
    return records


def _rattler() -> ModuleType:
    try:
        import rattler
    except ImportError as error:
        raise SackError('installing Gazebo needs py-rattler: run `pip install "py-rattler>=0.28"`') from error
    return rattler


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Wait for any other installer, since all checkouts share the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "installing").open("a") as file:
        with suppress(OSError):  # Some file systems have no locks.
            fcntl.flock(file, fcntl.LOCK_EX)
        yield
