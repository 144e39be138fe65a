"""A controller's state in a file."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from sack.archive import read_archive, write_archive
from sack.arrays import Array, as_array
from sack.errors import SackError
from sack.files import PathLike
from sack.model.koopman import KoopmanModel

KIND, FORMAT_VERSION = "controller state", 1
_COUNTERS = (".count", ".steps", ".step")


def fingerprint(model: KoopmanModel) -> str:
    """Tells one trained model from another."""
    return hashlib.sha256(model.operator.tobytes() + model.bilinear.weights.tobytes()).hexdigest()[:16]


def save(path: PathLike, setup: Mapping[str, Any], memory: Mapping[str, Array]) -> None:
    write_archive(path, KIND, FORMAT_VERSION, {"setup": dict(setup)}, memory)


def load(path: PathLike, setup: Mapping[str, Any], memory: Mapping[str, Array]) -> dict[str, Array]:
    """Read arrays like those in `memory`, if the file was saved by a controller that was built the same way."""
    header, arrays = read_archive(path, KIND, FORMAT_VERSION)
    saved = header.get("setup")
    if not isinstance(saved, dict):
        raise SackError(f"{path} is corrupt: it does not say how its controller was built")
    for name, value in saved.items():
        if setup.get(name) != value:
            raise SackError(
                f"{path} was saved by a controller whose {name} is {value}, but here it is {setup.get(name)}"
            )
    loaded = {}
    for name, like in memory.items():
        if name not in arrays:
            raise SackError(f"{path} has no {name}: it is corrupt, or its controller had other parts")
        loaded[name] = as_array(arrays[name], f"{path}: {name}", like.shape, finite=not name.endswith("limits"))
        if name.endswith(_COUNTERS) and not np.all((loaded[name] >= 0) & (loaded[name] < 2**53)):
            raise SackError(f"{path} is corrupt: {name} is no count")
    return loaded
