"""The time and the memory that `sack.fit` takes on its defaults, for a log and for one ten times as long."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import sack
from benchmarks import report
from sack.plants import make_plant

STEPS_A_RUN, NOISE = 500, 1e-4


def measure(measured: int, samples: int, clock: report.Clock) -> report.Row:
    """On the arm, with its first `measured` states. The memory is that of the whole process, with torch loaded."""
    plant, rng = make_plant("arm", dt=0.01), np.random.default_rng(0)
    runs = plant.training_data(0, samples // STEPS_A_RUN, STEPS_A_RUN * plant.dt)
    logs = [(x[:, :measured] + NOISE * rng.normal(size=(len(x), measured)), u) for _, x, u in runs]
    start = clock()
    model = sack.fit(logs, plant.dt)
    seconds, peak = clock() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return {"samples": f"{samples:,}", "history": model.history, "seconds": seconds, "megabytes": megabytes}


def main() -> None:
    options, rows = report.parser(__doc__).parse_args(), []
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh_process:
        for name, measured in (("Angles and rates", 6), ("Angles only", 3)):
            for samples in (10_000, 100_000):
                row = fresh_process.submit(measure, measured, samples, options.clock).result()
                rows.append({"measured": name} | row)
    headings = {"measured": "The arm's log has", "samples": "Samples", "history": "History chosen"}
    report.publish(options, "fitting", rows, headings | {"seconds": "Seconds", "megabytes": "Peak memory (MB)"})


if __name__ == "__main__":
    main()
