"""A platform's training data and its offline model."""

import hashlib
import os
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

import sack
from sack.errors import SackError
from sack.experiments.config import Config
from sack.experiments.schema import Settings
from sack.files import PathLike, atomic_path
from sack.model.koopman import KoopmanModel
from sack.plants import make_plant
from sack.trajectory import Trajectory

__all__ = ["cached_model", "collect", "fit_model", "read_data", "write_data"]

FORMAT = 1


def collect(settings: Settings, bags: Path) -> list[Trajectory]:
    """The user's logs if `training.logs` names some; else runs of the nominal plant, through `bags` if asked for."""
    training = settings.training
    plant = make_plant(settings.plant.name, **settings.plant.keywords)
    if training.logs is None:
        simulated = plant.training_data(training.seed, training.trajectories, training.duration)
        if not training.bags:
            return simulated
    from sack.logs import find_logs, read_log, write_bag

    if training.logs is None:
        paths = [bags / f"run_{index:03d}" for index in range(len(simulated))]
        for path, trajectory in zip(paths, simulated, strict=True):
            write_bag(path, trajectory)
    else:
        paths = find_logs(training.logs.expanduser())
    reader = training.reader.model_dump(exclude_none=True)
    trajectories = [piece for path in paths for piece in read_log(path, plant.dt, **reader)]
    for _, states, inputs in trajectories:
        if (states.shape[1], inputs.shape[1]) != (plant.nx, plant.nu):
            raise SackError(
                f"the logs in {training.logs} have {states.shape[1]} states and {inputs.shape[1]} inputs, "
                f"but the plant has {plant.nx} and {plant.nu}: name the columns under training.reader"
            )
    return trajectories


def write_data(path: PathLike, trajectories: list[Trajectory]) -> None:
    """Store each trajectory i as the arrays time_i, states_i and inputs_i."""
    arrays = {f"{name}_{i}": value for i, each in enumerate(trajectories) for name, value in each._asdict().items()}
    with atomic_path(path) as temporary:
        np.savez(temporary, format=FORMAT, count=len(trajectories), **arrays)


def read_data(path: PathLike) -> list[Trajectory]:
    """The trajectories that `write_data` stored."""
    try:
        with open(path, "rb") as stream, np.load(stream, allow_pickle=False) as file:
            if int(file["format"]) != FORMAT:
                raise ValueError(f"it has format {int(file['format'])}, and this version reads format {FORMAT}")
            return [Trajectory(*(file[f"{name}_{i}"] for name in Trajectory._fields)) for i in range(file["count"])]
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise SackError(f"cannot read training data from {path}: {error}") from error


def fit_model(settings: Settings, trajectories: list[Trajectory], progress: bool = False) -> KoopmanModel:
    """Train the platform's network. The plant lends only its names, its time step and which states are angles."""
    plant = make_plant(settings.plant.name, **settings.plant.keywords)
    return sack.fit(
        trajectories,
        plant.dt,
        **settings.model.model_dump(exclude={"own_frame"}),
        angles=plant.angles,
        frame=plant.frame if settings.model.own_frame else None,
        state_names=plant.state_names,
        input_names=plant.input_names,
        progress=progress,
    )


def fingerprint(config: Config, platform: str) -> str:
    """A hash of all that a model depends on: its settings, the code that makes it, and any logs' sizes and times."""
    digest = hashlib.sha256(config.model_digest(platform).encode())
    package = Path(sack.__file__).parent
    for source in sorted(path for part in ("model", "plants", "logs") for path in (package / part).glob("*.py")):
        digest.update(source.read_bytes())
    if (logs := config.platform(platform).training.logs) is not None:
        for path in sorted(path for path in [logs.expanduser(), *logs.expanduser().rglob("*")] if path.is_file()):
            digest.update(ascii((path, path.stat().st_size, path.stat().st_mtime_ns)).encode())
    return digest.hexdigest()[:16]


def fingerprint_file(config: Config, platform: str) -> Path:
    return config.model_file(platform).with_suffix(".fingerprint")


def cached_model(config: Config, platform: str, progress: bool = False) -> KoopmanModel:
    """The pipeline's model if it is up to date; else one trained once and kept in the user's cache folder."""
    wanted, stamp = fingerprint(config, platform), fingerprint_file(config, platform)
    if config.model_file(platform).is_file() and stamp.is_file() and stamp.read_bytes() == wanted.encode():
        return sack.load_model(config.model_file(platform))
    path = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sack" / f"{platform}-{wanted}.npz"
    if path.is_file():
        return sack.load_model(path)
    settings = config.platform(platform)
    with tempfile.TemporaryDirectory() as bags:
        model = fit_model(settings, collect(settings, Path(bags)), progress)
    with suppress(SackError):  # A cache that cannot be written only costs time.
        model.save(path)
    return model
