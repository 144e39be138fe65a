"""Write the wall time of a controller's whole step, in closed loop."""

import gc
from pathlib import Path

import numpy as np

from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.experiments.runs import simulate
from sack.model.koopman import load_model

ROUNDS = 5  # The controllers take turns, so that a slow spell of the machine falls on all of them.


def run(config: Config, models: list[Path], table: Path) -> None:
    loaded = dict(zip(config.timing_platforms, map(load_model, models), strict=True))
    turns = [(timed, controller) for timed in config.timing for controller in timed.controllers]
    seconds: list[list[float]] = [[] for _ in turns]
    for _ in range(1 if config.quick else ROUNDS):
        for (timed, controller), own in zip(turns, seconds, strict=True):
            gc.collect()
            case, steps = config.cases(timed.experiment)[-1], timed.steps
            model = loaded[case.platform]
            outcome = simulate(config, case, controller, config.first_seed, model, max_steps=steps, stride=steps)
            own += outcome.logs[0].seconds
    rows = []
    for (timed, controller), own in zip(turns, seconds, strict=True):
        platform, times = config.cases(timed.experiment)[-1].platform, 1e3 * np.array(own)
        rows.append(
            {"platform": platform, "experiment": timed.experiment, "controller": controller}
            | {"steps": len(times), "dt": loaded[platform].dt, "median_ms": np.median(times), "mean_ms": times.mean()}
            | {f"p{percent}_ms": np.percentile(times, percent) for percent in (1, 25, 75, 99)}
            | {"first_ms": times[0]}
        )
    write_rows(table, rows)
