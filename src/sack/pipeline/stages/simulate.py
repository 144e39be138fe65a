"""Write the trajectories and the metrics of every run in a job."""

import itertools
from pathlib import Path

from rich.console import Console
from rich.progress import track

from sack.config.resolved import Config
from sack.experiments.records import Run, write_rows, write_runs
from sack.experiments.runs import run_case
from sack.model.koopman import load_model


def run(config: Config, name: str, models: list[Path], trajectories: Path, rows: Path) -> None:
    """There is one of `models` for each of the job's platforms, in their order."""
    job = config.job(name)
    loaded = dict(zip(job.platforms, map(load_model, models), strict=True))
    todo = [
        (config.case(job.experiment, case), controller, seed)
        for controller, case in itertools.product(job.controllers, job.cases)
        for seed in config.seeds_of(job.experiment, controller)
    ]
    runs: list[Run] = []
    lost: set[str] = set()
    for case, controller, seed in track(todo, job.name, console=Console(stderr=True)):
        is_settled = config.experiment(job.experiment).safety_only and controller in lost
        model = loaded[case.platform]
        runs.append(run_case(config, job.experiment, case.name, controller, seed, model, until_unsafe=is_settled))
        if not runs[-1].metrics["completed"]:
            lost.add(controller)
    write_runs(trajectories, runs)
    write_rows(rows, [run.metrics for run in runs])
