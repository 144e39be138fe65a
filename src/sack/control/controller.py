"""The controller that users hold: it checks their values, and has a preset choose its parts."""

import math
import time
import warnings
from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from sack.control import checkpoint
from sack.control.arguments import (
    as_actuators,
    as_bounds,
    as_forecast,
    as_pair,
    as_tuple,
    as_weight_pair,
    checked_forecaster,
    copy_into,
    measurement_into,
    require_room,
)
from sack.control.assembly import Assembly
from sack.control.guards.diagnosis import Diagnosis, diagnose
from sack.control.guards.guarded import Guarded
from sack.control.guards.screen import Screen
from sack.control.known import KnownDynamics
from sack.control.memory import Snapshot, restore, snapshot
from sack.control.mpc.barriers.shapes import Barrier, Shape
from sack.control.mpc.limits.bounds import Bounds
from sack.control.mpc.margin import NoMargin
from sack.control.mpc.predictor import AdaptationLaw, Forecaster
from sack.control.parts import Own, Parts, Setup, Task
from sack.control.presets import method_for, preset_named, split_margin
from sack.control.step import Step
from sack.core.arrays import Array, as_count
from sack.core.errors import SackError, SackWarning
from sack.model.koopman import KoopmanModel, check_model
from sack.storage.files import PathLike

