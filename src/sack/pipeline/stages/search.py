"""Join the platforms' searches, and write the winners."""

from sack.config.resolved import Config
from sack.experiments.studies.tuning import merge_search


def run(config: Config) -> None:
    merge_search(config)
