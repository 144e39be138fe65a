"""The decorator of every per-step kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. The other fast-math flags would optimise the NaN checks away.
_SETTINGS: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile with numba, and cache the result beside the source, or else in the user's cache folder."""
    try:
        return cast(Function, numba.njit(cache=True, **_SETTINGS)(function))
    except RuntimeError:  # No folder is writable: compile anew in each process.
        return cast(Function, numba.njit(**_SETTINGS)(function))
