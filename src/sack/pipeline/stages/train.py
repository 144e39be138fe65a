"""Write a platform's whole model."""

from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.data_file import read_data
from sack.experiments.training import fit_model
from sack.model.koopman import load_model


def run(config: Config, platform: str, data: Path, lifted: Path | None, model: Path) -> None:
    """`lifted` is the file of the paper's model, if the platform has one."""
    papers = load_model(lifted) if lifted else None
    fit_model(config.platform(platform), read_data(data), progress=True, lifted=papers).save(model)
