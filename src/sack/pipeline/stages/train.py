"""Write a platform's whole model, and beside it the fingerprint by which `sack run` knows that it is up to date."""

from sack.config.resolved import Config
from sack.experiments.data_file import read_data
from sack.experiments.fingerprint import fingerprint, fingerprint_file
from sack.experiments.training import fit_model
from sack.model.koopman import load_model
from sack.storage.files import write_text


def run(config: Config, platform: str, lifted: str = "") -> None:
    """`lifted` is the file of the paper's model, if the platform has one."""
    data = read_data(config.data_file(platform))
    model = fit_model(config.platform(platform), data, progress=True, lifted=load_model(lifted) if lifted else None)
    model.save(config.model_file(platform))
    write_text(fingerprint_file(config, platform), fingerprint(config, platform))
