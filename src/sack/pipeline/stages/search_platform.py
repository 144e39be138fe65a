"""Search each method's options on one platform."""

from sack.config.resolved import Config
from sack.experiments.studies.tuning import search_platform


def run(config: Config, platform: str) -> None:
    search_platform(config, platform)
