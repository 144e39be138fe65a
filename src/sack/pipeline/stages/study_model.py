"""Collect the data and train the lifted model for a point of the sensitivity study."""

from pathlib import Path

from sack.config.resolved import Config, choose
from sack.experiments.collection import collect
from sack.experiments.studies.sensitivity.layout import study_models
from sack.experiments.training import fit_lifted


def run(config: Config, robot: str, model: Path) -> None:
    """The model's name says which settings it is for."""
    changes = study_models(config, robot)
    settings = choose({path.name: changed for path, changed in changes.items()}, model.name, "model").platform(robot)
    fit_lifted(settings, collect(settings), progress=True).save(model)
