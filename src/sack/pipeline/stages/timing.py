"""Write the wall time of a controller's whole step, in closed loop, one controller after another."""

import gc
from pathlib import Path

import numpy as np

from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.experiments.runs import simulate
from sack.model.koopman import load_model


def run(config: Config, models: list[Path], table: Path) -> None:
    rows, files = [], dict(zip(config.timing_platforms, models, strict=True))
    for timed in config.timing:
        case = config.cases(timed.experiment)[-1]
        model = load_model(files[case.platform])
        for controller in timed.controllers:
            gc.collect()
            steps = timed.steps
            outcome = simulate(config, case, controller, config.first_seed, model, max_steps=steps, stride=steps)
            times = 1e3 * np.array(outcome.logs[0].seconds)
            rows.append(
                {"platform": case.platform, "experiment": timed.experiment, "controller": controller}
                | {"steps": len(times), "dt": model.dt, "median_ms": np.median(times), "mean_ms": times.mean()}
                | {f"p{percent}_ms": np.percentile(times, percent) for percent in (1, 25, 75, 99)}
                | {"first_ms": times[0]}
            )
    write_rows(table, rows)
