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
_WINDOW, _WINDOW_COUNT = "monitor.dynamics.regressors", "monitor.dynamics.count"


def fingerprint(model: KoopmanModel) -> str:
    """Tells one trained model from another."""
    return hashlib.sha256(model.operator.tobytes() + model.bilinear.weights.tobytes()).hexdigest()[:16]


def save(path: PathLike, setup: Mapping[str, Any], memory: Mapping[str, Array]) -> None:
    """Write the arrays, and the facts by which `load` knows a controller that was built the same way."""
    for name, array in memory.items():
        if not name.endswith("limits") and not np.isfinite(array).all():
            raise SackError(f"cannot save: {name} has overflowed. Take more steps with sound states, or reset")
    write_archive(path, KIND, FORMAT_VERSION, {"setup": dict(setup)}, memory)


def load(path: PathLike, setup: Mapping[str, Any], memory: Mapping[str, Array]) -> dict[str, Array]:
    """Read arrays like those in `memory`, if the file was saved by a controller that was built the same way."""
    header, arrays = read_archive(path, KIND, FORMAT_VERSION)
    saved = header.get("setup")
    if not isinstance(saved, dict):
        raise SackError(f"{path} is corrupt: it does not say how its controller was built")
    for name, value in setup.items():
        if saved.get(name) != value:
            raise SackError(
                f"{path} was saved by a controller whose {name} is {saved.get(name)}, but here it is {value}"
            )
    loaded = {}
    for name, like in memory.items():
        if name not in arrays:
            raise SackError(f"{path} has no {name}: it is corrupt, or its controller had other parts")
        loaded[name] = as_array(arrays[name], f"{path}: {name}", like.shape, finite=not name.endswith("limits"))
        # The kernels index with the counters, and check no bounds.
        most = len(memory[_WINDOW]) if name == _WINDOW_COUNT and _WINDOW in memory else 2**53
        if name.endswith(_COUNTERS) and (loaded[name] != np.clip(np.round(loaded[name]), 0, most)).any():
            raise SackError(f"{path} is corrupt: {name} is no count from 0 to {most}")
    return loaded
