"""Before a run: keep other runs out of its folder, tidy up after one that was killed, and check its names."""

import errno
import fcntl
import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from sack.core.errors import SackError

__all__ = ["lock_folder", "refuse_taken_names", "remove_partial_files"]


def lock_folder(folder: Path) -> int:
    """Lock `folder` until this process ends, and return the lock's file descriptor.

    Snakemake's own lock is a file that outlives a killed run. The operating system releases this one.
    """
    path = folder / ".snakemake" / "sack.lock"
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):  # Any other error is a file system that has no locks.
            os.close(descriptor)
            raise SackError(f"another run is working in {folder.resolve()}: wait for it, or stop it") from error
    return descriptor


def remove_partial_files(folders: Iterable[Path]) -> None:
    """Delete what an atomic write leaves when it is killed. Call it only while holding the lock."""
    for path in [path for folder in folders for path in folder.rglob(".*part*")]:
        if re.fullmatch(r"\.[0-9a-f]{32}\.part(\.\w+)?|\.part\w{8}", path.name):  # a file's, or a bag's
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)


def refuse_taken_names(experiments: Iterable[str], rules: Iterable[str]) -> None:
    if taken := sorted(set(experiments) & set(rules)):
        raise SackError(f"an experiment cannot be named {taken[0]}, which is one of the pipeline's rules: rename it")
