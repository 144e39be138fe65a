"""The decorators of the per-step kernels. Each compiles with numba on first use, and caches the result."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

from sack.kernels import public
from sack.kernels.tricks import ENABLED, INTERPRETED

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """A kernel that may make arrays."""
    return _compiled(function, makes_arrays=True, short_loops=True)


def in_place(function: Function) -> Function:
    """A kernel that counts no references, so that it compiles and runs faster.

    It must not make an array (numba refuses with "NRT required"), nor get a new one from a kernel that it calls.
    """
    return _compiled(function, makes_arrays=False, short_loops=True)


def long_loop(function: Function) -> Function:
    """An `in_place` kernel whose loops are long enough to gain from being unrolled and vectorised."""
    return _compiled(function, makes_arrays=False, short_loops=False)


def bind(function: Callable[..., Any], *fixed: Any, then: tuple[Any, ...] = ()) -> Callable[..., Any]:
    """A kernel with its leading arguments fixed, compiled now. The rest must have the very types of those in `then`.

    A call may skip numba's look at the arguments' types, so never pass it an array that a user made.
    """
    if not INTERPRETED:
        entry = function.compile(tuple(numba.typeof(argument) for argument in (*fixed, *then)))  # type: ignore[attr-defined]
        if "bound" in ENABLED:
            function = entry
    return partial(function, *fixed)


def _compiled(function: Function, makes_arrays: bool, short_loops: bool) -> Function:
    if INTERPRETED:
        return function
    if not ENABLED:
        return cast(Function, public.compiled(function))
    from sack.kernels.compiler import Kernel  # On another numba, even importing it could fail.

    counted, compact = makes_arrays or "uncounted" not in ENABLED, short_loops and "compact" in ENABLED
    return cast(Function, Kernel(function, counted, compact))
