"""Read-only access to one pipeline run's result files, for the claims, the figures and the report."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from sack.config.resolved import Config
from sack.core.errors import SackError
from sack.experiments.records import Run, read_metrics, read_runs
from sack.experiments.sources import committed_file, long_run

__all__ = ["Results", "read_table"]

ROBUSTNESS_TEXT = (
    *("reference", "literal", "closest", "authors", "control_passes", "decided_by", "flips", "left_out"),
    *("flip_verdict", "flip_settings", "flip_command", "committed"),
)


class Results:
    """The result files of a run. A job gives its inputs as `files`, and may then read no others.

    So whatever a figure or a verdict is made from is in its stamp.
    """

    def __init__(self, config: Config, files: Iterable[Path] | None = None, criteria: Path | None = None) -> None:
        self.config, self._criteria = config, criteria or config.claims_file
        self._files = None if files is None else {path.resolve() for path in files}
        self._metrics: dict[str, pd.DataFrame] = {}

    def holds(self, path: Path) -> bool:
        return path.is_file() if self._files is None else path.resolve() in self._files

    def file(self, path: Path) -> Path:
        """`path`, which is about to be read."""
        if self._files is not None and not self.holds(path):
            raise SackError(f"{path} is read, but is not among the job's inputs")
        return path

    @property
    def criteria(self) -> Path:
        return self.file(self._criteria)

    @property
    def experiments(self) -> list[str]:
        """Those that a whole run makes."""
        return self.config.default_experiments

    def has(self, experiment: str) -> bool:
        """Whether every job of the experiment has run."""
        config = self.config
        return experiment in config.experiments and all(
            self.holds(config.rows_file(j)) for j in config.jobs(experiment)
        )

    def metrics(self, experiment: str) -> pd.DataFrame:
        """One row a run."""
        if experiment not in self._metrics:
            parts = [read_metrics(self.file(self.config.rows_file(job))) for job in self.config.jobs(experiment)]
            self._metrics[experiment] = pd.concat(parts, ignore_index=True)
        return self._metrics[experiment].copy()

    def long_metrics(self, experiment: str) -> pd.DataFrame:
        """Of one of `LONG_RUNS`: this folder's, or else the committed ones."""
        if (path := self.study_file(long_run(experiment))) is None:
            raise SackError(f"there is no {long_run(experiment)}: run ./reproduce {experiment}")
        return read_metrics(path)

    def runs(self, experiment: str, controller: str, case: str | None = None, seed: int | None = None) -> list[Run]:
        """A controller's trajectories, by case and seed."""
        jobs = [job for job in self.config.jobs(experiment) if controller in job.controllers]
        files = [self.file(self.config.run_file(job)) for job in jobs]
        runs = [run for file in files for run in read_runs(file, controller=controller, case=case, seed=seed)]
        return sorted(runs, key=lambda run: (run.case, run.seed))

    def table(self, name: str, text: tuple[str, ...] = ()) -> pd.DataFrame:
        """A file in the results folder. The columns in `text` are never taken for numbers."""
        return read_table(self.file(self.config.results / name), text)

    def timing(self) -> pd.DataFrame:
        return self.table("timing.csv")

    def replay(self) -> pd.DataFrame:
        return self.table("replay.csv", text=("log", "use", "credit"))

    def theory(self, table: str) -> pd.DataFrame:
        return self.table(f"theory/{table}.csv")

    def claims(self) -> pd.DataFrame:
        return self.table("claims.csv", text=("paper", "measured", "interval", "remarks", "control", "control_passes"))

    def robustness(self) -> pd.DataFrame:
        return self.table("robustness.csv", text=ROBUSTNESS_TEXT)

    def made_here(self, study: str) -> bool:
        return self.holds(self.config.results / study)

    def study_file(self, name: str) -> Path | None:
        """A long study's result: this folder's own, or else the committed one, if any."""
        return next(filter(self.holds, (self.config.results / name, committed_file(name))), None)

    def study(self, name: str) -> pd.DataFrame | None:
        path = self.study_file(name)
        return None if path is None else read_table(path)

    def label(self, controller: str) -> str:
        variant = self.config.controllers.get(controller)
        return (variant.label if variant else None) or controller.capitalize()


def read_table(path: Path, text: tuple[str, ...] = ()) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, dtype=dict.fromkeys(text, str), keep_default_na=False, na_values=["", "nan"])
    except (OSError, ValueError) as error:
        raise SackError(f"cannot read {path}: {error}") from error
    return table.fillna({name: "" for name in text if name in table})
