"""The trained model that users hold."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from sack.core.arrays import Array, as_array, as_positive, indices
from sack.core.errors import SackError
from sack.core.labels import INPUT_LETTER, STATE_LETTER, by_name, default_names
from sack.model.coordinates import Coordinates, origin_of
from sack.model.disturbances import Disturbances
from sack.model.lifted.model import LiftedModel, forecast, lift
from sack.model.model_file import entries, read, write
from sack.storage.files import PathLike

if TYPE_CHECKING:  # SACK+'s models are loaded only where there is one.
    from sack.model.bilinear.model import BilinearModel
    from sack.model.history.model import HistoryModel

FAMILIES = ("lifted", "bilinear")


@dataclass(frozen=True, eq=False, repr=False)
class KoopmanModel:
    """A robot's offline models. Make one with `sack.fit`, `sack.load_model` or `from_linear`.

    It holds the paper's lifted model, SACK+'s bilinear model, or both. `A`, `B`, `lift` and `predict` are the paper's:

        z+ = A z + B (u - input_mean) / input_scale,      z = [standardised x; 1; learned features]

    `residuals` is a sample of held-out one-step errors, which seeds the conformal margin.
    """

    dt: float
    coordinates: Coordinates
    lifted: LiftedModel | None
    bilinear: BilinearModel | None
    residuals: Array
    state_names: tuple[str, ...]
    input_names: tuple[str, ...]
    report: dict[str, Any] = field(default_factory=dict)
    with_history: HistoryModel | None = None  # If there is one, SACK+ uses it in place of the bilinear model.
    outside: Disturbances = field(default_factory=Disturbances)
    quaternion: tuple[int, ...] | None = None

    @property
    def nx(self) -> int:
        return len(self.coordinates.state_mean)

    @property
    def nu(self) -> int:
        return len(self.coordinates.input_mean)

    @property
    def history(self) -> int:
        """How many past measurements SACK+'s model reads."""
        return 0 if self.with_history is None else self.with_history.history

    @property
    def dead_time(self) -> tuple[int, ...]:
        """The steps that pass before each of the controller's inputs acts, in SACK+'s model."""
        used = self.with_history or self.bilinear
        return (0,) * self.nu if used is None else tuple(used.dead_time[: self.nu].tolist())

    @property
    def disturbances(self) -> tuple[int, ...]:
        """Their places among the logs' inputs. `nu`, `input_names` and `dead_time` cover only the other inputs."""
        return self.outside.columns

    @property
    def disturbance_names(self) -> tuple[str, ...]:
        return self.outside.names

    @property
    def logged_input_names(self) -> tuple[str, ...]:
        """Of the controller's inputs and the disturbances, in the logs' order."""
        names = self.input_names + self.outside.names
        return tuple(names[at] for at in np.argsort(self.outside.order(self.nu)))

    @property
    def families(self) -> tuple[str, ...]:
        """The names of the models that were trained."""
        return tuple(name for name in FAMILIES if getattr(self, name) is not None)

    @property
    def operator(self) -> Array:
        return self.require_lifted().operator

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
        return self.coordinates.state_mean.copy()

    @property
    def state_scale(self) -> Array:
        return self.coordinates.state_scale.copy()

    @property
    def input_mean(self) -> Array:
        return self.coordinates.input_mean.copy()

    @property
    def input_scale(self) -> Array:
        return self.coordinates.input_scale.copy()

    @property
    def angles(self) -> tuple[int, ...]:
        return tuple(self.coordinates.angles.tolist())

    @property
    def frame(self) -> tuple[int, ...] | None:
        return tuple(self.coordinates.frame.tolist()) or None

    def __repr__(self) -> str:
        size = "" if self.lifted is None else f"lifted_dim={self.lifted_dim}, "
        size += f"history={self.history}, " if self.history else ""
        size += f"dead_time={self.dead_time}, " if any(self.dead_time) else ""
        return f"KoopmanModel(nx={self.nx}, nu={self.nu}, {size}dt={self.dt})"

    def require_lifted(self) -> LiftedModel:
        """The paper's model, or a refusal that says how to get it."""
        if self.lifted is None:
            raise _absent("lifted", "sack_plus")
        return self.lifted

    def require_bilinear(self) -> BilinearModel:
        """SACK+'s model, or a refusal that says how to get it."""
        if self.bilinear is None:
            raise _absent("bilinear", "sack")
        return self.bilinear

    def one_step_sizes(self) -> tuple[Array, Array]:
        """For each state, the model's typical error in one step, and the input's typical effect in one step."""
        if (past := self.with_history) is not None:
            return past.errors[0] * past.step_scale, past.step_scale
        if self.bilinear is not None:
            return self.bilinear.error, self.bilinear.reach
        return np.sqrt(np.mean(self.residuals**2, axis=0)), self.state_scale * np.linalg.norm(self.B[: self.nx], axis=1)

    def as_states(self, value: Any, what: str, *shapes: tuple[int | None, ...]) -> Array:
        """A user's state, or rows of states, with any labels matched. It is not public."""
        return as_array(by_name(value, self.state_names, what), what, *shapes)

    def as_inputs(self, value: Any, what: str, *shapes: tuple[int | None, ...]) -> Array:
        """Likewise."""
        return as_array(by_name(value, self.input_names, what), what, *shapes)

    def lift(self, x: Any, anchor: Any = None) -> Array:
        """z for a state, or for each row of states. Angles and a pose are taken as seen from `anchor`, or from x."""
        states = self.as_states(x, "x", (self.nx,), (None, self.nx))
        rows = np.atleast_2d(states)
        anchors = rows if anchor is None else [self.as_states(anchor, "anchor", (self.nx,))] * len(rows)
        z = np.empty((len(rows), self.lifted_dim))
        for state, seen_from, out in zip(rows, anchors, z, strict=True):
            origin = origin_of(seen_from, self.state_mean, self.coordinates.angles, self.coordinates.frame)
            lift(self.coordinates, self.require_lifted().encoder, state, origin, out)
        return z if states.ndim == 2 else z[0]

    def predict(self, x: Any, inputs: Any) -> Array:
        """The linear lifted model's T + 1 states from `x` under T inputs."""
        state, drive = self.as_states(x, "x", (self.nx,)), self.as_inputs(inputs, "inputs", (None, self.nu))
        return forecast(self.coordinates, self.require_lifted().encoder, self.operator, state, drive)

    @classmethod
    def from_linear(cls, A: Any, B: Any, dt: float) -> KoopmanModel:
        """The known system x+ = A x + B u, whose states and inputs are of the order of 1."""
        from sack.model.bilinear.model import BilinearModel

        b = as_array(B, "B", (None, None))
        nx, nu = b.shape
        if not b.size:
            raise SackError(f"B has shape {b.shape}, expected at least one state and one input")
        a = as_array(A, "A", (nx, nx))
        return cls(
            dt=as_positive(dt, "dt"),
            coordinates=Coordinates(np.zeros(nx), np.ones(nx), np.zeros(nu), np.ones(nu), indices(()), indices(())),
            lifted=LiftedModel.from_linear(a, b),
            bilinear=BilinearModel.from_linear(a, b),
            residuals=np.zeros((1, nx)),
            state_names=default_names(STATE_LETTER, nx),
            input_names=default_names(INPUT_LETTER, nu),
        )

    def arrays(self) -> dict[str, Any]:
        """Every array of the model, under the name that it has in the file."""
        return entries(self.coordinates, self.lifted, self.bilinear, self.residuals, self.with_history, self.outside)

    def save(self, path: PathLike) -> None:
        """Write a versioned .npz, atomically."""
        header = {"dt": self.dt, "states": self.state_names, "inputs": self.input_names, "report": self.report}
        header |= {"families": self.families, "history": self.history, "quaternion": self.quaternion}
        header |= {"disturbances": self.outside.names, "disturbance_columns": self.outside.columns}
        write(path, header, self.arrays())


def load_model(path: PathLike) -> KoopmanModel:
    """Read a model file. It needs no torch, and runs no code from the file."""
    return KoopmanModel(**read(path))


def check_model(model: Any) -> KoopmanModel:
    """Refuse what is no model, such as the path of one."""
    if not isinstance(model, KoopmanModel):
        raise SackError(f"model must come from sack.fit or sack.load_model, got a {type(model).__name__}")
    return model


def _absent(family: str, usable_preset: str) -> SackError:
    return SackError(
        f"this needs the {family} model, which was not trained: fit again with {family!r} among the families, "
        f"or use the preset {usable_preset!r}"
    )
