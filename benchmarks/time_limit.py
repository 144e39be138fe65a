"""The longest step of a controller that is losing its robot, with `time_limit` and without."""

import gc
import sys
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import sack
from benchmarks import report
from benchmarks.recording import EXPERIMENTS, NAMES, PRESETS, SEED, Recording, model_of, record
from benchmarks.report import Clock
from sack.config.resolved import load_config
from sack.control.step import ITERATION_LIMIT
from sack.experiments.scenario import build_scenario

ALLOWED = 1.5  # times the limit
DELAY = 12  # steps, of which the controller is not told
STEPS = 300
PATIENCE = 2.0  # s


def losing_run(robot: str, preset: str, options: Any, steps: int, limit: float | None) -> Recording:
    """The robot's course, with commands that arrive far too late."""
    config = load_config(overrides={"faults.delay": DELAY, "divergence": 1e3})
    scenario = build_scenario(config.cases(EXPERIMENTS[robot])[-1].settings_for(SEED), SEED, steps)
    return record(scenario, robot, preset, model_of(robot, options.models), options.clock, time_limit=limit)


def longest_with_no_limit(run: Recording, free: sack.Controller, clock: Clock) -> float:
    """On the run's measurements, until `PATIENCE` is used up."""
    free.reset()
    seconds = [0.0]
    for (x, reference), applied in zip(run.calls, [None, *run.inputs], strict=False):
        start = clock()
        free.step(x, reference, applied)
        seconds.append(clock() - start)
        if sum(seconds) > PATIENCE:
            break
    return max(seconds)


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("--limit", type=float, default=0.008, help="seconds")
    options, rows = parser.parse_args(), []
    for preset, label in PRESETS.items():
        for robot in EXPERIMENTS:
            with threadpool_limits(1):
                free = losing_run(robot, preset, options, 1, None).controller
                gc.freeze()  # As a real-time loop must: a full collection stalls Python for longer than the limit.
                run = losing_run(robot, preset, options, STEPS, options.limit)
                longest, limited = longest_with_no_limit(run, free, options.clock), run.seconds
            rows.append(
                {"preset": label, "robot": NAMES[robot], "limit_ms": 1e3 * options.limit, "steps": len(limited)}
                | {"free_ms": 1e3 * longest, "limited_ms": 1e3 * limited.max()}
                | {"ratio": f"{np.max(limited) / options.limit:.2f}", "stopped": run.statuses.count(ITERATION_LIMIT)}
            )
    headings = {"preset": "Method", "robot": "Robot", "steps": "Steps", "free_ms": "Longest with no limit (ms)"}
    headings |= {"limited_ms": "With the limit (ms)", "ratio": "Over the limit", "stopped": "Steps cut short"}
    report.publish(options, "time_limit", rows, headings)
    if late := [f"{row['preset']} on {row['robot']}" for row in rows if float(row["ratio"]) > ALLOWED]:
        sys.exit(f"a step took over {ALLOWED} times the limit: {', '.join(late)}")


if __name__ == "__main__":
    main()
