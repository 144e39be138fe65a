"""Write the trajectories and the metrics of every run in a job."""

import itertools

from rich.console import Console
from rich.progress import track

from sack.config.resolved import Config
from sack.experiments.options import model_files
from sack.experiments.records import write_rows, write_runs
from sack.experiments.runs import run_case
from sack.model.koopman import load_model


def run(config: Config, name: str) -> None:
    job = config.job(name)
    models = {platform: load_model(path) for platform, path in model_files(config, job).items()}
    todo = [
        (config.case(job.experiment, case), controller, seed)
        for controller, case in itertools.product(job.controllers, job.cases)
        for seed in config.seeds_of(job.experiment, controller)
    ]
    runs = [
        run_case(config, job.experiment, case.name, controller, seed, models[case.platform])
        for case, controller, seed in track(todo, job.name, console=Console(stderr=True))
    ]
    write_runs(config.run_file(job), runs)
    write_rows(config.rows_file(job), [run.metrics for run in runs])
