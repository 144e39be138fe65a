"""Try Theorems 1 to 5."""

from sack.config.resolved import Config
from sack.experiments.studies.theory import run_theory


def run(config: Config) -> None:
    run_theory(config.results / "theory", quick=config.quick)
