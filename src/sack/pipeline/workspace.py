"""Before a run: keep other runs out of its folder, tidy up after one that was killed, and check the request."""

import difflib
import errno
import fcntl
import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import NoReturn

from sack.core.errors import SackError
from sack.pipeline.environment import can_write

__all__ = ["check_folders", "lock_folder", "refuse_taken_names", "refuse_target", "remove_partial_files"]


def check_folders(folders: Iterable[Path]) -> None:
    """Refuse a folder that cannot be written or made."""
    for folder in folders:
        for each in (folder, *folder.parents):
            if each.is_symlink() and not each.exists():
                raise SackError(f"{each} is a link to {each.readlink()}, which is gone: make that, or delete the link")
        if not can_write(folder):
            raise SackError(f"cannot write in {folder.absolute()}: choose another folder with --out")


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
    for path in [path for folder in folders for path in folder.rglob(".*.part*")]:
        if re.fullmatch(r"\.[0-9a-f]{32}\.part(\.\w+)?", path.name):
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)


def refuse_taken_names(experiments: Iterable[str], rules: Iterable[str]) -> None:
    if taken := sorted(set(experiments) & set(rules)):
        raise SackError(f"an experiment cannot be named {taken[0]}, which is one of the pipeline's rules: rename it")


def refuse_target(name: str, targets: Iterable[str]) -> NoReturn:
    nearest = difflib.get_close_matches(name.lower(), list(targets), n=3, cutoff=0.5)
    guess = f" Did you mean {' or '.join(nearest)}?" if nearest else ""
    raise SackError(f"there is no target named {name}.{guess} --list-target-rules lists them all")
