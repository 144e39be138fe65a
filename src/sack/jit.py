"""The decorators of the per-step kernels. Each compiles with numba on first use, and caches the result.

Most loops here run over a handful of states or inputs. Unrolling and vectorising those doubles the time to compile
and gains nothing, so only a `long_loop` gets that treatment.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba.core import compiler, compiler_machinery, lowering, typed_passes
from numba.core.registry import CPUDispatcher

from sack.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. The other fast-math flags would optimise the NaN checks away.
_OPTIONS = {"nopython": True, "fastmath": {"reassoc", "contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}
INTERPRETED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]


def kernel(function: Function) -> Function:
    """A kernel that may make arrays."""
    return function if INTERPRETED else cast(Function, _Kernel(function, counted=True, compact=True))


def in_place(function: Function) -> Function:
    """A kernel that counts no references, so that it compiles and runs faster.

    It must not make an array (numba refuses with "NRT required"), nor get a new one from a kernel that it calls.
    """
    return function if INTERPRETED else cast(Function, _Kernel(function, counted=False, compact=True))


def long_loop(function: Function) -> Function:
    """An `in_place` kernel whose loops are unrolled and vectorised."""
    return function if INTERPRETED else cast(Function, _Kernel(function, counted=False, compact=False))


def bind(function: Callable[..., Any], *fixed: Any, then: tuple[Any, ...] = ()) -> Callable[..., Any]:
    """A kernel with its leading arguments fixed, compiled now. The rest must have the very types of those in `then`.

    A call skips numba's look at the arguments' types, which takes microseconds for a named tuple.
    """
    if isinstance(function, _Kernel):
        function = function.compile(tuple(numba.typeof(argument) for argument in (*fixed, *then)))
    return partial(function, *fixed)


class _Kernel(CPUDispatcher):
    """Other kernels call a twin that has no entry from Python, which can take longer to compile than the body."""

    def __init__(self, function: Callable[..., Any], counted: bool, compact: bool, entry: bool = True) -> None:
        self._twin: _Kernel = _Kernel(function, counted, compact, entry=False) if entry else self
        pipeline: Any = partial(_Compiler, compact=compact, entry=entry)
        super().__init__(function, locals={}, targetoptions=_OPTIONS | {"_nrt": counted}, pipeline_class=pipeline)
        self._cache = KernelCache(self)

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self._twin)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Compile once for any integer, where numba would compile again for each constant that a caller passes."""
        return super().get_call_template(tuple(numba.types.unliteral(arg) for arg in args), kws)


class _Compiler(compiler.CompilerBase):
    """numba's pipeline with `_Lower` in it. As numba's own options, the choices would recompile its NumPy functions."""

    def __init__(self, *arguments: Any, **choices: bool) -> None:
        super().__init__(*arguments)
        self.state.metadata.update(choices)

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_Lowering if stage is typed_passes.NativeLowering else stage, description)
            for stage, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


class _Lower(lowering.Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        if self.metadata["compact"]:
            self.function.attributes.add("optsize")

    def create_cpython_wrapper(self, release_gil: bool = False) -> None:
        if self.metadata["entry"]:
            super().create_cpython_wrapper(release_gil)


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "sack_lowering"
    lowering_class = _Lower
