"""All that the Snakefile takes from Snakemake beyond its documented interface. Each function has a test."""

from collections.abc import Mapping
from typing import Any

__all__ = ["command_line_config", "is_main_process", "lift_rate_limit", "rule_names", "runs_jobs", "targets"]


def targets(workflow: Any) -> set[str]:
    """Those that the user named. They are known once Snakemake calls the rules' input functions."""
    return set(workflow.dag_settings.targets)


def rule_names(workflow: Any) -> list[str]:
    return [rule.name for rule in workflow.rules]


def command_line_config(workflow: Any) -> Mapping[str, Any]:
    """What `--config` gave, apart from any config file."""
    return dict(workflow.config_settings.config or {})


def uses_conda(workflow: Any) -> bool:
    return any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)


def is_main_process(workflow: Any) -> bool:
    """On a cluster, each job starts a Snakemake of its own, which must decide nothing."""
    return bool(workflow.is_main_process)


def runs_jobs(workflow: Any) -> bool:
    """False in a dry run, and for a summary or a report."""
    return workflow.executor_plugin is not None and not workflow.dryrun


def lift_rate_limit(workflow: Any) -> None:
    """Under a limit on the rate of jobs, Snakemake 9.27 leaves an endless timer for each finished job.

    Each timer stats the inputs of every waiting job, which can take a third of a core. No flag lifts the default limit.
    """
    limiter = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limiter is not None and (limiter.max_jobs, limiter.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None
