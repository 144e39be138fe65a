"""Collect the data and train the lifted model for a point of the sensitivity study."""

import tempfile
from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.collection import collect
from sack.experiments.studies.sensitivity.layout import departure_models, sample_models
from sack.experiments.training import fit_lifted


def run(config: Config, robot: str, out: str) -> None:
    changed = (sample_models(config, robot) | departure_models(config, robot))[Path(out)]
    settings = changed.platform(robot)
    with tempfile.TemporaryDirectory() as bags:
        fit_lifted(settings, collect(settings, Path(bags)), progress=True).save(out)
