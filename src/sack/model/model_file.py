"""A model's file. docs/formats.md lists its entries.

The kernels check no bounds, so every shape and index is checked on reading.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sack.core.arrays import Array, Indices, as_array, as_count, as_indices, as_positive, indices
from sack.core.errors import SackError
from sack.model.coordinates import Coordinates
from sack.model.disturbances import Disturbances
from sack.model.encoder import Encoder
from sack.model.lags import LAGS
from sack.model.lifted.model import LiftedModel
from sack.storage.archive import read_archive, write_archive
from sack.storage.files import PathLike

if TYPE_CHECKING:  # SACK+'s models are loaded only for a file that has one.
    from sack.model.bilinear.model import BilinearModel, Features
    from sack.model.history.model import HistoryModel

KIND, FORMAT_VERSION = "model", 3
MAX_HISTORY, MAX_DEAD_TIME = 100, 100


def entries(
    coordinates: Coordinates,
    lifted: LiftedModel | None,
    bilinear: BilinearModel | None,
    residuals: Array,
    with_history: HistoryModel | None,
    outside: Disturbances,
) -> dict[str, Any]:
    """Every array of a model, under the name that it has in the file."""
    arrays = {"residuals": residuals, **_prefixed("lifting", coordinates._asdict())}
    if arrays.pop("lifting.constant") is False:  # Without this entry, there is a constant.
        arrays["lifting.constant"] = np.array(False)
    if lifted is not None:
        arrays |= {"operator": lifted.operator, **_prefixed("lifting", lifted.encoder._asdict())}
    if bilinear is not None:
        fitted = {name: getattr(bilinear, name) for name in ("weights", "lags", "error", "reach")}
        late = {"dead_time": bilinear.dead_time} if bilinear.dead_time.any() else {}
        arrays |= _prefixed("bilinear", _feature_entries(bilinear.features) | fitted | late)
    if with_history is not None:
        fitted = {name: getattr(with_history, name) for name in ("dead_time", "step_scale", "whitening", "errors")}
        fitted |= with_history.weights._asdict() | _prefixed("past", with_history.usual_past._asdict())
        arrays |= _prefixed("history", _feature_entries(with_history.features) | fitted)
    if outside.columns:
        arrays |= {"disturbances.mean": outside.mean, "disturbances.scale": outside.scale}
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
        if version < 3:
            header |= {"history": 0, "quaternion": None, "disturbances": [], "disturbance_columns": []}
        return _Reader(header, arrays).fields()
    except KeyError as error:
        raise SackError(f"{path} is corrupt: it has no {error} entry") from error
    except (TypeError, ValueError, OverflowError) as error:
        raise SackError(f"{path} is corrupt: {error}") from error


def _prefixed(prefix: str, arrays: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def _feature_entries(features: Features) -> dict[str, Any]:
    arrays = features._asdict()
    encoder = arrays.pop("encoder")
    return arrays | encoder._asdict()


class _Reader:
    def __init__(self, header: dict[str, Any], arrays: dict[str, Any]) -> None:
        self.header, self.arrays = header, arrays
        self.state_names, self.input_names = tuple(map(str, header["states"])), tuple(map(str, header["inputs"]))
        self.nx, self.nu = len(self.state_names), len(self.input_names)
        self.drives = self.nu + len(header["disturbances"])  # what SACK+'s models take

    def fields(self) -> dict[str, Any]:
        coordinates, residuals = self.coordinates(), self.real("residuals", None, self.nx)
        if not (self.nx and self.nu and len(residuals)):
            raise SackError("it has no states, no inputs or no residuals")
        families = set(self.header["families"])
        if not families or not families <= {"lifted", "bilinear"}:
            raise SackError("its families are not lifted, bilinear or both")
        history, quaternion = as_count(self.header["history"], "history", 0, MAX_HISTORY), self.header["quaternion"]
        if history and "bilinear" not in families:
            raise SackError("it has a history, but no bilinear model")
        if quaternion is not None and len(quaternion := tuple(as_indices(quaternion, "quaternion", self.nx))) != 4:
            raise SackError("its quaternion is not four states")
        return {
            "dt": as_positive(self.header["dt"], "dt"),
            "coordinates": coordinates,
            "lifted": self.lifted(coordinates) if "lifted" in families else None,
            "bilinear": self.bilinear() if "bilinear" in families else None,
            "residuals": residuals,
            "state_names": self.state_names,
            "input_names": self.input_names,
            "report": dict(self.header["report"]),
            "with_history": self.with_history(history) if history else None,
            "outside": self.outside(),
            "quaternion": quaternion,
        }

    def outside(self) -> Disturbances:
        names = tuple(map(str, self.header["disturbances"]))
        columns = tuple(as_indices(self.header["disturbance_columns"], "disturbance_columns", self.drives))
        if len(columns) != len(names):
            raise SackError("its disturbances do not match their columns")
        if not names:
            return Disturbances()
        mean, scale = (
            self.real("disturbances.mean", len(names)),
            self.real("disturbances.scale", len(names), positive=True),
        )
        return Disturbances(columns, names, mean, scale)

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

    def features(self, prefix: str) -> Features:
        from sack.model.bilinear.model import Features

        plain, periodic = self.index(f"{prefix}.plain"), self.index(f"{prefix}.periodic")
        return Features(
            plain=plain,
            periodic=periodic,
            mean=self.real(f"{prefix}.mean", self.nx),
            scale=self.real(f"{prefix}.scale", self.nx, positive=True),
            low=self.real(f"{prefix}.low", len(plain)),
            high=self.real(f"{prefix}.high", len(plain)),
            encoder=self.network(prefix, len(plain) + 2 * len(periodic)),
        )

    def bilinear(self) -> BilinearModel:
        from sack.model.bilinear.model import BilinearModel

        features = self.features("bilinear")
        n_features = 1 + features.n_signals + features.encoder.n_outputs
        return BilinearModel(
            features,
            weights=self.real("bilinear.weights", 1 + self.drives, self.nx, n_features),
            lags=self.real("bilinear.lags", LAGS, self.drives),
            error=self.real("bilinear.error", self.nx),
            reach=self.real("bilinear.reach", self.nx),
            dead_time=self.dead_time("bilinear.dead_time"),
        )

    def with_history(self, history: int) -> HistoryModel:
        from sack.model.history.model import HistoryModel, UsualPast, Weights

        features, dead_time, nx = self.features("history"), self.dead_time("history.dead_time"), self.nx
        width = 1 + features.n_signals + self.drives + history * (self.drives + nx)
        inner, whitening = self.real("history.inner", None, None), self.real("history.whitening", None, None)
        errors = self.real("history.errors", None, nx, positive=True)
        if (
            inner.shape[1] > width
            or not 0 < len(whitening) == whitening.shape[1] <= width
            or not 0 < len(errors) <= 100
        ):
            raise SackError("its model with history has arrays of the wrong sizes")
        past = history * nx + (history + int(dead_time.max())) * self.drives
        return HistoryModel(
            history=history,
            dead_time=dead_time,
            features=features,
            step_scale=self.real("history.step_scale", nx, positive=True),
            weights=Weights(self.real("history.linear", nx, width), inner, self.real("history.outer", nx, len(inner))),
            whitening=whitening,
            usual_past=UsualPast(
                self.real("history.past.mean", past, 1 + features.n_signals),
                self.real("history.past.covariance", past, past),
            ),
            errors=errors,
        )

    def dead_time(self, name: str) -> Indices:
        """Without the entry, there is none."""
        steps = self.real(name, self.drives) if name in self.arrays else np.zeros(self.drives)
        if (steps != np.clip(steps.round(), 0, MAX_DEAD_TIME)).any():
            raise SackError(f"{name} must be whole steps from 0 to {MAX_DEAD_TIME}")
        return indices(steps)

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
