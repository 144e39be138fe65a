"""The controller that users hold: it checks their values, and has a preset choose its parts."""

import warnings
from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from sack.control import checkpoint
from sack.control.algorithm import Algorithm
from sack.control.arguments import as_bounds, as_pair, as_tuple, as_weights, checked_forecaster, copy_into
from sack.control.barriers.shapes import Barrier, Obstacle, Shape
from sack.control.margins.base import NoMargin
from sack.control.memory import Snapshot, restore, snapshot
from sack.control.parts import Own, Task
from sack.control.predictors.adaptation import AdaptationLaw
from sack.control.predictors.base import Forecaster
from sack.control.predictors.known import KnownDynamics
from sack.control.predictors.lifted import LiftedPredictor
from sack.control.presets import preset_named, split_margin
from sack.control.stability import stabilising_horizon
from sack.control.step import Step
from sack.core.arrays import Array, as_count
from sack.core.errors import SackError, SackWarning
from sack.model.koopman import KoopmanModel, check_model
from sack.storage.files import PathLike

MAX_DECISIONS = 3000  # horizon x inputs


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
        costs, limits: your own, beside the built-in ones. docs/own-parts.md says what each needs.
        options: see `sack.control.options.Options`. `margin` may also be an object of your own.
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
        costs: Iterable[Any] = (),
        limits: Iterable[Any] = (),
        **options: Any,
    ) -> None:
        self.model, self.barriers, chosen = check_model(model), as_tuple(barriers), preset_named(preset)
        self.horizon = as_count(horizon, "horizon", 1, MAX_DECISIONS // model.nu)
        q = as_weights(state_weights, "state_weights", 1.0 / model.state_scale**2)
        r = as_weights(input_weights, "input_weights", 0.01 / model.input_scale**2)
        if not q.any() or not r.all():
            raise SackError("every one of input_weights, and at least one of state_weights, must be positive")
        if "states" in options:
            raise SackError("unknown option 'states': it belongs to a barrier, as in sack.Obstacle(..., states=(0, 1))")
        overrides, margin = split_margin(options)
        self._own = own = Own(law, predictor, margin, as_tuple(costs), as_tuple(limits))
        self.options = chosen.options(overrides, own)
        # `parts` is for this package's own experiments and benchmarks, and is not public.
        self.parts = chosen(Task(model, self.horizon, q, r, self.barriers), overrides, own)
        self._algorithm = Algorithm(model, self.parts)
        self.set_input_bounds(*as_pair(input_bounds, "input_bounds"))
        self.set_state_bounds(*as_pair(state_bounds, "state_bounds"))

        self._x, self._applied = np.zeros(model.nx), np.zeros(model.nu)
        self._reference = np.zeros((self.horizon + 1, model.nx))
        self._initial = snapshot(self._memory())
        self._rehearse()
        chosen.warn_of_unused(overrides, own)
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
        try:
            measured, wanted = copy_into(x, self._x, "x"), copy_into(reference, self._reference, "reference")
            applied = None if applied_input is None else copy_into(applied_input, self._applied, "applied_input")
        except SackError:
            self.parts.learner.gate.note_gap()
            raise
        return self._algorithm.step(measured, wanted, applied)

    @property
    def plan(self) -> Array:
        """The horizon + 1 states that the last step expects."""
        return self.parts.solver.states.copy()

    @property
    def planned_inputs(self) -> Array:
        """The horizon's inputs, of which the last step returned the first."""
        return self.parts.solver.inputs.copy()

    @property
    def failures(self) -> int:
        """How many solves have failed or run out of iterations."""
        return self._algorithm.memory.failures

    def forecaster(self) -> Forecaster:
        """A copy of the adapted model: a function from a state and T inputs to T + 1 states."""
        return checked_forecaster(self.parts.learner.predictor.forecaster(), self.model)

    def gramian(self) -> tuple[Array, float]:
        """The eigenvalues of the adaptation window's Gramian, rising, and the law's step size (Lemma 1)."""
        predictor = self.parts.learner.predictor
        if isinstance(predictor, LiftedPredictor):
            return predictor.gramian(self.options.forgetting)
        return np.zeros(0), float("nan")

    def set_input_bounds(self, low: Any, high: Any) -> None:
        """From the next step on."""
        self.parts.input_bounds.set(as_bounds(low, high, "input_bounds", self.model.input_names))

    def set_state_bounds(self, low: Any, high: Any) -> None:
        """From the next step on."""
        self.parts.state_bounds.set(as_bounds(low, high, "state_bounds", self.model.state_names))

    def reset(self, keep_model: bool = False) -> None:
        """Start a new run, from the offline model unless `keep_model`. Bounds and obstacles stay as they are."""
        kept = self.parts.learner.memory if keep_model else {}
        restore({name: memory for name, memory in self._memory().items() if name not in kept}, self._initial)
        self.parts.learner.gate.restart()

    def save_state(self, path: PathLike) -> None:
        """Write all that has changed since construction, bounds and obstacles included."""
        checkpoint.save(path, self._setup(), self._everything())

    def load_state(self, path: PathLike) -> None:
        """Carry on from `save_state`, with identical later steps. The controller must be built the same way."""
        loaded = checkpoint.load(path, self._setup(), self._everything())
        for name, names in (("input_limits", self.model.input_names), ("state_limits", self.model.state_names)):
            low, high = loaded[name]
            as_bounds(low, high, f"{path} is corrupt: its {name}", names)
        restore(self._memory(), loaded)
        self.parts.input_bounds.set(loaded["input_limits"])
        self.parts.state_bounds.set(loaded["state_limits"])
        for i, obstacle in enumerate(self._obstacles()):
            obstacle.move(loaded[f"obstacle{i}"])

    def __reduce__(self) -> NoReturn:
        raise SackError("a controller cannot be copied or pickled: build another, and use save_state and load_state")

    def _memory(self) -> dict[str, Any]:
        return self.parts.memory | {"run": self._algorithm.memory}

    def _obstacles(self) -> list[Obstacle]:
        return [] if self.parts.barriers is None else self.parts.barriers.barriers.obstacles

    def _everything(self) -> Snapshot:
        paths = {f"obstacle{i}": obstacle.parameters(self._reference) for i, obstacle in enumerate(self._obstacles())}
        bounds = {"input_limits": self.parts.input_bounds.bounds, "state_limits": self.parts.state_bounds.bounds}
        return snapshot(self._memory() | bounds | paths)

    def _setup(self) -> dict[str, Any]:
        return {
            "model": checkpoint.fingerprint(self.model),
            "horizon": self.horizon,
            "number of barriers": len(self.barriers),
            "number of own costs": len(self._own.costs),
            "number of own limits": len(self._own.limits),
            **{name: getattr(self.options, name) for name in ("dynamics", "margin", "adapt", "window")},
        }

    def _rehearse(self) -> None:
        """Take two steps and forget them, so that a user's cost or limit is tried, and no real step waits for a kernel.

        A user's margin or law may keep state that `reset` cannot reach, so neither is given an error to learn from.
        """
        parts, law, x = self.parts, self._own.law, self.model.state_mean
        if self._own.margin is not None:
            parts = parts._replace(learner=parts.learner._replace(margin=NoMargin(self.horizon)))
        rehearsal, reference = Algorithm(self.model, parts), np.tile(x, (self.horizon + 1, 1))
        rehearsal.step(x, reference, self.model.input_mean)
        if law is None or hasattr(law, "memory"):
            rehearsal.step(self.plan[1], reference, None)
        self.reset()
