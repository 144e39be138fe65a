"""The file of a platform's training data."""

import zipfile

import numpy as np

from sack.core.errors import SackError
from sack.core.trajectory import Trajectory
from sack.storage.files import PathLike, atomic_path

FORMAT = 1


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
