"""The cache of the kernels' machine code.

A kernel's machine code includes that of the kernels it calls, and the constants it reads. numba's own cache looks only
at the kernel's own file, so it keeps stale code when another file changes. Here each entry is named by a digest of
all that went into it. There is no index for parallel jobs to race on, and a read-only folder can still be read.
"""

import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.core.extending import _Intrinsic
from numba.core.registry import CPUDispatcher

_SWITCHES = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "OPT")  # numba's settings that change the machine code
_LIBRARIES = ("numpy", "numba", "llvmlite")  # Their versions stand for their contents.
_CHECKSUM_BYTES = 32


class KernelCache(caching.NullCache):
    """One file for each kernel and signature: MODULE.NAME-SOURCE-TARGET.nbc. A damaged file counts as absent."""

    def __init__(self, owner: CPUDispatcher) -> None:
        self._owner, self._function = owner, owner.py_func
        self._name = f"{self._function.__module__}.{self._function.__name__}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        name = self._prefix() + self._suffix(sig, target_context.codegen())
        for folder in _folders(self._function):
            with suppress(OSError):
                data = (folder / name).read_bytes()
                checksum, payload = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
                if hashlib.sha256(payload).digest() == checksum:  # The payload is in numba's own format.
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Into the first folder that takes it, from which this kernel's older versions are then removed."""
        if cres.library.has_dynamic_globals:
            return
        prefix, payload = self._prefix(), serialize.dumps(cres._reduce())
        for folder in _folders(self._function):
            temporary = folder / f"{uuid.uuid4().hex}.tmp"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                temporary.write_bytes(hashlib.sha256(payload).digest() + payload)
                temporary.replace(folder / (prefix + self._suffix(sig, cres.codegen)))
                for entry in folder.glob(f"{self._name}-*.nbc"):
                    if not entry.name.startswith(prefix):
                        entry.unlink(missing_ok=True)
                return
            except OSError:
                with suppress(OSError):
                    temporary.unlink()

    def _prefix(self) -> str:
        return f"{self._name}-{_digest(list(_sources(self._function, set())))}-"

    def _suffix(self, signature: Any, codegen: Any) -> str:
        """Covers the arguments' types, the processor, the compiler and its settings."""
        versions = sys.implementation.cache_tag, numba.__version__, np.__version__
        switches = [getattr(numba.config, name) for name in _SWITCHES]
        return (
            _digest(list(map(_layout, signature)), codegen.magic_tuple(), versions, _settings(self._owner), switches)
            + ".nbc"
        )


def _folders(function: Callable[..., Any]) -> list[Path]:
    """NUMBA_CACHE_DIR if it is set, the source's __pycache__, and the user's cache, in that order."""
    source = Path(function.__code__.co_filename).absolute().parent
    own = Path("sack", "kernels", _digest(str(source)))
    folders = [source / "__pycache__"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, chosen / own)
    with suppress(RuntimeError):  # There may be no home.
        folders.append((os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / own)
    return folders


def _sources(function: Callable[..., Any], seen: set[Any]) -> Iterator[Any]:
    """The function's code, and every kernel and constant that it names. Comments and line numbers do not count."""
    seen.add(function)
    codes = list(_codes(function.__code__))
    yield function.__module__, function.__qualname__, function.__defaults__
    for code in codes:
        constants = [_plain(value) for value in code.co_consts if not isinstance(value, CodeType)]
        yield code.co_code, code.co_names, code.co_varnames, constants
    names = sorted({name for code in codes for name in code.co_names})
    values = [function.__globals__.get(name) for name in names]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    for value in values:  # The list grows, by what is named within a module, as in `kalman.propagate`.
        if isinstance(value, ModuleType):
            if value.__name__.partition(".")[0] not in _LIBRARIES and (function, value) not in seen:
                seen.add((function, value))
                values += [vars(value).get(name) for name in names]
        elif isinstance(value, CPUDispatcher | _Intrinsic):
            called = inspect.unwrap(value)
            yield _settings(value) if hasattr(value, "py_func") else None
            yield from [called.__qualname__] if called in seen else _sources(called, seen)
        else:
            yield _plain(value)


def _settings(dispatcher: Any) -> Any:
    options = sorted((name, _plain(value)) for name, value in dispatcher.targetoptions.items())
    return options, getattr(dispatcher._compiler.pipeline_class, "keywords", None)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for value in code.co_consts:
        if isinstance(value, CodeType):
            yield from _codes(value)


def _plain(value: Any) -> Any:
    """A constant, in a form whose repr is complete, and is the same in every process."""
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if callable(value):
        return getattr(value, "__qualname__", type(value).__name__), getattr(value, "_fields", ())
    return value


def _layout(argument: Any) -> Any:
    """A numba type's name leaves out the fields of a named tuple, and the module of its class."""
    if isinstance(argument, numba.types.BaseTuple):
        kind = getattr(argument, "instance_class", tuple)
        return repr(kind), getattr(argument, "fields", ()), [_layout(item) for item in argument.types]  # type: ignore[attr-defined]
    return str(argument)


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
