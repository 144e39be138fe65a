"""What each rule of the workflow depends on, beside its inputs and settings: source files, and packages' versions."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from sack.config.resolved import Config
from sack.config.schema import BASELINE_METHODS
from sack.experiments.dependencies import Code, code_of, platform_code
from sack.experiments.options import job_needs_plus

__all__ = ["SACK_PLUS", "StageCode"]

SACK_PLUS = ("control.plus", "model.bilinear", "model.history", "model.dead_time", "model.plus")
# These stages run nothing of SACK+, though they import modules that can.
PAPER_STAGES = (
    *("data", "bags", "train_lifted", "theorems", "margins", "gazebo_logs", "gazebo_open_loop", "draw"),
    *("study_model", "sample_points", "undo_departure", "closest_robot"),
)


class StageCode:
    """Gives functions of a job's wildcards, for a rule's `input` and `params`.

    A stage's code is its module in `sack.pipeline.stages`, with all that it imports. Only what is loaded by name has to
    be added: modules in `also`, and the plants of `platforms`, or of the job's own platforms.
    """

    def __init__(self, config: Config) -> None:
        self._config = config

    def files(self, stage: str, *also: str, platforms: Sequence[str] = ()) -> Callable[[Any], list[Path]]:
        return lambda wildcards: self._code(stage, also, platforms, wildcards).files

    def packages(self, stage: str, *also: str, platforms: Sequence[str] = ()) -> Callable[[Any], list[str]]:
        return lambda wildcards: self._code(stage, also, platforms, wildcards).packages

    def _code(self, stage: str, also: Sequence[str], platforms: Sequence[str], wildcards: Any) -> Code:
        config, modules = self._config, (f"pipeline.stages.{stage}", *also)
        without = [*SACK_PLUS] if stage in PAPER_STAGES else []
        if name := wildcards.get("job"):
            job = config.job(name)
            platforms = job.platforms
            if not any(config.variant(controller).method in BASELINE_METHODS for controller in job.controllers):
                without.append("baselines")
            if not job_needs_plus(config, job):
                without += SACK_PLUS
        elif name := wildcards.get("platform") or wildcards.get("robot"):
            platforms = [name]
        if not platforms:
            return code_of(*modules, without=without)
        return platform_code(config, platforms, *modules, without=without)
