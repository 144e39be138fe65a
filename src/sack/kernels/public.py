"""Compiling through numba's public interface alone.

A kernel's machine code includes that of the kernels it calls, but numba's cache looks only at the kernel's own file.
So the cache is put in a folder named by the whole package's source, and any edit compiles every kernel again.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from sack.kernels.tricks import ENABLED

# Sums may be reordered, so that they vectorise. The other fast-math flags would optimise the NaN checks away.
OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}
_PACKAGE = Path(__file__).resolve().parents[1]


def compiled(function: Callable[..., Any]) -> Any:
    """`numba.njit`, cached if there is a folder to write to."""
    with cache_folder() as usable:
        return numba.njit(cache=usable, **OPTIONS)(function)


@contextmanager
def cache_folder() -> Iterator[bool]:
    """Send the cache of what is decorated here to our folder. Yields whether there is one."""
    settings: Any = numba.config
    users_own, folder = settings.CACHE_DIR, _writable_folder()
    settings.CACHE_DIR = folder or users_own
    try:
        yield folder is not None
    finally:
        settings.CACHE_DIR = users_own


@cache
def _writable_folder() -> str | None:
    digest = hashlib.sha256(repr((numba.__version__, sorted(ENABLED))).encode())
    for path in sorted(_PACKAGE.rglob("[!.]*.py")):
        digest.update(path.read_bytes())
    with suppress(OSError, RuntimeError):  # There may be no home.
        root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(root, "sack", "kernels", f"whole-{digest.hexdigest()[:16]}")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return str(folder)
    return None
