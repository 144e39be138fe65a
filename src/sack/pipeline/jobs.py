"""Running one job of the workflow. It imports only its own stage's module."""

import pkgutil
import time
from importlib import import_module

from sack.config.resolved import choose
from sack.pipeline import stages
from sack.pipeline.request import Request

__all__ = ["STAGES", "run_stage"]

STAGES = {module.name: f"{stages.__name__}.{module.name}" for module in pkgutil.iter_modules(stages.__path__)}


def run_stage(stage: str = "", *arguments: str) -> None:
    """Run one stage under the exported request, and say how long it took."""
    start, module = time.perf_counter(), import_module(choose(STAGES, stage, "stage"))
    if stage == "kernels":  # It needs no config, so it runs whatever state that is in.
        module.run(*arguments)
    else:
        module.run(Request.current().load(), *arguments)
    print(f"{stage} took {time.perf_counter() - start:.1f} s")
