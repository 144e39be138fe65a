"""What each rule of the workflow runs. A job imports only what its own stage needs."""

import os
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from sack.experiments.config import Config, choose
from sack.pipeline.paths import files_in, provenance_file, replayed_logs
from sack.pipeline.request import Request

__all__ = ["run_stage"]


def _call(target: str, **keywords: object) -> Callable[..., None]:
    """The function "module:name" of sack, called with the config and the job's arguments."""
    module, name = target.split(":")
    return lambda *arguments: getattr(import_module(f"sack.{module}"), name)(*arguments, **keywords)


def _experiment_metrics(config: Config, experiment: str, out: str) -> None:
    from sack.experiments.stages import merge_metrics

    merge_metrics(config, [experiment], out=Path(out))


def _theorems(config: Config) -> None:
    from sack.experiments.theory import run_theory

    run_theory(config.results / "theory", quick=config.quick)


def _provenance(config: Config, *inputs: str) -> None:
    from sack.experiments.provenance import write_provenance

    folders = [replayed_logs(config), *(platform.training.logs for platform in config.platforms.values())]
    logs = [file for folder in folders for file in files_in(folder)]
    write_provenance(config, provenance_file(config), [*map(Path, inputs), *logs])


def _download_logs(config: Config, manifest: str, folder: str) -> None:
    from sack.logs.download import GITHUB, download

    for file in download(manifest, folder, base_url=os.environ.get("SACK_LOGS_MIRROR") or GITHUB):
        print(file)


STAGES: dict[str, Callable[..., None]] = {
    "data": _call("experiments.stages:make_data"),
    "train": _call("experiments.stages:train", progress=True),
    "bags": _call("experiments.stages:export_bags"),
    "simulate": _call("experiments.stages:run_job", progress=True),
    "metrics": _call("experiments.stages:merge_metrics"),
    "experiment_metrics": _experiment_metrics,
    "timing": _call("experiments.stages:time_controllers"),
    "replay": _call("experiments.replay_study:run_replay"),
    "theorems": _theorems,
    "margins": _call("experiments.theory.margins:compare_margins"),
    "draw": _call("figures.render:render"),
    "claims": _call("experiments.claims:write_claims"),
    "provenance": _provenance,
    "audit": _call("report.notebook:run_audit"),
    "report": _call("report.page:write_report"),
    "search_platform": _call("experiments.tuning:search_platform"),
    "search": _call("experiments.tuning:merge_search"),
    "download_logs": _download_logs,
    "reference": _call("pipeline.reference:write_reference"),
}


def run_stage(stage: str = "", *arguments: str) -> None:
    """Run one stage under the exported request, and say how long it took."""
    start = time.perf_counter()
    if stage == "kernels":  # Installation runs this one, whatever state the config is in.
        _call("pipeline.kernels:compile_kernels")()
    else:
        choose(STAGES, stage, "stage")(Request.current().load(), *arguments)
    print(f"{stage} took {time.perf_counter() - start:.1f} s")
