"""Read-only access to one pipeline run's result files, for the claims, the figures and the report."""

from pathlib import Path

import pandas as pd

from sack.config.resolved import Config
from sack.core.errors import SackError
from sack.experiments.records import Run, read_metrics, read_runs

__all__ = ["Results"]


class Results:
    """The files that `config` names. Files left by jobs that it no longer has are not read."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self._metrics: dict[str, pd.DataFrame] = {}

    def has(self, experiment: str) -> bool:
        """Whether every job of the experiment has run."""
        config = self.config
        return experiment in config.experiments and all(config.rows_file(j).is_file() for j in config.jobs(experiment))

    def metrics(self, experiment: str) -> pd.DataFrame:
        """One row a run."""
        if experiment not in self._metrics:
            parts = [read_metrics(self.config.rows_file(job)) for job in self.config.jobs(experiment)]
            self._metrics[experiment] = pd.concat(parts, ignore_index=True)
        return self._metrics[experiment].copy()

    def runs(self, experiment: str, controller: str, case: str | None = None, seed: int | None = None) -> list[Run]:
        """A controller's trajectories, by case and seed."""
        files = [self.config.run_file(job) for job in self.config.jobs(experiment) if controller in job.controllers]
        runs = [run for file in files for run in read_runs(file, controller=controller, case=case, seed=seed)]
        return sorted(runs, key=lambda run: (run.case, run.seed))

    def timing(self) -> pd.DataFrame:
        return _read(self.config.timing_file)

    def replay(self) -> pd.DataFrame:
        return _read(self.config.results / "replay.csv", text=("log", "use", "credit"))

    def theory(self, table: str) -> pd.DataFrame:
        return _read(self.config.results / "theory" / f"{table}.csv")

    def claims(self) -> pd.DataFrame:
        return _read(self.config.results / "claims.csv", text=("paper", "measured", "interval", "remarks"))

    def label(self, controller: str) -> str:
        variant = self.config.controllers.get(controller)
        return (variant.label if variant else None) or controller.capitalize()


def _read(path: Path, text: tuple[str, ...] = ()) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, dtype=dict.fromkeys(text, str), keep_default_na=False, na_values=["", "nan"])
    except (OSError, ValueError) as error:
        raise SackError(f"cannot read {path}: {error}") from error
    return table.fillna(dict.fromkeys(text, ""))
