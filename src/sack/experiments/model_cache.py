"""A platform's model for commands that run outside the pipeline."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from sack.config.resolved import Config
from sack.core.errors import SackError
from sack.experiments.collection import collect
from sack.experiments.fingerprint import fingerprint, fingerprint_file
from sack.experiments.training import fit_model
from sack.model.koopman import KoopmanModel, load_model


def cached_model(config: Config, platform: str, progress: bool = False) -> KoopmanModel:
    """The pipeline's model if it is up to date; else one trained once and kept in the user's cache folder."""
    wanted, stamp = fingerprint(config, platform), fingerprint_file(config, platform)
    if config.model_file(platform).is_file() and stamp.is_file() and stamp.read_bytes() == wanted.encode():
        return load_model(config.model_file(platform))
    path = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sack" / f"{platform}-{wanted}.npz"
    if path.is_file():
        return load_model(path)
    settings = config.platform(platform)
    with tempfile.TemporaryDirectory() as bags:
        model = fit_model(settings, collect(settings, Path(bags)), progress)
    with suppress(SackError):  # A cache that cannot be written only costs time.
        model.save(path)
    return model
