"""One progress bar in place of Snakemake's own output, which still goes to its log file.

Warnings and errors are shown as they come. A command that runs no job, such as a dry run or a list of targets, shows
all that Snakemake says.
"""

import logging
import time
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from sack.pipeline.messages import printable

__all__ = ["ProgressHandler", "Tally"]

# Roughly how long a job of each rule takes, against a figure's. Only the estimate of the time left uses these.
EFFORT = {
    **dict.fromkeys(("data", "margins", "study_model", "undo_departure", "audit", "theorems"), 4),
    **dict.fromkeys(
        ("train", "train_lifted", "simulate", "hardest_level", "machine", "gazebo_logs", "gazebo_open_loop"), 8
    ),
    **dict.fromkeys(("sample_points", "further_points", "bridge_step", "search_platform", "closest_robot"), 30),
}
ENOUGH_TO_ESTIMATE = 0.03  # of the whole effort
LINE_EVERY = 30.0  # Seconds between lines, where the output is no terminal.
LOG_LINES = 20  # The end of a failed job's log that is shown.
ROUTINE = ("Assuming unrestricted", "Building DAG", "Config file ")


class Tally:
    """Counts the jobs that have finished. `jobs` has the number of each rule's."""

    def __init__(self, jobs: Mapping[str, int]) -> None:
        self.jobs, self.finished = Counter(jobs), Counter[str]()

    @property
    def share_done(self) -> float:
        done, whole = (sum(EFFORT.get(rule, 1) * n for rule, n in each.items()) for each in (self.finished, self.jobs))
        return min(done / max(whole, 1), 1.0)

    def describe(self, seconds: float) -> str:
        """How far the run is, `seconds` after its start."""
        share, text = self.share_done, f"{self.finished.total()} of {self.jobs.total()} jobs"
        if not ENOUGH_TO_ESTIMATE <= share < 1.0:
            return text
        return f"{text}, about {max(round(seconds * (1.0 - share) / share / 60), 1)} min left"


class ProgressHandler(LogHandlerBase):
    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        settings = self.common_settings
        self._shows_all = bool(settings.dryrun or settings.verbose or settings.printshellcmds or settings.quiet)
        self._console = Console(stderr=not settings.stdout, markup=False, highlight=False, emoji=False, soft_wrap=True)
        columns = (BarColumn(), TextColumn("{task.description}", markup=False))
        self._bar = Progress(*columns, console=self._console, transient=True, refresh_per_second=1)
        self._tally: Tally | None = None
        self._running: dict[int, tuple[str, str]] = {}  # each job's rule and message, by its number
        self._held_back: list[str] = []
        self._summary: list[str] = []
        self._failures = 0
        self._started = self._last_line = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        event, fields = getattr(record, "event", None), vars(record)
        if self._shows_all:
            self._console.print(self.format(record))
        elif record.getMessage().startswith(ROUTINE):
            return
        elif event == LogEvent.RUN_INFO and self._tally is None:
            self._start(Tally({rule: n for rule, n in fields["stats"].items() if rule != "total"}))
        elif event == LogEvent.JOB_INFO:
            self._running[fields["jobid"]] = fields["rule_name"], printable(fields["rule_msg"] or fields["rule_name"])
            self._show()
        elif event == LogEvent.JOB_FINISHED and self._tally is not None:
            self._tally.finished[self._running.pop(fields["job_id"], ("", ""))[0]] += 1
            self._show()
        elif event == LogEvent.JOB_ERROR:
            self._show_failure(fields["jobid"], fields["log"], record)
        elif record.levelno >= logging.WARNING:
            if record.levelno >= logging.ERROR:
                self._held_back.clear()  # It would only hide the cause.
            self._console.print(self.format(record))
        elif fields.get("summary") or record.getMessage().startswith(("Complete log", "Nothing to be done")):
            self._summary.append(record.getMessage().replace("Complete log(s):", "Snakemake's output is in"))
        elif self._tally is None and event != LogEvent.WORKFLOW_STARTED:
            self._held_back.append(self.format(record))

    def close(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()
        if (tally := self._tally) is not None:
            minutes, seconds = divmod(round(time.monotonic() - self._started), 60)
            done, failed = tally.finished.total(), f", and {self._failures} failed" if self._failures else ""
            self._console.print(f"{done} of {tally.jobs.total()} jobs were done in {minutes} min {seconds} s{failed}.")
        for line in self._summary or self._held_back:
            self._console.print(line)
        self._tally, self._summary, self._held_back = None, [], []  # `logging` closes a handler again at exit.
        super().close()

    def _start(self, tally: Tally) -> None:
        self._tally, self._held_back, self._started = tally, [], time.monotonic()
        self._task = self._bar.add_task("", total=1.0)
        if self._console.is_interactive:
            self._bar.start()
        else:
            self._console.print(f"Running {tally.jobs.total()} jobs.")

    def _show(self) -> None:
        if self._tally is None:
            return
        now, newest = time.monotonic(), [message for _, message in self._running.values()][-1:]
        text = ". ".join([self._tally.describe(now - self._started), *newest])
        self._bar.update(self._task, completed=self._tally.share_done, description=text)
        if not self._console.is_interactive and now - self._last_line >= LINE_EVERY:
            self._last_line = now
            self._console.print(text)

    def _show_failure(self, job: int, logs: list[str], record: logging.LogRecord) -> None:
        if job not in self._running:  # Snakemake names each failure again at the end.
            return
        self._failures += 1
        self._console.print(f"Failed: {self._running.pop(job)[1]}")
        endings = {log: _last_lines(Path(log.removesuffix(" (check log file(s) for error details)"))) for log in logs}
        if not any(endings.values()):  # It was killed, or never started, and only Snakemake knows why.
            self._console.print(self.format(record))
        for log, lines in endings.items():
            if lines:
                self._console.print("\n    ".join([f"  {printable(log)} ends:", *lines]))


def _last_lines(path: Path) -> list[str]:
    try:
        lines = path.read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return []
    return [printable(line) for line in lines[-LOG_LINES:]]
