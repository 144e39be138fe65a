"""A controller's state in a file: what its parts remember, and what its user has set."""

import hashlib
from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager
from typing import Any

import numpy as np

from sack.control import checkpoint_upgrades
from sack.control.arguments import as_actuators, as_bounds, as_weight_pair, require_room
from sack.control.memory import Snapshot
from sack.control.mpc.barriers.points import Points
from sack.control.mpc.barriers.shapes import Obstacle
from sack.control.mpc.barriers.stored import describe, rebuild
from sack.control.parts import Parts, Task
from sack.core.arrays import Array, as_array
from sack.core.errors import SackError
from sack.model.koopman import KoopmanModel
from sack.storage.archive import read_archive, write_archive
from sack.storage.files import PathLike

KIND, FORMAT_VERSION = "controller state", 3
BARRIERS, WEIGHTS = "barriers", "weights"  # What a user can replace after construction.
_MOST_COUNTED = 2**53


def fingerprint(model: KoopmanModel) -> str:
    """Tells one trained model from another."""
    lifted = b"" if model.lifted is None else model.lifted.operator.tobytes()
    bilinear = b"" if model.bilinear is None else model.bilinear.weights.tobytes()
    history = b"" if model.with_history is None else model.with_history.weights.linear.tobytes()
    return hashlib.sha256(lifted + bilinear + history).hexdigest()[:16]


def save(
    path: PathLike, setup: Mapping[str, Any], memory: Snapshot, task: Task, replaced: Set[str], parts: Parts
) -> None:
    """`setup` has the facts by which a `SavedState` knows a controller that was built the same way."""
    for name, value in memory.items():
        if not np.isfinite(value).all():
            raise SackError(f"cannot save: {name} has overflowed. Take more steps with sound states, or reset")
    descriptions, arrays = describe(task.barriers, len(task.state_weights))
    arrays |= {"state_weights": task.state_weights, "input_weights": task.input_weights}
    arrays |= {"input_limits": parts.input_bounds.bounds, "state_limits": parts.state_bounds.bounds}
    arrays |= {f"input_{name}": value for name, value in task.actuators._asdict().items() if value is not None}
    stages = np.empty(setup["horizon"] + 1)
    for name, shape in _movable(task).items():
        arrays[name] = shape.parameters(stages) if isinstance(shape, Obstacle) else shape.centers
    header = {"setup": {**setup, "number of barriers": len(descriptions)}, "barriers": descriptions}
    write_archive(path, KIND, FORMAT_VERSION, header | {"replaced": sorted(replaced)}, memory | arrays)


class SavedState:
    """A file, if it was saved by a controller with this `setup`. Reading it changes nothing."""

    def __init__(self, path: PathLike, setup: Mapping[str, Any], model: KoopmanModel) -> None:
        self._path, self._model, self._horizon = path, model, setup["horizon"]
        self._version, self._header, self._arrays = read_archive(path, KIND, FORMAT_VERSION)
        if not isinstance(self._header.get("setup"), dict):
            raise SackError(f"{path} is corrupt: it does not say how its controller was built")
        with self._corrupt_on_error():
            self._setup = self._header["setup"]
            if self._version == 1:
                self._setup, self._arrays = checkpoint_upgrades.from_version_1(self._setup, self._arrays)
            self.replaced = set(self._header["replaced"] if self._version >= 3 else ()) & {BARRIERS, WEIGHTS}
        self._require(setup)

    def task(self, present: Task, replaced: Set[str]) -> Task:
        """Barriers and weights are the file's if either controller has `replaced` them. Otherwise they stay."""
        task, arrays, model = present, self._arrays, self._model
        from_file = self.replaced | replaced if self._version >= 3 else set()
        with self._corrupt_on_error():
            if BARRIERS in from_file:
                task = task._replace(barriers=rebuild(self._header["barriers"], arrays, present.barriers, model.nx))
            if WEIGHTS in from_file:
                q, r = as_weight_pair(arrays["state_weights"], arrays["input_weights"], present[:2], model)
                task = task._replace(state_weights=q, input_weights=r)
            rates = arrays.get("input_rates", present.actuators.rates)
            rows = arrays.get("input_constraints", present.actuators.constraints)
            actuators = as_actuators(rates, None if rows is None else (rows[:, :-1], rows[:, -1]), model.input_names)
        self._require({"number of barriers": len(task.barriers)})
        return task._replace(actuators=actuators)

    def bounds(self, task: Task) -> tuple[Array, Array]:
        """On the inputs, and on the states."""
        with self._corrupt_on_error():
            (low, high), (lowest, highest) = self._arrays["input_limits"], self._arrays["state_limits"]
            on_inputs = as_bounds(low, high, "its input_limits", self._model.input_names)
            require_room(task.actuators, on_inputs, self._model)
            return on_inputs, as_bounds(lowest, highest, "its state_limits", self._model.state_names)

    def places(self, task: Task) -> list[tuple[Obstacle | Points, Array]]:
        """Each shape that can move, with what to move it to."""
        return [
            (shape, self._entry(name, (None if isinstance(shape, Points) else self._horizon + 1, shape.dimension)))
            for name, shape in _movable(task).items()
        ]

    def memory(self, like: Snapshot) -> Snapshot:
        """Entries like those given, which are a new controller's."""
        with self._corrupt_on_error():
            if self._version < 3:
                self._arrays = checkpoint_upgrades.from_version_2(self._arrays, like)
            self._arrays = checkpoint_upgrades.with_plan_like(self._arrays, like, self._horizon)
            self._arrays = checkpoint_upgrades.OPTIONAL | self._arrays
        return {name: self._checked(name, example) for name, example in like.items()}

    def _entry(self, name: str, shape: tuple[int | None, ...]) -> Array:
        if name not in self._arrays:
            raise SackError(f"{self._path} has no {name}: it is corrupt, or its controller had other parts")
        return as_array(self._arrays[name], f"{self._path}: {name}", shape)

    def _checked(self, name: str, example: Any) -> Any:
        """The kernels index with the counts, and check no bounds."""
        array = self._entry(name, np.shape(example))
        if not isinstance(example, int):
            return array
        most = 1 if isinstance(example, bool) else _MOST_COUNTED
        if array != np.clip(np.round(array), 0, most):
            raise SackError(f"{self._path} is corrupt: {name} is no count from 0 to {most}")
        return type(example)(array)

    def _require(self, facts: Mapping[str, Any]) -> None:
        for name, value in facts.items():
            if (saved := self._setup.get(name)) != value:
                raise SackError(
                    f"{self._path} was saved by a controller whose {name} is {saved}, but here it is {value}"
                )

    @contextmanager
    def _corrupt_on_error(self) -> Iterator[None]:
        try:
            yield
        except SackError as error:
            raise SackError(f"cannot use {self._path}: {error}") from error
        except KeyError as error:
            raise SackError(f"{self._path} is corrupt: it has no {error} entry") from error
        except (AttributeError, IndexError, TypeError, ValueError) as error:
            raise SackError(f"{self._path} is corrupt: {error}") from error


def _movable(task: Task) -> dict[str, Any]:
    """By the name of the entry that says where each stands."""
    return {
        f"{prefix}{i}": shape
        for prefix, kind in (("obstacle", Obstacle), ("points", Points))
        for i, shape in enumerate(each for each in task.barriers if isinstance(each, kind))
    }
