"""A platform's model for commands that run outside the pipeline."""

import os
from contextlib import suppress
from pathlib import Path

from sack.config.resolved import Config, digest
from sack.core.errors import SackError
from sack.experiments.collection import collect
from sack.experiments.stamps import SHORT, Recipe, Record, checksum, label_of, read_stamp
from sack.experiments.training import fit_model
from sack.model.koopman import KoopmanModel, load_model
from sack.pipeline.code import recipe_of
from sack.pipeline.paths import training_logs


def cached_model(config: Config, platform: str, progress: bool = False) -> KoopmanModel:
    """The pipeline's model if its stamp holds; else one trained once and kept in the user's cache folder."""
    data, whole = config.data_file(platform), config.model_file(platform)
    recipes = {
        data: recipe_of(config, "data", config.data_digest(platform), [platform]),
        whole: recipe_of(config, "train", config.model_digest(platform), [platform]),
    }
    logs = [checksum(path)[:SHORT] for path in training_logs(config.platform(platform))]
    if whole.is_file() and (stamp := read_stamp(whole)) and stamp.sha256 == checksum(whole):
        records = {path: stamp.jobs.get(str(label_of(config, path))) for path in recipes}
        if all(_follows(records[path], recipes[path], logs if path == data else None) for path in recipes):
            return load_model(whole)
    name = f"{platform}-{digest([recipe.model_dump() for recipe in recipes.values()], logs)}.npz"
    path = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sack" / name
    if path.is_file():
        return load_model(path)
    settings = config.platform(platform)
    model = fit_model(settings, collect(settings), progress)
    with suppress(SackError):  # A cache that cannot be written only costs time.
        model.save(path)
    return model


def _follows(record: Record | None, recipe: Recipe, inputs: list[str] | None) -> bool:
    if record is None or inputs not in (None, record.inputs):
        return False
    return record.model_dump(exclude={"inputs"}) == recipe.model_dump()
