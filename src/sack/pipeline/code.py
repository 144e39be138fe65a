"""The workflow's stages: the function that each runs, and the recipe of one of its jobs."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from sack.config.resolved import Config, Job, digest
from sack.config.schema import BASELINE_METHODS
from sack.experiments.dependencies import code_of, platform_code
from sack.experiments.options import job_needs_plus
from sack.experiments.stamps import SHORT, Recipe, checksum, combined

__all__ = ["SACK_PLUS", "STAGES", "recipe_of"]

SACK_PLUS = ("control.plus", "model.bilinear", "model.history", "model.dead_time", "model.plus")
_ROS = ("ros", "cli.runtime")  # They run in other processes, so no import leads to them.


class Stage(NamedTuple):
    """A function of sack. Its code is its module, with all that this imports.

    also: modules that it loads by name. paper_only: it runs nothing of SACK+, though it imports modules that can.
    """

    module: str
    function: str = "run"
    also: tuple[str, ...] = ()
    paper_only: bool = False


def _own(name: str, also: tuple[str, ...] = (), paper_only: bool = False) -> Stage:
    return Stage(f"pipeline.stages.{name}", "run", also, paper_only)


STAGES = {
    **{name: _own(name) for name in ("kernels", "train", "simulate", "metrics", "timing", "replay", "provenance")},
    **{name: _own(name) for name in ("judge_study", "robustness", "closest_search", "machine", "join", "costs")},
    **{name: _own(name) for name in ("gazebo_log_check", "gazebo_claims", "ros_report", "download_logs", "reference")},
    **{name: _own(name, paper_only=True) for name in ("data", "train_lifted", "study_model", "bridge_step")},
    **{name: _own(name) for name in ("sample_points", "further_points")},
    **{name: _own(name, paper_only=True) for name in ("undo_departure", "closest_robot")},
    **{name: _own(name, _ROS) for name in ("ros_course", "ros_outage")},
    "gazebo_open_loop": _own("gazebo_open_loop", ("plants",), paper_only=True),
    "gazebo_logs": Stage("experiments.studies.gazebo.training_logs", "make_logs", paper_only=True),
    "install_gazebo": Stage("gazebo.install", "install"),
    "bags": Stage("experiments.bags", "export_bags", ("plants.turtlebot",), paper_only=True),
    "theorems": Stage("experiments.studies.theory.study", "write_tables", paper_only=True),
    "margins": Stage("experiments.studies.theory.margins", "compare_margins", paper_only=True),
    "levels": Stage("experiments.studies.breaking_points", "write_levels"),
    "search_platform": Stage("experiments.studies.tuning", "search_platform"),
    "search": Stage("experiments.studies.tuning", "merge_search"),
    "claims": Stage("audit.claims.verdicts", "write_claims"),
    "draw": Stage("figures.render", "render", paper_only=True),
    "audit": Stage("report.notebook", "run_audit", ("report.audit",)),
    "report": Stage("report.page", "write_report"),
}


def recipe_of(
    config: Config,
    stage: str,
    settings: Any = None,
    platforms: Sequence[str] = (),
    also: Sequence[str] = (),
    job: Job | None = None,
) -> Recipe:
    """Plants are loaded by name, so those of `platforms` are added to the code, and so are the modules in `also`.

    A `job` of closed-loop runs depends on the baselines and on SACK+ only if it runs them.
    """
    chosen = STAGES[stage]
    modules, without = (chosen.module, *chosen.also, *also), [*SACK_PLUS] if chosen.paper_only else []
    if job is not None:
        platforms = job.platforms
        if not any(config.variant(controller).method in BASELINE_METHODS for controller in job.controllers):
            without.append("baselines")
        if not job_needs_plus(config, job):
            without += SACK_PLUS
    if platforms:
        code = platform_code(config, platforms, *modules, without=without)
    else:
        code = code_of(*modules, without=without)
    return Recipe(
        code=combined(map(_source_checksum, code.files))[:SHORT],
        settings=digest(settings)[:SHORT],
        packages=combined(code.packages)[:SHORT],
    )


@cache
def _source_checksum(file: Path) -> str:
    return checksum(file)
