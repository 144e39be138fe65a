"""Name the result files that a figure, a table or the claims are made from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from sack.config.resolved import Config
from sack.config.resources import project_root

__all__ = ["LONG_RUNS", "MORE_SEEDS", "ROBUSTNESS_SOURCES", "Sources", "long_run", "study_file"]

LONG_RUNS = ("stress", "ablation", "positions_only")  # Their metrics are committed, and stand in until they have run.
STUDIES = ("sensitivity", "departures", "machines", "bridge", "breaking_points")  # Each target writes NAME.csv.
MORE_SEEDS = "_seeds"  # The experiment NAME_seeds continues the experiment NAME, on further seeds.
ROBUSTNESS_SOURCES = {
    "reference": "claims.csv",
    "literal": "literal/claims.csv",
    "closest": "closest/claims.csv",
    "authors": "authors/claims.csv",
    "sample": "sensitivity.csv",
}


def long_run(experiment: str) -> str:
    """The file by which an experiment that is a target of its own is a study, as for `study_file`."""
    return f"metrics/{experiment}.csv"


def study_target(name: str) -> list[str]:
    """The target that makes a committed result, such as "metrics/stress.csv". Nothing, if a plain run makes it."""
    targets = {long_run(each): each for each in LONG_RUNS} | {f"{each}.csv": each for each in STUDIES}
    return ["gazebo"] if name.startswith("gazebo/") else [targets[name]] if name in targets else []


def committed_file(name: str) -> Path:
    return project_root() / "results" / "reference" / name


def study_file(config: Config, name: str, being_made: bool = False) -> Path | None:
    """A long study's result: this folder's own if it has one or is making one, else the committed one, if any."""
    own, committed = config.results / name, committed_file(name)
    return own if being_made or own.is_file() else committed if committed.is_file() else None


@dataclass(frozen=True)
class Sources:
    """experiments, files: what is needed. Files are under the results folder.

    optional: long experiments that count only once they have run.
    if_defined: experiments that are needed if the config has them among its default ones.
    studies: files as for `study_file`.
    extras: for each experiment, which of its controllers that are not in the paper count. By default all do.
    criteria: whether it reads claims.yaml.
    """

    experiments: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    if_defined: tuple[str, ...] = ()
    studies: tuple[str, ...] = ()
    extras: Mapping[str, Collection[str]] | None = None
    criteria: bool = False

    def narrowed(self, config: Config) -> Config:
        """The config, with only the controllers that count."""
        if self.extras is None:
            return config
        experiments = dict(config.experiments)
        for name in self.experiments:
            kept = [each for each in config.experiment(name).extras if each in self.extras.get(name, ())]
            experiments[name] = experiments[name].model_copy(update={"extras": kept})
        return config.model_copy(update={"experiments": experiments})

    def paths(self, config: Config, making_studies: Collection[str] = ()) -> list[Path]:
        """`making_studies` are the files of those that this run makes."""
        config = self.narrowed(config)

        def outputs(experiment: str) -> list[Path]:
            return [path for job in config.jobs(experiment) for path in (config.run_file(job), config.rows_file(job))]

        known = [name for name in self.optional if name in config.experiments]
        present = [name for name in known if all(path.is_file() for path in outputs(name))]
        defined = [name for name in self.if_defined if name in config.default_experiments]
        runs = [path for name in (*self.experiments, *present, *defined) for path in outputs(name)]
        studies = [path for name in self.studies if (path := study_file(config, name, name in making_studies))]
        return runs + [config.results / name for name in self.files] + studies + [config.claims_file] * self.criteria
