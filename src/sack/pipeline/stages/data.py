"""Write a platform's training data."""

from sack.config.resolved import Config
from sack.experiments.collection import collect
from sack.experiments.data_file import write_data


def run(config: Config, platform: str) -> None:
    write_data(config.data_file(platform), collect(config.platform(platform), config.data / f"{platform}_bags"))
