"""Write a platform's model, and beside it the fingerprint by which `sack run` knows that it is up to date."""

from sack.config.resolved import Config
from sack.experiments.data_file import read_data
from sack.experiments.fingerprint import fingerprint, fingerprint_file
from sack.experiments.training import fit_model
from sack.storage.files import write_text


def run(config: Config, platform: str) -> None:
    model = fit_model(config.platform(platform), read_data(config.data_file(platform)), progress=True)
    model.save(config.model_file(platform))
    write_text(fingerprint_file(config, platform), fingerprint(config, platform))
