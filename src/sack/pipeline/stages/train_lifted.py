"""Train the paper's model for a platform."""

from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.data_file import read_data
from sack.experiments.training import fit_lifted


def run(config: Config, platform: str, data: Path, model: Path) -> None:
    fit_lifted(config.platform(platform), read_data(data), progress=True).save(model)
