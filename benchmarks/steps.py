"""The time of a whole step of SACK and of SACK+ on each robot, and where it goes."""

import contextlib
from collections import defaultdict
from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import report
from benchmarks.recording import EXPERIMENTS, NAMES, PRESETS, Recording, model_of, record, scenario_of
from benchmarks.report import Clock, Row

PARTS = ("Screen and adapt", "Margin", "Predict", "Limits", "Costs", "Condense and solve")


def methods_of(controller: Any) -> list[tuple[str, Any, str]]:
    """The calls of a step: the name in `PARTS` that each counts under, its object and its method."""
    parts = controller.parts
    predictor, margin, *_ = parts.learner
    calls = (
        [(controller._screen, "take"), (predictor, "update")],
        [(margin, "update")],
        [(predictor, "linearise")],
        [(limit, "rows") for limit in parts.limits.values()],
        [(cost, "add_to") for cost in parts.costs.values()],
        [(parts.solver, "begin"), (parts.solver, "improve")],
    )
    return [(name, owner, method) for name, each in zip(PARTS, calls, strict=True) for owner, method in each]


def breakdown(recording: Recording, clock: Clock) -> Row:
    """Microseconds in each part, as a mean over the steps that are within the fastest 90 %."""
    spent = defaultdict[str, float](float)

    def timed(part: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            start = clock()
            result = method(*arguments, **keywords)
            spent[part] += clock() - start
            return result

        return call

    table = []
    with contextlib.ExitStack() as patches:
        for part, owner, name in methods_of(recording.controller):
            patches.enter_context(mock.patch.object(owner, name, timed(part, getattr(owner, name))))
        for seconds in recording.replay(clock):
            table.append([*(spent[part] for part in PARTS), seconds - sum(spent.values())])
            spent.clear()
    totals = np.sum(table, axis=1)
    usual = np.array(table)[totals <= np.percentile(totals, 90)]
    return dict(zip([*PARTS, "The rest"], 1e6 * usual.mean(axis=0), strict=True))


def main() -> None:
    options = report.parser(__doc__).parse_args()
    rows, parts = [], []
    for robot in EXPERIMENTS:
        model = model_of(robot, options.models)
        for preset, label in PRESETS.items():
            recording = record(scenario_of(robot), robot, preset, model, options.clock)
            with threadpool_limits(1):
                times = 1e6 * np.array(list(recording.replay(options.clock)))
                parts.append({"robot": NAMES[robot], "preset": label} | breakdown(recording, options.clock))
            with threadpool_limits(16):
                threaded = 1e6 * np.median(list(recording.replay(options.clock)))
            rows.append(
                {"robot": NAMES[robot], "preset": label, "steps": len(times), "horizon": recording.controller.horizon}
                | {"median_us": np.median(times), "p99_us": np.percentile(times, 99), "longest_us": times.max()}
                | {"p99_percent": np.percentile(times, 99) / model.dt / 1e4, "first_us": 1e6 * recording.seconds[0]}
                | {"threaded_median_us": threaded}
            )
    names = {"robot": "Robot", "preset": "Method"}
    headings = {"horizon": "Horizon", "steps": "Steps", "median_us": "Median", "p99_us": "99th percentile"}
    headings |= {"p99_percent": "As % of the period", "longest_us": "Longest", "first_us": "First step"}
    report.publish(options, "steps", rows, names | headings | {"threaded_median_us": "Median, 16 BLAS threads"})
    report.publish(options, "breakdown", parts, names | {part: part for part in [*PARTS, "The rest"]})


if __name__ == "__main__":
    main()
