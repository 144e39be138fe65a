"""numba's dispatcher and compiler, changed through their private interfaces. `tricks` says when this is used."""

from collections.abc import Callable
from functools import partial
from typing import Any

from numba.core import compiler, compiler_machinery, lowering, typed_passes
from numba.core.registry import CPUDispatcher

from sack.kernels import public
from sack.kernels.cache import KernelCache


class Kernel(CPUDispatcher):
    """A dispatcher with our cache. Unless `counted`, it counts no references; if `compact`, it unrolls no loops."""

    def __init__(self, function: Callable[..., Any], counted: bool, compact: bool) -> None:
        pipeline: Any = partial(_Compiler, compact=compact)
        options = public.OPTIONS | {"nopython": True, "_nrt": counted}
        super().__init__(function, locals={}, targetoptions=options, pipeline_class=pipeline)
        self._cache = KernelCache(self)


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


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "sack_lowering"
    lowering_class = _Lower
