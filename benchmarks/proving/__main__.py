"""Run SACK+ and its peers on the tasks, and tabulate and draw the results."""

import os
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from pathlib import Path

import pandas as pd
from rich.progress import track

from benchmarks import report
from benchmarks.proving import summary
from benchmarks.proving.tasks import TASKS
from benchmarks.proving.trials import CONTROLLERS, rows_of

PAGE = report.DOCUMENT.with_name("proving-ground.md")


def store(rows: list[report.Row], path: Path) -> None:
    """Replace the rows of one task and controller, and keep the others."""
    table = pd.DataFrame(rows)
    if path.exists():
        old = pd.read_csv(path)
        table = pd.concat([old[(old.task != rows[0]["task"]) | (old.controller != rows[0]["controller"])], table])
    table = table.sort_values(["task", "controller", "seed"])
    report.write_csv(path, [row.dropna().to_dict() for _, row in table.iterrows()])


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("--tasks", nargs="*", choices=list(TASKS), default=list(TASKS), help="none: only tabulate")
    parser.add_argument("--controllers", nargs="+", choices=list(CONTROLLERS), default=list(CONTROLLERS))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--cores", type=int, default=os.cpu_count())
    options = parser.parse_args()
    runs = options.out / "proving_runs.csv"

    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with ProcessPoolExecutor(options.cores, mp_context=get_context("spawn")) as pool:
        wanted = [(task, controller) for task in options.tasks for controller in options.controllers]
        jobs = [pool.submit(rows_of, *each, range(options.seeds)) for each in wanted]
        for job in track(as_completed(jobs), "Tuning and running", len(jobs)):
            store(job.result(), runs)

    table = pd.read_csv(runs)
    report.publish(options, "proving", summary.rows_of(table), summary.HEADINGS, PAGE)
    summary.draw(table, PAGE.with_suffix(".png") if options.docs else options.out / "proving.png")


if __name__ == "__main__":
    main()
