"""The hardest level of a robot's task at which a method has no unsafe run. An experiment's cases are the levels."""

import math
from pathlib import Path

import numpy as np

from sack.config.resolved import Config, Job
from sack.config.schema import Settings
from sack.experiments.records import Row, write_rows
from sack.experiments.runs import run_case
from sack.model.koopman import KoopmanModel, load_model

__all__ = ["hardest_level", "write_levels"]


def write_levels(config: Config, name: str, model: Path, table: Path) -> None:
    job, loaded = config.job(name), load_model(model)
    write_rows(table, [hardest_level(config, job, controller, loaded) for controller in job.controllers])


def hardest_level(config: Config, job: Job, controller: str, model: KoopmanModel) -> Row:
    """From the hardest level down. A level is left at its first unsafe step, which settles it.

    The level is -1 if none is safe. A robot that stands still is safe, so the unfinished runs are counted too.
    """
    cases = config.cases(job.experiment)
    seeds = range(config.first_seed, config.first_seed + (config.experiment(job.experiment).seeds or config.seeds))
    where = {"robot": cases[0].platform, "controller": controller, "levels": len(cases), "seeds": len(seeds)}
    for level, case in reversed(list(enumerate(cases))):
        rows = []
        for seed in seeds:
            rows.append(run_case(config, job.experiment, case.name, controller, seed, model, until_unsafe=True).metrics)
            if rows[-1]["unsafe_steps"]:
                break
        else:
            unfinished, error = sum(not row["completed"] for row in rows), np.median([row["rmse"] for row in rows])
            return where | {"level": level, "task": describe(case.settings), "unfinished": unfinished, "rmse": error}
    return where | {"level": -1, "task": "", "unfinished": 0, "rmse": math.nan}


def describe(settings: Settings) -> str:
    values = {key: value for key, value in settings.plant.keywords.items() if key != "dt"}
    values["half_width"] = settings.courses[str(settings.course)].half_width
    return "; ".join(f"{key} {value}" for key, value in values.items() if value is not None)
