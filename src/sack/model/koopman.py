"""The trained model, and its file."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sack.archive import read_archive, write_archive
from sack.arrays import Array, Indices, as_array, as_indices, as_positive
from sack.errors import SackError
from sack.files import PathLike
from sack.model import lifted
from sack.model.bilinear import LAGS, Bilinear
from sack.model.chart import origin_of
from sack.model.encoder import Encoder

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class KoopmanModel:
    """z+ = A z + B (u - input_mean) / input_scale, with z = [standardised x; 1; learned features].

    Make one with `sack.fit`, `sack.load_model` or `from_linear`. It also carries the bilinear model of SACK+,
    a sample of held-out one-step errors that seeds the margin, and the `report` of its training.
    """

    dt: float
    operator: Array
    lifting: lifted.Lifting
    bilinear: Bilinear
    residuals: Array
    state_names: tuple[str, ...]
    input_names: tuple[str, ...]
    report: dict[str, Any] = field(default_factory=dict)

    @property
    def nx(self) -> int:
        return len(self.lifting.state_mean)

    @property
    def nu(self) -> int:
        return len(self.lifting.input_mean)

    @property
    def lifted_dim(self) -> int:
        return len(self.operator)

    @property
    def A(self) -> Array:
        return self.operator[:, : self.lifted_dim].copy()

    @property
    def B(self) -> Array:
        return self.operator[:, self.lifted_dim :].copy()

    @property
    def state_mean(self) -> Array:
        return self.lifting.state_mean.copy()

    @property
    def state_scale(self) -> Array:
        return self.lifting.state_scale.copy()

    @property
    def input_mean(self) -> Array:
        return self.lifting.input_mean.copy()

    @property
    def input_scale(self) -> Array:
        return self.lifting.input_scale.copy()

    @property
    def angles(self) -> tuple[int, ...]:
        return tuple(self.lifting.angles.tolist())

    @property
    def frame(self) -> tuple[int, ...] | None:
        return tuple(self.lifting.frame.tolist()) or None

    def __repr__(self) -> str:
        return f"KoopmanModel(nx={self.nx}, nu={self.nu}, lifted_dim={self.lifted_dim}, dt={self.dt})"

    def lift(self, x: Any, anchor: Any = None) -> Array:
        """z for a state, or for each row of states. Angles and a pose are taken as seen from `anchor`, or from x."""
        states = as_array(x, "x", (self.nx,), (None, self.nx))
        rows = np.atleast_2d(states)
        anchors = rows if anchor is None else [as_array(anchor, "anchor", (self.nx,))] * len(rows)
        z = np.empty((len(rows), self.lifted_dim))
        for state, seen_from, out in zip(rows, anchors, z, strict=True):
            origin = origin_of(seen_from, self.state_mean, self.lifting.angles, self.lifting.frame)
            lifted.lift(self.lifting, state, origin, out)
        return z if states.ndim == 2 else z[0]

    def predict(self, x: Any, inputs: Any) -> Array:
        """The linear lifted model's T + 1 states from `x` under T inputs."""
        state, drive = as_array(x, "x", (self.nx,)), as_array(inputs, "inputs", (None, self.nu))
        return lifted.forecast(self.lifting, self.operator, state, drive)

    @classmethod
    def from_linear(cls, A: Any, B: Any, dt: float) -> "KoopmanModel":
        """The known system x+ = A x + B u, whose states and inputs are of the order of 1."""
        b = as_array(B, "B", (None, None))
        nx, nu = b.shape
        if not b.size:
            raise SackError(f"B has shape {b.shape}, expected at least one state and one input")
        a = as_array(A, "A", (nx, nx))
        operator = np.block([[a, np.zeros((nx, 1)), b], [np.zeros((1, nx)), np.ones((1, 1)), np.zeros((1, nu))]])
        none, encoder, zero, one = indices(()), Encoder.empty(nx), np.zeros(nx), np.ones(nx)
        weights = np.zeros((1 + nu, nx, 1 + nx))
        weights[0, :, 1:], weights[1:, :, 0] = a - np.eye(nx), b.T
        return cls(
            dt=as_positive(dt, "dt"),
            operator=operator,
            lifting=lifted.Lifting(zero, one, np.zeros(nu), np.ones(nu), none, none, encoder.sizes, encoder.values),
            bilinear=Bilinear(
                *(indices(range(nx)), none, none, zero, one, -one, one, encoder.sizes, encoder.values, weights),
                lags=np.zeros((LAGS, nu)),
                error=zero,
                reach=np.linalg.norm(b, axis=1),
            ),
            residuals=np.zeros((1, nx)),
            state_names=tuple(f"x{i}" for i in range(nx)),
            input_names=tuple(f"u{i}" for i in range(nu)),
        )

    def arrays(self) -> dict[str, Any]:
        """Every array of the model, under the name that it has in the file."""
        return {
            "operator": self.operator,
            "residuals": self.residuals,
            **{f"lifting.{name}": value for name, value in self.lifting._asdict().items()},
            **{f"bilinear.{name}": value for name, value in self.bilinear._asdict().items()},
        }

    def save(self, path: PathLike) -> None:
        """Write a versioned .npz, atomically."""
        header = {"dt": self.dt, "states": self.state_names, "inputs": self.input_names, "report": self.report}
        write_archive(path, "model", FORMAT_VERSION, header, self.arrays())


