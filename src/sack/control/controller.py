"""The controller that users hold: it checks their values, and joins a monitor to an MPC."""

import warnings
from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from sack.arrays import Array, as_array, as_count
from sack.control import checkpoint
from sack.control.adaptation import AdaptationLaw
from sack.control.barrier_set import BarrierSet
from sack.control.barriers import Barrier, Shape
from sack.control.dynamics import Forecaster
from sack.control.known import KnownDynamics
from sack.control.monitor import Monitor
from sack.control.mpc import Mpc
from sack.control.stability import stabilising_horizon
from sack.control.step import FAILURES, OK, OUTLIER, RELAXED, SOLVER_FAILED, Step
from sack.errors import SackError, SackWarning
from sack.files import PathLike
from sack.linalg import all_finite
from sack.model.koopman import KoopmanModel

MAX_DECISIONS = 3000  # horizon x inputs
WILD_INPUT = 8.0  # In standard deviations of the training inputs.
_FLOAT = np.dtype(np.float64)


class Controller:
    """An MPC on a model that adapts at every step, with barriers tightened by a calibrated margin.

    Args:
        model: from `sack.fit` or `sack.load_model`. It is never changed.
        horizon: steps to plan ahead. It should cover the time that the robot needs to stop.
        state_weights: Q's diagonal, in the user's units. A larger one tracks that state more tightly.
        input_weights: R's diagonal. A larger one calms that input. SACK+ weighs its change from step to step, and the
            other presets its distance from the training mean.
        input_bounds, state_bounds: (low, high), each a number or a vector; infinite entries are no bound.
        barriers: `Obstacle`s, `Corridor`s and `Barrier`s.
        preset: "sack_plus"; "sack", the paper's method; "sack_n", that without exploration; "nk", which never adapts.
        law: replaces the lifted model's adaptation law.
        predictor: replaces the learned model with known equations.
        options: see `sack.control.options.Options`.
    """

    def __init__(
        self,
        model: KoopmanModel,
        horizon: int = 20,
        state_weights: Any = None,
        input_weights: Any = None,
        input_bounds: Any = None,
        barriers: Iterable[Barrier | Shape] = (),
        preset: str = "sack_plus",
        *,
        state_bounds: Any = None,
        law: AdaptationLaw | None = None,
        predictor: KnownDynamics | None = None,
        **options: Any,
    ) -> None:
        if not isinstance(model, KoopmanModel):
            raise SackError(f"model must come from sack.fit or sack.load_model, got a {type(model).__name__}")
        self.model, self.horizon = model, as_count(horizon, "horizon", 1, MAX_DECISIONS // model.nu)
        self.barriers = tuple(barriers) if isinstance(barriers, Iterable) else () if barriers is None else (barriers,)
        q = _weights(state_weights, "state_weights", 1.0 / model.state_scale**2)
        r = _weights(input_weights, "input_weights", 0.01 / model.input_scale**2)
        if not q.any() or not r.all():
            raise SackError("every one of input_weights, and at least one of state_weights, must be positive")
        if "states" in options:
            raise SackError("unknown option 'states': it belongs to a barrier, as in sack.Obstacle(..., states=(0, 1))")
        self._set = BarrierSet(self.barriers, model.nx)
        reads = self._set.reads.tolist()
        self._monitor = Monitor(
            model, preset, law=law, predictor=predictor, horizon=self.horizon, states=reads, **options
        )
        self.options = self._monitor.options
        self._mpc = Mpc(self._monitor, self._set, q, r)
        self.set_input_bounds(*_pair(input_bounds, "input_bounds"))
        self.set_state_bounds(*_pair(state_bounds, "state_bounds"))

        self._x, self._reference = np.zeros(model.nx), np.zeros((self.horizon + 1, model.nx))
        self._last, self._applied, self._failures = model.input_mean.copy(), np.zeros(model.nu), np.zeros(1)
        self._memory = {
            "last_input": self._last,
            "failures.count": self._failures,
            **{f"monitor.{name}": array for name, array in self._monitor.memory.items()},
            **{f"mpc.{name}": array for name, array in self._mpc.memory.items()},
        }
        self._initial = {name: array.copy() for name, array in self._memory.items()}
        self._rehearse()
        increments = self.options.input_cost == "increment"
        if needed := stabilising_horizon(model, self.forecaster(), q, r, self.horizon, increments):
            message = f"a horizon of {horizon} cannot hold this unstable plant: these weights need at least {needed}"
            warnings.warn(message, SackWarning, stacklevel=2)

    def step(self, x: Any, reference: Any, applied_input: Any = None) -> Step:
        """Learn from the measured state `x`, and plan.

        `reference` is one state, or one for each of the horizon + 1 stages, starting now. `applied_input` is the
        input that really acted since the last step, if it was not the one returned. After a refused call, the
        controller allows for a missed step, and is otherwise as it was.
        """
        monitor, mpc, applied = self._monitor, self._mpc, self._last
        try:
            _copy(x, self._x, "x")
            _copy(reference, self._reference, "reference")
            if applied_input is not None:
                applied = _copy(applied_input, self._applied, "applied_input")
        except SackError:
            monitor.note_gap()
            raise
        wild_input = applied_input is not None and self._is_wild(applied)
        if wild_input:
            applied = self._last
            monitor.note_gap()
        residual = monitor.take(self._x, applied)
        margin = monitor.margin.value
        if monitor.rejected and not monitor.started:
            self._last[:] = np.clip(applied, *mpc.input_limits[:2])
            return Step(self._last.copy(), OUTLIER, margin, 0.0, residual)
        status, slack = mpc.solve(self._reference, applied)
        if status in FAILURES:
            self._failures += 1
            if status == SOLVER_FAILED and not self._model_usable():
                monitor.dynamics.recover()
        elif (monitor.rejected or wild_input) and status in (OK, RELAXED):
            status = OUTLIER
        self._last[:] = mpc.inputs[0]
        return Step(self._last.copy(), status, margin, slack, residual)

    @property
    def plan(self) -> Array:
        """The horizon + 1 states that the last step expects."""
        return self._mpc.states.copy()

    @property
    def planned_inputs(self) -> Array:
        """The horizon's inputs, of which the last step returned the first."""
        return self._mpc.inputs.copy()

    @property
    def failures(self) -> int:
        """How many solves have failed or run out of iterations."""
        return int(self._failures[0])

    def forecaster(self) -> Forecaster:
        """A copy of the adapted model: a function from a state and T inputs to T + 1 states."""
        return self._monitor.forecaster()

    def gramian(self) -> tuple[Array, float]:
        """The eigenvalues of the adaptation window's Gramian, rising, and the law's step size (Lemma 1)."""
        return self._monitor.dynamics.gramian()

    def set_input_bounds(self, low: Any, high: Any) -> None:
        """From the next step on."""
        self._mpc.input_limits[:2] = _bounds(low, high, "input_bounds", self.model.input_names)

    def set_state_bounds(self, low: Any, high: Any) -> None:
        """From the next step on."""
        self._mpc.state_limits[:2] = _bounds(low, high, "state_bounds", self.model.state_names)

    def reset(self, keep_model: bool = False) -> None:
        """Start a new run, from the offline model unless `keep_model`. Bounds and obstacles stay as they are."""
        for name, array in self._memory.items():
            if not (keep_model and name.startswith("monitor.")):
                array[...] = self._initial[name]
        self._monitor.restart()

    def save_state(self, path: PathLike) -> None:
        """Write all that has changed since construction, bounds and obstacles included."""
        checkpoint.save(path, self._setup(), self._everything())

    def load_state(self, path: PathLike) -> None:
        """Carry on from `save_state`, with identical later steps. The controller must be built the same way."""
        arrays = self._everything()
        loaded = checkpoint.load(path, self._setup(), arrays)
        for name, names in (("input_limits", self.model.input_names), ("state_limits", self.model.state_names)):
            _bounds(loaded[name][0], loaded[name][1], f"{path} is corrupt: its {name}", names)
        for name, values in loaded.items():
            arrays[name][...] = values
        for i, obstacle in enumerate(self._set.obstacles):
            obstacle.move(arrays[f"obstacle{i}"])

    def __reduce__(self) -> NoReturn:
        raise SackError("a controller cannot be copied or pickled: build another, and use save_state and load_state")

    def _is_wild(self, applied: Array) -> bool:
        """Outside the bounds, if there are any, and far from both the training inputs and the input last returned."""
        low, high, scale = self._mpc.input_limits
        far = abs(applied - self._last) > WILD_INPUT * scale
        if not (self.options.outlier_gate and far.any()):
            return False
        within = (low <= applied) & (applied <= high) & np.isfinite(low) & np.isfinite(high)
        return bool((far & ~within & (abs(applied - self.model.input_mean) > WILD_INPUT * scale)).any())

    def _everything(self) -> dict[str, Array]:
        paths = {f"obstacle{i}": o.parameters(self._reference) for i, o in enumerate(self._set.obstacles)}
        limits = {"input_limits": self._mpc.input_limits[:2], "state_limits": self._mpc.state_limits[:2]}
        return self._memory | limits | paths

    def _setup(self) -> dict[str, Any]:
        return {
            "model": checkpoint.fingerprint(self.model),
            "horizon": self.horizon,
            "number of barriers": len(self.barriers),
            **{name: getattr(self.options, name) for name in ("dynamics", "margin", "adapt", "window")},
        }

    def _model_usable(self) -> bool:
        dynamics = self._monitor.dynamics
        reach = self.model.state_scale[:, None] / np.tile(self.model.input_scale, self.horizon)
        return all_finite(dynamics.states) and bool((abs(dynamics.sensitivity) < 1e6 * reach).all())

    def _rehearse(self) -> None:
        """Take a few steps and forget them, so that no real step waits for a kernel to load."""
        monitor, x = self._monitor, self.model.state_mean
        law = getattr(monitor.dynamics, "law", None)
        foreign = law is not None and not type(law).__module__.startswith("sack.") and not hasattr(law, "memory")
        self.step(x, x, self._last)
        if not foreign:  # A user's law may keep state that `reset` cannot reach.
            self.step(self.plan[1], x)
        self._model_usable()
        self.reset()


def _copy(value: Any, target: Array, name: str) -> Array:
    """Check a per-step argument into its buffer. A state stands for every row of a reference."""
    if type(value) is np.ndarray and value.dtype is _FLOAT and value.shape in (target.shape, target.shape[-1:]):
        target[...] = value
        if all_finite(target):
            return target
    shapes = dict.fromkeys([target.shape[-1:], target.shape, *([()] if target.shape[-1] == 1 else [])])
    target[...] = as_array(value, name, *shapes)
    return target


def _weights(value: Any, name: str, default: Array) -> Array:
    n = len(default)
    weights = default if value is None else as_array(value, name, (n,), (), (n, n))
    if weights.ndim == 2:
        if (weights != np.diag(np.diag(weights))).any():
            raise SackError(f"{name} must be diagonal")
        weights = np.diag(weights)
    if (weights < 0).any():
        raise SackError(f"{name} cannot be negative, got {weights.tolist()}")
    return np.full(n, weights)


def _pair(bounds: Any, name: str) -> tuple[Any, Any]:
    try:
        low, high = (None, None) if bounds is None else bounds
    except (TypeError, ValueError):
        raise SackError(f"{name} must be a pair (low, high), got {bounds!r}") from None
    return low, high


def _bounds(low: Any, high: Any, name: str, names: tuple[str, ...]) -> Array:
    limits = np.empty((2, len(names)))
    limits[0] = -np.inf if low is None else as_array(low, f"the low of {name}", (len(names),), (), finite=False)
    limits[1] = np.inf if high is None else as_array(high, f"the high of {name}", (len(names),), (), finite=False)
    for what, (lowest, highest) in zip(names, limits.T, strict=True):
        if lowest > highest or lowest == np.inf or highest == -np.inf:
            raise SackError(f"{name} leave no room for {what!r}: low is {lowest:g} and high is {highest:g}")
    return limits
