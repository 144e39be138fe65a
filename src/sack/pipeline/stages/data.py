"""Write a platform's training data."""

from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.collection import collect
from sack.experiments.data_file import write_data


def run(config: Config, platform: str, data: Path) -> None:
    write_data(data, collect(config.platform(platform)))
