"""A model's file. docs/formats.md lists its entries.

The kernels check no bounds, so every shape and index is checked on reading.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sack.core.arrays import Array, Indices, as_array, as_indices, as_positive, indices
from sack.core.errors import SackError
from sack.model.bilinear.model import LAGS, BilinearModel, Features
from sack.model.coordinates import Coordinates
from sack.model.encoder import Encoder
from sack.model.lifted.model import LiftedModel
from sack.storage.archive import read_archive, write_archive
from sack.storage.files import PathLike

KIND, FORMAT_VERSION = "model", 2


def entries(
    coordinates: Coordinates, lifted: LiftedModel | None, bilinear: BilinearModel | None, residuals: Array
) -> dict[str, Any]:
    """Every array of a model, under the name that it has in the file."""
    arrays = {"residuals": residuals, **_prefixed("lifting", coordinates._asdict())}
    if arrays.pop("lifting.constant") is False:  # Without this entry, there is a constant.
        arrays["lifting.constant"] = np.array(False)
    if lifted is not None:
        arrays |= {"operator": lifted.operator, **_prefixed("lifting", lifted.encoder._asdict())}
    if bilinear is not None:
        features = bilinear.features._asdict()
        features |= features.pop("encoder")._asdict()
        fitted = {name: getattr(bilinear, name) for name in ("weights", "lags", "error", "reach")}
        arrays |= _prefixed("bilinear", features | fitted)
    return arrays


def write(path: PathLike, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    write_archive(path, KIND, FORMAT_VERSION, header, arrays)


def read(path: PathLike) -> dict[str, Any]:
    """The fields of a `KoopmanModel`."""
    version, header, arrays = read_archive(path, KIND, FORMAT_VERSION)
    try:
        if version == 1:  # It always has both families, and a second copy of the frame.
            header["families"] = ["lifted", "bilinear"]
            if not np.array_equal(arrays["bilinear.frame"], arrays["lifting.frame"]):
                raise SackError("its two frames differ")
        return _Reader(header, arrays).fields()
    except KeyError as error:
        raise SackError(f"{path} is corrupt: it has no {error} entry") from error
    except (TypeError, ValueError, OverflowError) as error:
        raise SackError(f"{path} is corrupt: {error}") from error


def _prefixed(prefix: str, arrays: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


class _Reader:
    def __init__(self, header: dict[str, Any], arrays: dict[str, Any]) -> None:
        self.header, self.arrays = header, arrays
        self.state_names, self.input_names = tuple(map(str, header["states"])), tuple(map(str, header["inputs"]))
        self.nx, self.nu = len(self.state_names), len(self.input_names)

    def fields(self) -> dict[str, Any]:
        coordinates, residuals = self.coordinates(), self.real("residuals", None, self.nx)
        if not (self.nx and self.nu and len(residuals)):
            raise SackError("it has no states, no inputs or no residuals")
        families = set(self.header["families"])
        if not families or not families <= {"lifted", "bilinear"}:
            raise SackError("its families are not lifted, bilinear or both")
        return {
            "dt": as_positive(self.header["dt"], "dt"),
            "coordinates": coordinates,
            "lifted": self.lifted(coordinates) if "lifted" in families else None,
            "bilinear": self.bilinear() if "bilinear" in families else None,
            "residuals": residuals,
            "state_names": self.state_names,
            "input_names": self.input_names,
            "report": dict(self.header["report"]),
        }

    def coordinates(self) -> Coordinates:
        frame = self.index("lifting.frame")
        if len(frame) not in (0, 3):
            raise SackError("its frame is not three states")
        return Coordinates(
            state_mean=self.real("lifting.state_mean", self.nx),
            state_scale=self.real("lifting.state_scale", self.nx, positive=True),
            input_mean=self.real("lifting.input_mean", self.nu),
            input_scale=self.real("lifting.input_scale", self.nu, positive=True),
            angles=self.index("lifting.angles"),
            frame=frame,
            constant=bool(as_array(self.arrays.get("lifting.constant", 1), "lifting.constant", ())),
        )

    def lifted(self, coordinates: Coordinates) -> LiftedModel:
        encoder = self.network("lifting", self.nx + 2 * len(coordinates.angles))
        size = self.nx + coordinates.constant + encoder.n_outputs
        return LiftedModel(encoder, self.real("operator", size, size + self.nu))

    def bilinear(self) -> BilinearModel:
        plain, periodic = self.index("bilinear.plain"), self.index("bilinear.periodic")
        features = Features(
            plain=plain,
            periodic=periodic,
            mean=self.real("bilinear.mean", self.nx),
            scale=self.real("bilinear.scale", self.nx, positive=True),
            low=self.real("bilinear.low", len(plain)),
            high=self.real("bilinear.high", len(plain)),
            encoder=self.network("bilinear", len(plain) + 2 * len(periodic)),
        )
        n_features = 1 + features.n_signals + features.encoder.n_outputs
        return BilinearModel(
            features,
            weights=self.real("bilinear.weights", 1 + self.nu, self.nx, n_features),
            lags=self.real("bilinear.lags", LAGS, self.nu),
            error=self.real("bilinear.error", self.nx),
            reach=self.real("bilinear.reach", self.nx),
        )

    def real(self, name: str, *shape: int | None, positive: bool = False) -> Array:
        array = as_array(self.arrays[name], name, shape)
        if positive and (array < 1e-120).any():
            raise SackError(f"{name} must be positive")
        if (abs(array) > 1e120).any():
            raise SackError(f"{name} holds {abs(array).max():.3g}, which no training gives")
        return array

    def index(self, name: str) -> Indices:
        return indices(as_indices(self.arrays[name], name, self.nx))

    def network(self, prefix: str, n_inputs: int) -> Encoder:
        encoder = Encoder(indices(self.real(f"{prefix}.sizes", None)), self.real(f"{prefix}.values", None))
        sizes = encoder.sizes
        if len(sizes) < 2 or sizes[0] != n_inputs or sizes.min() < 0 or sizes.max() > 2**16:
            raise SackError(f"{prefix}.sizes is no network with {n_inputs} inputs")
        if encoder.n_values != len(encoder.values):
            raise SackError(f"{prefix}.values does not match {prefix}.sizes")
        return encoder
