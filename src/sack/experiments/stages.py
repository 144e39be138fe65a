"""The pipeline's stages. Each reads the files of the one before it, and writes its own atomically."""

import gc
import itertools
from collections.abc import Iterable

import numpy as np
from rich.console import Console
from rich.progress import track

import sack
from sack.errors import SackError
from sack.experiments import training
from sack.experiments.config import Config, Job
from sack.experiments.records import write_rows, write_runs
from sack.files import PathLike, write_text
from sack.plants import make_plant
from sack.trajectory import Trajectory

__all__ = ["export_bags", "make_data", "merge_metrics", "run_job", "time_controllers", "train"]

WHEELS = ("nominal", "ring", "eccentric")
DEPLOYMENT_SEED = 500  # added to the training seed, so that the replayed commands are not the training ones
DEPLOYMENT_SECONDS = 120.0


def make_data(config: Config, platform: str) -> None:
    """Write the platform's training data."""
    trajectories = training.collect(config.platform(platform), config.data / f"{platform}_bags")
    training.write_data(config.data_file(platform), trajectories)


def train(config: Config, platform: str, progress: bool = False) -> None:
    """Write the platform's model, and beside it the fingerprint by which `sack run` knows that it is up to date."""
    trajectories = training.read_data(config.data_file(platform))
    training.fit_model(config.platform(platform), trajectories, progress).save(config.model_file(platform))
    write_text(training.fingerprint_file(config, platform), training.fingerprint(config, platform))


def run_job(config: Config, job: Job | str, progress: bool = False) -> None:
    """Write the trajectories and the metrics of every run in a job."""
    from sack.experiments.runs import run_case

    job = config.job(job)
    models = {platform: sack.load_model(config.model_file(platform)) for platform in job.platforms}
    todo = [
        (config.case(job.experiment, case), controller, seed)
        for controller, case in itertools.product(job.controllers, job.cases)
        for seed in config.seeds_of(job.experiment, controller)
    ]
    runs = [
        run_case(config, job.experiment, case.name, controller, seed, models[case.platform])
        for case, controller, seed in track(todo, job.name, console=Console(stderr=True), disable=not progress)
    ]
    write_runs(config.run_file(job), runs)
    write_rows(config.rows_file(job), [run.metrics for run in runs])


def merge_metrics(config: Config, experiments: Iterable[str] | None = None, out: PathLike | None = None) -> None:
    """Join the jobs' rows into one table, and delete the run files of jobs that the config no longer has."""
    lines: list[str] = []
    for experiment in config.default_experiments if experiments is None else experiments:
        jobs = config.jobs(experiment)
        for job in jobs:
            path = config.rows_file(job)
            if not path.is_file():
                raise SackError(f"{path} is missing: run the job {job.name} first")
            header, _, rows = path.read_text(encoding="utf-8").partition("\n")
            lines = lines or [header + "\n"]
            if lines[0] != header + "\n":
                raise SackError(f"{path} has other columns than the rest: delete it and run the job {job.name} again")
            lines.append(rows)
        current = [config.run_file(job) for job in jobs]
        for stale in set(current[0].parent.glob("[!.]*.npz")) - set(current):
            stale.unlink(missing_ok=True)
            stale.with_suffix(".csv").unlink(missing_ok=True)
    write_text(out or config.metrics_file, "".join(lines))


def time_controllers(config: Config) -> None:
    """Write the wall time of a controller's whole step, in closed loop, one controller after another."""
    from sack.experiments.runs import simulate

    rows = []
    for timed in config.timing:
        case = config.cases(timed.experiment)[-1]
        model = sack.load_model(config.model_file(case.platform))
        for controller in timed.controllers:
            gc.collect()
            steps = timed.steps
            outcome = simulate(config, case, controller, config.first_seed, model, max_steps=steps, stride=steps)
            times = 1e3 * np.array(outcome.logs[0].seconds)
            rows.append(
                {"platform": case.platform, "experiment": timed.experiment, "controller": controller}
                | {"steps": len(times), "dt": model.dt, "median_ms": np.median(times), "mean_ms": times.mean()}
                | {f"p{percent}_ms": np.percentile(times, percent) for percent in (25, 75, 99)}
                | {"first_ms": times[0]}
            )
    write_rows(config.timing_file, rows)


def export_bags(config: Config) -> None:
    """Write the TurtleBot's training commands as one bag, and a bag of the simulated deployment for each wheel."""
    from sack.logs import write_bag, write_commands

    settings = config.platform("turtlebot")
    name, keywords, data = settings.plant.name, settings.plant.keywords, settings.training
    ideal = make_plant(name, **keywords)
    commands = np.vstack([each.inputs for each in ideal.training_data(data.seed, data.trajectories, data.duration)])
    write_commands(config.commands_bag, np.arange(len(commands)) * ideal.dt, commands)
    for index, wheel in enumerate(WHEELS):
        seed = data.seed + DEPLOYMENT_SEED + index
        pieces = ideal.training_data(seed, int(np.ceil(DEPLOYMENT_SECONDS / data.duration)), data.duration)
        inputs = np.vstack([piece.inputs for piece in pieces])
        plant = make_plant(name, **keywords | {"wheel": wheel})
        plant_rng, sensor_rng = np.random.default_rng(seed).spawn(2)
        plant.reset(plant.home, plant_rng)
        states = np.array([plant.home, *(plant.step(u) for u in inputs)])
        states += settings.faults.noise * sensor_rng.normal(size=states.shape)
        time = np.arange(len(states), dtype=float) * plant.dt
        write_bag(config.deployment_bags / wheel, Trajectory(time, states, inputs))
