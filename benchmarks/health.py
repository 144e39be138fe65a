"""How early the status gives away a loss, and how often it cries wolf, on the runs of `provoked`."""

from functools import cache

import sack
from benchmarks import report
from benchmarks.provoked import HEALTHY, PLANTS, Run, runs
from sack.control.step import STATUSES, UNRELIABLE

EARLY = 10  # steps
ALARMS = STATUSES[STATUSES.index(UNRELIABLE) :]  # The worse statuses hide it.
FIRST_SEED = 0  # The thresholds were tuned on seeds from 1000.


def flagged_early(run: Run, set_in: int) -> bool:
    return any(status in ALARMS for status in run.statuses[set_in : len(run.statuses) - EARLY])


def summary(name: str, results: list[tuple[str, Run]]) -> report.Row:
    """A robot that is lost under a healthy condition counts as a loss. One that survives a fault counts as neither."""
    losses = [flagged_early(run, 0 if label in HEALTHY else run.set_in) for label, run in results if run.lost]
    healthy = [run for label, run in results if label in HEALTHY and not run.lost]
    alarms = [status == UNRELIABLE for run in healthy for status in run.statuses]
    return {
        "plant": name,
        "losses": len(losses),
        "flagged": sum(losses),
        "flagged_percent": 100 * sum(losses) / max(len(losses), 1),
        "healthy_runs": len(healthy),
        "runs_with_alarm": sum(UNRELIABLE in run.statuses for run in healthy),
        "alarm_percent": 100 * sum(alarms) / len(alarms),
    }


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="for each plant and condition")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    options = parser.parse_args()

    @cache
    def model_of(name: str) -> sack.KoopmanModel:
        robot = PLANTS[name]
        return sack.fit(robot.logs(seed=options.first_seed + 1), robot.dt, families="bilinear", **robot.fit)

    results = list(runs(range(options.first_seed, options.first_seed + options.seeds), model_of))
    rows = [summary(name, [(label, run) for plant, label, run in results if plant == name]) for name in PLANTS]
    rows.append(summary("all", [(label, run) for _, label, run in results]))
    headings = {"plant": "Plant", "losses": "Losses", "flagged": f"Flagged {EARLY} steps early", "flagged_percent": "%"}
    headings |= {
        "healthy_runs": "Healthy runs",
        "runs_with_alarm": "With an alarm",
        "alarm_percent": "% of their steps",
    }
    report.publish(options, "health", rows, headings, report.DOCUMENT.with_name("safety.md"))


if __name__ == "__main__":
    main()
