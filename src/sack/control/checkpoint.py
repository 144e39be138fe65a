"""A controller's state in a file."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from sack.control.checkpoint_v1 import upgrade
from sack.control.memory import Snapshot
from sack.core.arrays import as_array
from sack.core.errors import SackError
from sack.model.koopman import KoopmanModel
from sack.storage.archive import read_archive, write_archive
from sack.storage.files import PathLike

KIND, FORMAT_VERSION = "controller state", 2
_MAY_BE_INFINITE = ("input_limits", "state_limits")
_MOST_COUNTED = 2**53


def fingerprint(model: KoopmanModel) -> str:
    """Tells one trained model from another."""
    lifted = b"" if model.lifted is None else model.lifted.operator.tobytes()
    bilinear = b"" if model.bilinear is None else model.bilinear.weights.tobytes()
    return hashlib.sha256(lifted + bilinear).hexdigest()[:16]


def save(path: PathLike, setup: Mapping[str, Any], entries: Snapshot) -> None:
    """Write the entries, and the facts by which `load` knows a controller that was built the same way."""
    for name, value in entries.items():
        if name not in _MAY_BE_INFINITE and not np.isfinite(value).all():
            raise SackError(f"cannot save: {name} has overflowed. Take more steps with sound states, or reset")
    write_archive(path, KIND, FORMAT_VERSION, {"setup": dict(setup)}, entries)


def load(path: PathLike, setup: Mapping[str, Any], like: Snapshot) -> Snapshot:
    """Read entries like those given, if the file was saved by a controller that was built the same way."""
    version, header, arrays = read_archive(path, KIND, FORMAT_VERSION)
    saved = header.get("setup")
    if not isinstance(saved, dict):
        raise SackError(f"{path} is corrupt: it does not say how its controller was built")
    if version == 1:
        try:
            saved, arrays = upgrade(saved, arrays)
        except KeyError as error:
            raise SackError(f"{path} is corrupt: it has no {error} entry") from error
        except (TypeError, ValueError) as error:
            raise SackError(f"{path} is corrupt: {error}") from error
    for name, value in setup.items():
        if saved.get(name) != value:
            raise SackError(
                f"{path} was saved by a controller whose {name} is {saved.get(name)}, but here it is {value}"
            )
    if absent := [name for name in like if name not in arrays]:
        raise SackError(f"{path} has no {absent[0]}: it is corrupt, or its controller had other parts")
    return {name: _checked(path, name, arrays[name], example) for name, example in like.items()}


def _checked(path: PathLike, name: str, value: Any, example: Any) -> Any:
    """The kernels index with the counts, and check no bounds."""
    array = as_array(value, f"{path}: {name}", np.shape(example), finite=name not in _MAY_BE_INFINITE)
    if not isinstance(example, int):
        return array
    most = 1 if isinstance(example, bool) else _MOST_COUNTED
    if array != np.clip(np.round(array), 0, most):
        raise SackError(f"{path} is corrupt: {name} is no count from 0 to {most}")
    return type(example)(array)
