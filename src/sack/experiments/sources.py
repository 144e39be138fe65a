"""Name the result files that a figure, a table or the claims are made from."""

from dataclasses import dataclass
from pathlib import Path

from sack.config.resolved import Config

__all__ = ["Sources"]


@dataclass(frozen=True)
class Sources:
    """Experiments, other files under the results folder, and long experiments that count only once they have run."""

    experiments: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()

    def paths(self, config: Config) -> list[Path]:
        def outputs(experiment: str) -> list[Path]:
            return [path for job in config.jobs(experiment) for path in (config.run_file(job), config.rows_file(job))]

        known = [name for name in self.optional if name in config.experiments]
        present = [name for name in known if all(path.is_file() for path in outputs(name))]
        runs = [path for name in (*self.experiments, *present) for path in outputs(name)]
        return runs + [config.results / name for name in self.files]
