"""Read a torch archive of a pickled object as data. Nothing that the file names is imported or called."""

import io
import pickle
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError

__all__ = ["Archive", "Inert"]

MAX_BYTES = 64 * 2**20


class Inert:
    """Stands for any class or function that a pickle names. It only keeps what it is given."""

    name = ""
    arguments: tuple[Any, ...]
    state: Any = None
    entries: dict[Any, Any]

    def __new__(cls, *arguments: Any, **_: Any) -> "Inert":
        made = super().__new__(cls)
        made.arguments, made.entries = arguments, {}
        return made

    def __setstate__(self, state: Any) -> None:
        self.state = state

    def __setitem__(self, key: Any, value: Any) -> None:
        self.entries[key] = value

    def __getitem__(self, key: str) -> Any:
        """An entry of a dictionary, an attribute of an object, or a part of a torch module."""
        if key in self.entries or not isinstance(self.state, dict):
            return self.entries[key]
        modules = [self.state[kind].entries for kind in ("_modules", "_parameters") if kind in self.state]
        return {**self.state, **{name: part for each in modules for name, part in each.items()}}[key]


class _Reader(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> type[Inert]:
        return type("Inert", (Inert,), {"name": f"{module}.{name}"})

    def persistent_load(self, key: Any) -> Any:
        return key


class Archive:
    """`root` is the pickled object, with an `Inert` in the place of every object in it."""

    def __init__(self, path: Path) -> None:
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(info.file_size for info in archive.infolist()) > MAX_BYTES:
                    raise ValueError(f"it unpacks to more than {MAX_BYTES // 2**20} MiB")
                self._members = {name.partition("/")[2]: archive.read(name) for name in archive.namelist()}
            self.root = _Reader(io.BytesIO(self._members["data.pkl"])).load()
        except Exception as error:  # zipfile and pickle each raise many kinds.
            raise SackError(f"cannot read {path} as a torch archive: {error}") from error

    def array(self, item: Inert) -> Array:
        """The numbers of a NumPy array, or of a torch tensor or parameter in single precision."""
        if item.name == "torch._utils._rebuild_parameter":
            return self.array(item.arguments[0])
        if item.name == "torch._utils._rebuild_tensor_v2":
            (_, kind, key, *_), offset, shape, strides, *_ = item.arguments
            if kind.name == "torch.FloatStorage":
                places = offset + np.tensordot(strides, np.indices(shape), axes=1)
                return np.frombuffer(self._members[f"data/{key}"], "<f4")[places].astype(float)
        if item.name.endswith("multiarray._reconstruct"):
            _, shape, kind, by_columns, encoded = item.state
            if kind.arguments[0] in ("f4", "f8"):
                numbers = np.frombuffer(encoded.arguments[0].encode("latin-1"), kind.state[1] + kind.arguments[0])
                return numbers.reshape(shape, order="F" if by_columns else "C").astype(float)
        raise SackError(f"a {item.name} is not an array of floating-point numbers")
