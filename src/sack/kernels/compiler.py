"""numba's dispatcher and compiler, changed through their private interfaces. `tricks` says when this is used."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba.core import compiler, compiler_machinery, lowering, typed_passes
from numba.core.registry import CPUDispatcher

from sack.kernels import public
from sack.kernels.cache import KernelCache
from sack.kernels.tricks import ENABLED


class Kernel(CPUDispatcher):
    """Other kernels call a twin that has no entry from Python, which can take longer to compile than the body."""

    def __init__(self, function: Callable[..., Any], counted: bool, compact: bool, entry: bool = True) -> None:
        self._twin: Kernel = Kernel(function, counted, compact, entry=False) if entry and "twin" in ENABLED else self
        pipeline: Any = partial(_Compiler, compact=compact, entry=entry)
        options = public.OPTIONS | {"nopython": True, "_nrt": counted, "no_cfunc_wrapper": "no_c_entry" in ENABLED}
        super().__init__(function, locals={}, targetoptions=options, pipeline_class=pipeline)
        self._cache = KernelCache(self)

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self._twin)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Compile once for any integer, where numba would compile again for each constant that a caller passes."""
        if "unliteral" in ENABLED:
            args = tuple(numba.types.unliteral(arg) for arg in args)
        return super().get_call_template(args, kws)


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
