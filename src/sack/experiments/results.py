"""Read-only access to one pipeline run's result files, for the claims, the figures and the report."""

from pathlib import Path

import pandas as pd

from sack.config.resolved import Config
from sack.core.errors import SackError
from sack.experiments.records import Run, read_metrics, read_runs
from sack.experiments.sources import long_run, study_file

__all__ = ["Results", "read_table"]

ROBUSTNESS_TEXT = (
    *("reference", "literal", "closest", "control_passes", "decided_by", "flips", "left_out"),
    *("flip_verdict", "flip_settings", "flip_command", "committed"),
)


class Results:
    """The files that `config` names. Files left by jobs that it no longer has are not read."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self._metrics: dict[str, pd.DataFrame] = {}

    @property
    def experiments(self) -> list[str]:
        """Those that a whole run makes."""
        return self.config.default_experiments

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

    def long_metrics(self, experiment: str) -> pd.DataFrame:
        """Of one of `LONG_RUNS`: this folder's, or else the committed ones."""
        if (path := study_file(self.config, long_run(experiment))) is None:
            raise SackError(f"there is no {long_run(experiment)}: run ./reproduce {experiment}")
        return read_metrics(path)

    def runs(self, experiment: str, controller: str, case: str | None = None, seed: int | None = None) -> list[Run]:
        """A controller's trajectories, by case and seed."""
        files = [self.config.run_file(job) for job in self.config.jobs(experiment) if controller in job.controllers]
        runs = [run for file in files for run in read_runs(file, controller=controller, case=case, seed=seed)]
        return sorted(runs, key=lambda run: (run.case, run.seed))

    def timing(self) -> pd.DataFrame:
        return read_table(self.config.timing_file)

    def replay(self) -> pd.DataFrame:
        return read_table(self.config.results / "replay.csv", text=("log", "use", "credit"))

    def theory(self, table: str) -> pd.DataFrame:
        return read_table(self.config.results / "theory" / f"{table}.csv")

    def claims(self) -> pd.DataFrame:
        return read_table(
            self.config.results / "claims.csv",
            text=("paper", "measured", "interval", "remarks", "control", "control_passes"),
        )

    def robustness(self) -> pd.DataFrame:
        return read_table(self.config.results / "robustness.csv", text=ROBUSTNESS_TEXT)

    def study(self, name: str) -> pd.DataFrame | None:
        """As `study_file` finds it."""
        path = study_file(self.config, name)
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
