"""Timing the same closed loops in several processes, which take short turns on one core.

The speed of a shared machine changes by half from one second to the next, and this way it changes for all alike.
."""

import os
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.recording import EXPERIMENTS

CHECKOUT = Path(__file__).resolve().parents[1]
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Rival(NamedTuple):
    """A checkout, and the environment variables to run it under."""

    checkout: Path
    variables: Mapping[str, str]

    def environment(self) -> dict[str, str]:
        path = os.pathsep.join([str(self.checkout / "src"), str(self.checkout)])
        return {**os.environ, **ONE_THREAD, "PYTHONPATH": path, **self.variables}


def median_steps(
    rivals: Mapping[str, Rival], presets: Iterable[str], models: Path | None, rounds: int
) -> Iterator[tuple[str, str, dict[str, float]]]:
    """For each robot and preset, each rival's median step in microseconds, over `rounds` replays."""
    command = [
        sys.executable,
        str(Path(__file__).with_name("step_worker.py")),
        *([str(models.resolve())] if models else []),
    ]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        workers = {
            name: stack.enter_context(subprocess.Popen(command, cwd=rival.checkout, env=rival.environment(), **pipes))
            for name, rival in rivals.items()
        }

        if hasattr(os, "sched_setaffinity"):
            for worker in workers.values():
                os.sched_setaffinity(worker.pid, {max(os.sched_getaffinity(0))})

        def ask(name: str, question: str) -> list[float]:
            print(question, file=workers[name].stdin, flush=True)
            if not (answer := workers[name].stdout.readline()):
                raise SystemExit(f"the process for {name} failed: see above")
            return [1e6 * float(seconds) for seconds in answer.split()]

        for robot in EXPERIMENTS:
            for preset in presets:
                times: dict[str, list[float]] = {name: [] for name in rivals}
                for _ in range(rounds):
                    running = list(rivals)
                    while running:
                        turn = {name: ask(name, f"{robot} {preset}") for name in running}
                        running = [name for name in running if turn[name]]
                        for name in running:
                            times[name] += turn[name]
                yield robot, preset, {name: float(np.median(each)) for name, each in times.items()}
