"""A controller's options in a run, and whether it needs anything of SACK+. The workflow imports this module."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sack.config.resolved import Config, Job
from sack.config.schema import PAPER_METHODS, Settings, Variant

BARRIER_OPTIONS = ("barrier_rate", "slack_penalty", "slack_weight")
SHARED_OPTIONS = {"nak": (*BARRIER_OPTIONS, "outlier_gate"), "gmpc": BARRIER_OPTIONS}


def resolve_options(settings: Settings, variant: Variant, tuned: Mapping[str, Any]) -> dict[str, Any]:
    """The platform's `paper` options, then the tuned ones, the variant's options and the run's own.

    NAK and GMPC share a few of the first. SACK+ and the true-plant MPC take the library's defaults. A slack
    weight under `paper` is there only if a user set it, so it goes before the tuned one.
    """
    shared = settings.paper if variant.method in PAPER_METHODS else {}
    if variant.method in SHARED_OPTIONS:
        shared = {key: value for key, value in settings.paper.items() if key in SHARED_OPTIONS[variant.method]}
    options = {**shared, **tuned, **{key: value for key, value in shared.items() if key == "slack_weight"}}
    if variant.method in ("sack_n", "nk"):
        options = {key: value for key, value in options.items() if not key.startswith("exploration_")}
    return options | variant.options | settings.options


def needs_plus(method: str, options: Mapping[str, Any]) -> bool:
    """Whether a controller has a part of SACK+'s, or the outlier gate, which starts from SACK+'s model."""
    if method in ("ack", "gmpc"):
        return False
    parts = (
        options.get("dynamics") == "bilinear",
        options.get("margin") == "adaptive",
        options.get("tail"),
        options.get("raise_barrier_rate"),
    )
    return method in ("sack_plus", "oracle") or any(parts) or bool(options.get("outlier_gate", True))


def job_needs_plus(config: Config, job: Job) -> bool:
    """If not, the job reads the lifted model alone, and no edit to SACK+ reruns it."""
    for case in (config.case(job.experiment, name) for name in job.cases):
        for controller in job.controllers:
            variant, tuned = config.variant(controller), config.tuned_options(case.platform, controller)
            if any(needs_plus(variant.method, resolve_options(each, variant, tuned)) for each in case.rotation):
                return True
    return any("lifted" not in config.platform(name).model.families for name in job.platforms)


def model_files(config: Config, job: Job) -> dict[str, Path]:
    """The one that the job reads for each of its platforms."""
    file_of = config.model_file if job_needs_plus(config, job) else config.lifted_model_file
    return {platform: file_of(platform) for platform in job.platforms}