MAX_DECISIONS = 3000  # horizon x inputs
NEW_BOUNDS = 0.05  # Bounds that change by more than this share excuse a plan that is worse than the last.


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
        q, r = as_weight_pair(
            state_weights, input_weights, (1.0 / model.state_scale**2, 0.01 / model.input_scale**2), model
        )
        actuators = as_actuators(input_rate_bounds, input_constraints, model.input_names)
        if "states" in options:
            raise SackError("unknown option 'states': it belongs to a barrier, as in sack.Obstacle(..., states=(0, 1))")
        overrides, margin = split_margin(options)
        own = Own(law, predictor, margin, as_tuple(costs), as_tuple(limits))
        self.options = chosen.options(overrides, own)
        self._task, self._replaced = Task(q, r, as_tuple(barriers), actuators), set[str]()
        method = method_for(self.options, own)
        self._dynamics = method.dynamics(Setup(model, self.horizon, self.options, own))
        self._assembly, self._own = Assembly(method, self._dynamics, self._task), own
        self._needs_disturbance = bool(model.disturbances) and self._dynamics.takes_disturbances
        self._screen = Screen(model, self.options.outlier_gate)
        self._guarded = self._guard(self._assembly.parts(self._task))
        self.set_input_bounds(*as_pair(input_bounds, "input_bounds"))
        self.set_state_bounds(*as_pair(state_bounds, "state_bounds"))

        self._x, self._applied = np.zeros(model.nx), np.zeros(model.nu)
        self._reference = np.zeros((self.horizon + 1, model.nx))
        self._initial = snapshot(self._guarded.whole_memory)
        self._rehearse()
        chosen.warn_of_unused(overrides, own)
        self._warn_of_short_horizon(self._task)
        if self.options.dynamics == "lifted" and predictor is None:
            _warn_of_what_is_left_out(model, preset)

    def step(self, x: Any, reference: Any, applied_input: Any = None, *, disturbance: Any = None) -> Step:
        """Learn from the measured state `x`, and plan.

        `x` is None on a step with no new measurement, and a masked array if only some entries are new.
        `reference` is one state, or one for each of the horizon + 1 stages, starting now. `applied_input` is the
        input that really acted since the last step, if it was not the one returned. `disturbance` is for a model
        that has some: their values now, or a row for each of the horizon's steps.

        After a refused call, the controller allows for a missed step, and is otherwise as it was.
        """
        limit = self.options.time_limit
        deadline = math.inf if limit is None else time.perf_counter() + limit
        states, inputs, gate = self.model.state_names, self.model.input_names, self._screen.gate
        try:
            missing = measurement_into(x, self._x, states)
            if missing is not None and not self._screen.has_state:
                raise SackError("x must be whole at the start of a run: there is no state yet to predict the rest from")
            copy_into(reference, self._reference, "reference", states)
            if applied_input is not None:
                copy_into(applied_input, self._applied, "applied_input", inputs)
            if disturbance is not None or self._needs_disturbance:
                self.parts.learner.feed.take(
                    as_forecast(disturbance, self.model, self.horizon, self._needs_disturbance)
                )
        except SackError:
            gate.note_gap()
            raise
        applied = None if applied_input is None else self._applied
        return self._guarded.step(self._x, self._reference, applied, missing, deadline)

    @property
    def parts(self) -> Parts:
        """For this package's own experiments and benchmarks. It is not public."""
        return self._guarded.parts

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
        return self._guarded.memory.failures

    @property
    def barriers(self) -> tuple[Barrier | Shape, ...]:
        """Assigning to it is `set_barriers`."""
        return self._task.barriers

    @barriers.setter
    def barriers(self, barriers: Iterable[Barrier | Shape]) -> None:
        self.set_barriers(barriers)

    def diagnose(self) -> Diagnosis:
        """Why the last step had its status, which constraints bind or fail, and whether the robot is stuck."""
        return diagnose(self._guarded if self._guarded.status else self._diagnosed, self.model)

    def forecaster(self) -> Forecaster:
        """A copy of the adapted model: a function from a state and T inputs to T + 1 states."""
        return checked_forecaster(self.parts.learner, self._screen.has_state, self.model, self._needs_disturbance)

    def gramian(self) -> tuple[Array, float]:
        """The eigenvalues of the adaptation window's Gramian, rising, and the law's step size (Lemma 1)."""
        return self._dynamics.gramian(self.parts.learner.predictor)

    def set_input_bounds(self, low: Any, high: Any) -> None:
        """From the next step on."""
        bounds = as_bounds(low, high, "input_bounds", self.model.input_names)
        require_room(self._task.actuators, bounds, self.model)
        self._set_bounds(self.parts.input_bounds, bounds)

    def set_state_bounds(self, low: Any, high: Any) -> None:
        """From the next step on."""
        self._set_bounds(self.parts.state_bounds, as_bounds(low, high, "state_bounds", self.model.state_names))

    def set_barriers(self, barriers: Iterable[Barrier | Shape]) -> None:
        """Keep these in place of the present ones, from the next step on. What was learned is kept."""
        task = self._task._replace(barriers=as_tuple(barriers))
        self._switch_to(task, self._assembly.parts(task, self.parts.learner))
        self._replaced.add(checkpoint.BARRIERS)

    def set_weights(self, state_weights: Any = None, input_weights: Any = None) -> None:
        """From the next step on. Those that are left out stay, and what was learned is kept."""
        q, r = as_weight_pair(state_weights, input_weights, self._task[:2], self.model)
        task, parts = self._task._replace(state_weights=q, input_weights=r), self.parts
        self._warn_of_short_horizon(task)
        costs, objective = self._assembly.costs(task, parts.learner.predictor, parts.barriers)
        self._switch_to(task, parts._replace(costs=costs, objective=objective, state_weights=q))
        self._replaced.add(checkpoint.WEIGHTS)

    def reset(self, keep_model: bool = False) -> None:
        """Start a new run, from the offline model unless `keep_model`. Limits, barriers and weights stay."""
        restore(self._guarded.memory_of_planning if keep_model else self._guarded.whole_memory, self._initial)
        self._screen.restart()
        self._diagnosed, self._guarded.status = self._guarded, None

    def save_state(self, path: PathLike) -> None:
        """Write all that has changed since construction, limits, barriers and weights included."""
        memory = snapshot(self._guarded.whole_memory)
        checkpoint.save(path, self._setup(), memory, self._task, self._replaced, self.parts)

    def load_state(self, path: PathLike) -> None:
        """Carry on from `save_state`, with identical later steps. The controller must be built the same way."""
        saved = checkpoint.SavedState(path, self._setup(), self.model)
        task = saved.task(self._task, self._replaced)
        guarded = self._guard(self._assembly.parts(task, self.parts.learner))
        initial = self._initial_of(guarded)
        memory, bounds, places = saved.memory(initial), saved.bounds(task), saved.places(task)

        # All has been checked.
        self._task, self._guarded, self._initial = task, guarded, initial
        self._diagnosed, self._replaced = guarded, self._replaced | saved.replaced
        restore(guarded.whole_memory, memory)
        self.parts.input_bounds.set(bounds[0])
        self.parts.state_bounds.set(bounds[1])
        for shape, place in places:
            shape.move(place)

    def __reduce__(self) -> NoReturn:
        raise SackError("a controller cannot be copied or pickled: build another, and use save_state and load_state")

    def _guard(self, parts: Parts) -> Guarded:
        return Guarded(self._dynamics, parts, self._screen)

    def _set_bounds(self, limit: Bounds, bounds: Array) -> None:
        if not np.allclose(bounds, limit.bounds, rtol=NEW_BOUNDS, atol=0.0):
            self._guarded.health.expect_nothing()
        limit.set(bounds)

    def _switch_to(self, task: Task, parts: Parts) -> None:
        guarded = self._guard(parts)
        initial = self._initial_of(guarded)
        guarded.take_over(self._guarded)
        if self._guarded.status:  # It took the last step.
            self._diagnosed = self._guarded
        self._task, self._guarded, self._initial = task, guarded, initial

    def _initial_of(self, unused: Guarded) -> Snapshot:
        """What `reset` restores in one that has taken no step. The parts that it shares with ours have."""
        initial, fresh = dict(self._initial), {"run": unused.memory}
        if unused.parts.solver is not self.parts.solver:
            fresh["solver"] = unused.parts.solver.memory
        if unused.parts.learner.margin is not self.parts.learner.margin:
            fresh["margin"] = unused.parts.learner.margin.memory
        return initial | snapshot(fresh)

    def _setup(self) -> dict[str, Any]:
        return {
            "model": checkpoint.fingerprint(self.model),
            "horizon": self.horizon,
            "number of own costs": len(self._own.costs),
            "number of own limits": len(self._own.limits),
            **{name: getattr(self.options, name) for name in ("dynamics", "margin", "adapt", "window")},
        }

    def _warn_of_short_horizon(self, task: Task) -> None:
        if needed := self._dynamics.linearised.longer_horizon(task.state_weights, task.input_weights, self.horizon):
            message = (
                f"a horizon of {self.horizon} cannot hold this unstable plant: these weights need at least {needed}"
            )
            warnings.warn(message, SackWarning, stacklevel=3)

    def _rehearse(self) -> None:
        """Take two steps and forget them, so that a user's cost or limit is tried, and no real step waits for a kernel.

        A user's margin or law may keep state that `reset` cannot reach, so neither is given an error to learn from.
        """
        parts, law, x = self.parts, self._own.law, self.model.state_mean
        if self._own.margin is not None:
            parts = parts._replace(learner=parts.learner._replace(margin=NoMargin(self.horizon)))
        rehearsal, names = self._guard(parts), self.model.state_names
        x, reference = copy_into(x, self._x, "x", names), copy_into(x, self._reference, "reference", names)
        rehearsal.step(x, reference, self.model.input_mean)
        if law is None or hasattr(law, "memory"):
            rehearsal.step(self.plan[1], reference, None)
        self.reset()


def _warn_of_what_is_left_out(model: KoopmanModel, preset: str) -> None:
    found = {"history": model.history, "dead time": any(model.dead_time), "disturbances": model.disturbances}
    if needed := " and the ".join(name for name, present in found.items() if present):
        message = f"the preset {preset!r} plans with the paper's model, which leaves out the {needed} of this robot"
        warnings.warn(f"{message}: use 'sack_plus'", SackWarning, stacklevel=3)
