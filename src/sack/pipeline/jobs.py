"""Running one job of the workflow, and stamping what it makes. It imports only its own stage's module."""

import argparse
import inspect
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from sack.config.resolved import Config, choose
from sack.core.errors import SackError
from sack.experiments.stamps import SHORT, Recipe, Record, Stamp, checksum, label_of, read_stamp, write_stamp
from sack.pipeline.code import STAGES
from sack.pipeline.environment import reach_own_plants
from sack.pipeline.request import Request
from sack.storage.files import scratch_folder

__all__ = ["run_job"]

Files = dict[str, list[Path]]
MIXED = Record(code="mixed", settings="", packages="", inputs=[])  # Two inputs come from two versions of one job.


def run_job(arguments: Sequence[str]) -> None:
    """The stage's function gets the config if it takes one, then the words, and each group of files by its name."""
    start, given = time.perf_counter(), _parser().parse_args(arguments)
    function = _function_of(given.stage)
    inputs, outputs = ({name: list(map(Path, files)) for name, *files in groups} for groups in (given.ins, given.outs))
    if "config" not in inspect.signature(function).parameters:
        function(*given.words)
    else:
        config = Request.exported().load()
        reach_own_plants(config)
        read = [*(path for paths in inputs.values() for path in paths), *map(Path, given.reads)]
        with _stamping(config, given.recipe, read, outputs) as drafts:
            function(config, *given.words, **_keywords(function, inputs | drafts))
    print(f"Done in {time.perf_counter() - start:.1f} s.")


def _function_of(name: str) -> Callable[..., Any]:
    stage = choose(STAGES, name, "stage")
    return getattr(import_module(f"sack.{stage.module}"), stage.function)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m sack.pipeline", description="Run one job of the workflow.")
    parser.add_argument("stage", help=", ".join(STAGES))
    parser.add_argument("words", nargs="*", help="the job's wildcards")
    group: dict[str, Any] = {"nargs": "+", "action": "append", "default": [], "metavar": ("NAME", "FILE")}
    parser.add_argument("--in", dest="ins", help="inputs, for the stage's argument NAME", **group)
    parser.add_argument("--out", dest="outs", help="outputs, likewise", **group)
    parser.add_argument("--reads", nargs="*", default=[], metavar="FILE", help="inputs that the config names")
    parser.add_argument("--recipe", type=Recipe.model_validate_json, help="for the outputs' stamps")
    return parser


def _keywords(function: Callable[..., Any], files: Files) -> dict[str, Any]:
    """An argument that is declared as one path gets one, or None. Any other gets a list."""
    declared = {name: each.annotation for name, each in inspect.signature(function).parameters.items()}
    single = (Path, Path | None)
    return {name: next(iter(paths), None) if declared[name] in single else paths for name, paths in files.items()}


@contextmanager
def _stamping(config: Config, recipe: Recipe | None, inputs: Sequence[Path], outputs: Files) -> Iterator[Files]:
    """Yield a draft's path for each output. Once all are written, stamp each and only then move it into place.

    So a job that is killed never leaves a result without its stamp.
    """
    results = [path for paths in outputs.values() for path in paths]
    if not results:
        yield {}
        return
    if recipe is None:
        raise SackError("a job with outputs needs --recipe: `./reproduce -n -p` prints each job's whole command")
    own = Record(**recipe.model_dump(), inputs=[checksum(path)[:SHORT] for path in inputs])
    jobs = _jobs_behind(config, inputs) | {str(label_of(config, results[0])): own}
    with scratch_folder(results[0].parent) as scratch:
        drafts = {path: scratch / path.name for path in results}
        yield {name: [drafts[path] for path in paths] for name, paths in outputs.items()}
        for path, draft in drafts.items():
            made = {"label": label_of(config, path), "sha256": checksum(draft), "jobs": jobs}
            write_stamp(path, Stamp.model_validate(made | {"reading": config.reading, "quick": config.quick}))
            try:
                os.replace(draft, path)
            except OSError as error:
                raise SackError(f"cannot write {path}: {error.strerror}") from error


def _jobs_behind(config: Config, inputs: Sequence[Path]) -> dict[str, Record]:
    """From the inputs' stamps. A result that is borrowed from another run counts by its contents alone."""
    jobs: dict[str, Record] = {}
    for path in inputs:
        if (label := label_of(config, path)) and (stamp := read_stamp(path)) and stamp.label == label:
            jobs |= {name: record if jobs.get(name, record) == record else MIXED for name, record in stamp.jobs.items()}
    return jobs