def indices(values: Any) -> Indices:
    """An index array of the type that the kernels are compiled for."""
    return np.array(list(values), dtype=np.int64)


def load_model(path: PathLike) -> KoopmanModel:
    """Read a model file. It needs no torch, and runs no code from the file."""
    header, arrays = read_archive(path, "model", FORMAT_VERSION)
    try:
        return _checked(header, arrays)
    except KeyError as error:
        raise SackError(f"{path} is corrupt: it has no {error} entry") from error
    except (TypeError, ValueError, OverflowError) as error:
        raise SackError(f"{path} is corrupt: {error}") from error


def _checked(header: dict[str, Any], arrays: dict[str, Any]) -> KoopmanModel:
    """The kernels check no bounds, so every shape and index is checked here."""
    states, inputs = tuple(map(str, header["states"])), tuple(map(str, header["inputs"]))
    nx, nu = len(states), len(inputs)

    def real(name: str, *shape: int | None, positive: bool = False) -> Array:
        array = as_array(arrays[name], name, shape)
        if positive and (array < 1e-120).any():
            raise SackError(f"{name} must be positive")
        if (abs(array) > 1e120).any():
            raise SackError(f"{name} holds {abs(array).max():.3g}, which no training gives")
        return array

    def index(name: str) -> Indices:
        return indices(as_indices(arrays[name], name, nx))

    def network(prefix: str, n_inputs: int) -> Encoder:
        encoder = Encoder(indices(real(f"{prefix}.sizes", None)), real(f"{prefix}.values", None))
        sizes = encoder.sizes
        if len(sizes) < 2 or sizes[0] != n_inputs or sizes.min() < 0 or sizes.max() > 2**16:
            raise SackError(f"{prefix}.sizes is no network with {n_inputs} inputs")
        if encoder.n_values != len(encoder.values):
            raise SackError(f"{prefix}.values does not match {prefix}.sizes")
        return encoder

    angles, frame = index("lifting.angles"), index("lifting.frame")
    plain, periodic = index("bilinear.plain"), index("bilinear.periodic")
    if len(frame) not in (0, 3) or not np.array_equal(frame, index("bilinear.frame")):
        raise SackError("its frame is not three states")
    n_signal = len(plain) + 2 * len(periodic)
    first, second = network("lifting", nx + 2 * len(angles)), network("bilinear", n_signal)
    p, residuals = nx + 1 + first.n_outputs, real("residuals", None, nx)
    if not (nx and nu and len(residuals)):
        raise SackError("it has no states, no inputs or no residuals")
    lifting = lifted.Lifting(
        real("lifting.state_mean", nx),
        real("lifting.state_scale", nx, positive=True),
        real("lifting.input_mean", nu),
        real("lifting.input_scale", nu, positive=True),
        *(angles, frame, first.sizes, first.values),
    )
    bilinear = Bilinear(
        *(plain, periodic, frame),
        real("bilinear.mean", nx),
        real("bilinear.scale", nx, positive=True),
        real("bilinear.low", len(plain)),
        real("bilinear.high", len(plain)),
        *(second.sizes, second.values),
        real("bilinear.weights", 1 + nu, nx, 1 + n_signal + second.n_outputs),
        real("bilinear.lags", LAGS, nu),
        real("bilinear.error", nx),
        real("bilinear.reach", nx),
    )
    dt, report = as_positive(header["dt"], "dt"), dict(header["report"])
    return KoopmanModel(dt, real("operator", p, p + nu), lifting, bilinear, residuals, states, inputs, report)
