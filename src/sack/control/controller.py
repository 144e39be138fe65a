"""The controller that users hold: it checks their values, and has a preset choose its parts."""

import warnings
from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from sack.control import checkpoint
from sack.control.algorithm import Algorithm
from sack.control.arguments import (
    as_actuators,
    as_bounds,
    as_pair,
    as_tuple,
    as_weight_pair,
    checked_forecaster,
    copy_into,
    require_room,
)
from sack.control.assembly import Assembly
from sack.control.barriers.shapes import Barrier, Obstacle, Shape
from sack.control.margins.base import NoMargin
from sack.control.memory import Snapshot, restore, snapshot
from sack.control.parts import Own, Parts, Task
from sack.control.predictors.adaptation import AdaptationLaw
from sack.control.predictors.base import Forecaster
from sack.control.predictors.known import KnownDynamics
from sack.control.predictors.lifted import LiftedPredictor
from sack.control.presets import preset_named, split_margin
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
        horizon: the steps ahead over which the reference is tracked.
        state_weights: Q's diagonal, in the user's units. A larger one tracks that state more tightly.
        input_weights: R's diagonal. A larger one calms that input. SACK+ weighs its change from step to step, and the
            other presets its distance from the training mean.
        input_bounds, state_bounds: (low, high), each a number or a vector; infinite entries are no bound.
        input_rate_bounds: the same, on each input's change from one step to the next.
        input_constraints: (A, b), for A u <= b.
        barriers: any number of `Obstacle`, `Points`, `Polygon`, `Corridor` and `Barrier`.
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
        input_rate_bounds: Any = None,
        input_constraints: Any = None,
        law: AdaptationLaw | None = None,
        predictor: KnownDynamics | None = None,
        costs: Iterable[Any] = (),
        limits: Iterable[Any] = (),
        **options: Any,
    ) -> None:
        self.model, chosen = check_model(model), preset_named(preset)
        self.horizon = as_count(horizon, "horizon", 1, MAX_DECISIONS // model.nu)
        q, r = as_weight_pair(state_weights, input_weights, (1.0 / model.state_scale**2, 0.01 / model.input_scale**2))
        actuators = as_actuators(input_rate_bounds, input_constraints, model.input_names)
        if "states" in options:
            raise SackError("unknown option 'states': it belongs to a barrier, as in sack.Obstacle(..., states=(0, 1))")
        overrides, margin = split_margin(options)
        own = Own(law, predictor, margin, as_tuple(costs), as_tuple(limits))
        self.options = chosen.options(overrides, own)
        self._task, self._changed = Task(q, r, as_tuple(barriers), actuators), set[str]()
        self._assembly = Assembly(model, self.horizon, self.options, own)
        # `parts` is for this package's own experiments and benchmarks, and is not public.
        self.parts = self._assembly.first_parts(self._task)
        self._algorithm = Algorithm(model, self.horizon, self.parts)
        self.set_input_bounds(*as_pair(input_bounds, "input_bounds"))
        self.set_state_bounds(*as_pair(state_bounds, "state_bounds"))

        self._x, self._applied = np.zeros(model.nx), np.zeros(model.nu)
        self._targets = np.zeros((len(self.parts.solver.states), model.nx))  # The reference, and room for the tail's.
        self._reference = self._targets[: self.horizon + 1]
        self._initial = snapshot(self._memory())
        self._rehearse()
        chosen.warn_of_unused(overrides, own)
        self._warn_of_short_horizon()

    def step(self, x: Any, reference: Any, applied_input: Any = None) -> Step:
        """Learn from the measured state `x`, and plan.

        `reference` is one state, or one for each of the horizon + 1 stages, starting now. `applied_input` is the
        input that really acted since the last step, if it was not the one returned. After a refused call, the
        controller allows for a missed step, and is otherwise as it was.
        """
        try:
            measured = copy_into(x, self._x, "x")
            copy_into(reference, self._reference, "reference")
            applied = None if applied_input is None else copy_into(applied_input, self._applied, "applied_input")
        except SackError:
            self.parts.learner.gate.note_gap()
            raise
        return self._algorithm.step(measured, self._targets, applied)

    @property
    def plan(self) -> Array:
        """The horizon + 1 states that the last step expects."""
        return self.parts.solver.states[: self.horizon + 1, : self.model.nx].copy()

    @property
    def planned_inputs(self) -> Array:
        """The horizon's inputs, of which the last step returned the first."""
        return self.parts.solver.inputs[: self.horizon].copy()

    @property
    def failures(self) -> int:
        """How many solves have failed or run out of iterations."""
        return self._algorithm.memory.failures

    @property
    def barriers(self) -> tuple[Barrier | Shape, ...]:
        """Assigning to it is `set_barriers`."""
        return self._task.barriers

    @barriers.setter
    def barriers(self, barriers: Iterable[Barrier | Shape]) -> None:
        self.set_barriers(barriers)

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
        bounds = as_bounds(low, high, "input_bounds", self.model.input_names)
        require_room(self._task.actuators, bounds, self.model)
        self.parts.input_bounds.set(bounds)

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
        return [barrier for barrier in self.barriers if isinstance(barrier, Obstacle)]

    def _everything(self) -> Snapshot:
        paths = {f"obstacle{i}": obstacle.parameters(self._reference) for i, obstacle in enumerate(self._obstacles())}
        bounds = {"input_limits": self.parts.input_bounds.bounds, "state_limits": self.parts.state_bounds.bounds}
        return snapshot(self._memory() | bounds | paths)

    def _setup(self) -> dict[str, Any]:
        return {
            "model": checkpoint.fingerprint(self.model),
            "horizon": self.horizon,
            "number of barriers": len(self.barriers),
            "number of own costs": len(self._assembly.own.costs),
            "number of own limits": len(self._assembly.own.limits),
            **{name: getattr(self.options, name) for name in ("dynamics", "margin", "adapt", "window")},
        }

    def _warn_of_short_horizon(self) -> None:
        assembly, (q, r, *_) = self._assembly, self._task
        if needed := assembly.linearised.longer_horizon(q, r, self.horizon, assembly.tail, self.options):
            message = (
                f"a horizon of {self.horizon} cannot hold this unstable plant: these weights need at least {needed}"
            )
            warnings.warn(message, SackWarning, stacklevel=3)

    def _rehearse(self) -> None:
        """Take two steps and forget them, so that a user's cost or limit is tried, and no real step waits for a kernel.

        A user's margin or law may keep state that `reset` cannot reach, so neither is given an error to learn from.
        """
        parts, law, x = self.parts, self._assembly.own.law, self.model.state_mean
        if self._assembly.own.margin is not None:
            parts = parts._replace(learner=parts.learner._replace(margin=NoMargin(self.horizon)))
        rehearsal, reference = Algorithm(self.model, self.horizon, parts), np.tile(x, (len(self._targets), 1))
        rehearsal.step(x, reference, self.model.input_mean)
        if law is None or hasattr(law, "memory"):
            rehearsal.step(self.plan[1], reference, None)
        self.reset()
