"""Algorithm 1 inside its guards. All arguments are checked already.

screen the input and the measurement -> Algorithm 1 -> check the plan, and mend it -> judge its health -> Step
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sack.control import algorithm
from sack.control.guards.health import Health, has_blown_up
from sack.control.guards.mending import Checked, Mender
from sack.control.guards.repeats import Repeats
from sack.control.guards.screen import Screen, Screened
from sack.control.memory import restore, snapshot
from sack.control.mpc.margin import PredictionError, error_size
from sack.control.mpc.plan import Circumstances
from sack.control.mpc.predictor import Lesson, Verdict
from sack.control.parts import Dynamics, Parts
from sack.control.step import FAILURES, INSIDE_BARRIER, OK, OUTLIER, RELAXED, SOLVER_FAILED, UNRELIABLE, Step
from sack.core.arrays import Array, Mask

WARY = 50  # For so many steps after a measurement was missing, no barrier's rate is raised.
RECENT = 40  # Errors that are kept, to calibrate a new margin on.


@dataclass
class RunMemory:
    last_input: Array
    direction: Array  # along which the next error is measured, or zero for its norm
    recent_errors: Array  # (RECENT, nx): a ring of those that were learned from
    errors_seen: int = 0
    steps: int = 0  # that were planned
    failures: int = 0
    wary_for: int = 0
    after_failure: bool = False
    was_broken: bool = False  # the last step's plan


class Guarded:
    """Runs the guards and the algorithm in turn, and hands each what it needs. `status` is the last step's."""

    def __init__(self, dynamics: Dynamics, parts: Parts, screen: Screen) -> None:
        model, horizon, _, _ = dynamics.setup
        self.parts, self.screen, self._model, self._doubts_repeats = parts, screen, model, dynamics.doubts_repeats
        self.memory = RunMemory(model.input_mean, np.zeros(len(parts.learner.covered)), np.zeros((RECENT, model.nx)))
        self.mender, self.health = Mender(parts, horizon), Health(model, horizon, parts)
        self._repeats = Repeats(model.state_scale)
        self._has_actuators = any(setting is not None for setting in parts.actuators)
        self.status: str | None = None

    def step(
        self,
        measured: Array,
        reference: Array,
        applied: Array | None,
        missing: Mask | None = None,
        deadline: float = math.inf,
    ) -> Step:
        """`applied` is None if the last step's input acted. `deadline` is as in `Circumstances`."""
        parts, memory = self.parts, self.memory
        applied, wild_input = self._screen_input(applied)
        screened, reading, missing = self._screen_state(measured, applied, missing)
        sample = screened.sample
        if sample.verdict is Verdict.DISCARD:  # There is no state to plan from.
            memory.last_input[:], self.status = self._allowed(applied, applied), OUTLIER
            return Step(memory.last_input.copy(), OUTLIER, parts.learner.margin.value, 0.0, screened.residual)

        memory.wary_for = max(memory.wary_for - 1, 0) if missing is None else WARY
        widening = self.screen.gaps.widening(parts.learner.covered)
        now = Circumstances(applied, memory.steps, memory.after_failure, widening, memory.wary_for > 0, deadline)
        plan, outcome = algorithm.step(parts, sample, reference, now)

        checked = self.mender.mend(plan, outcome, memory.was_broken)
        if self._has_actuators:
            parts.solver.commit(self._allowed(parts.solver.inputs[0], applied))
        trouble = self.health.judge(reading, sample.verdict, screened.error, checked, self.screen.gaps.memory)
        self._remember(screened, checked)
        self.status = status = self._status(checked.status, trouble, wild_input or sample.verdict is Verdict.REJECT)
        margin = widening * parts.learner.margin.value
        return Step(memory.last_input.copy(), status, margin, checked.slack, screened.residual)

    def take_over(self, old: "Guarded") -> None:
        """Carry on the run of one whose barriers or weights were others, and which has the same predictor."""
        parts, carried = self.parts, snapshot(old.memory_of_planning)
        if parts.solver is not old.parts.solver:
            del carried["solver.multipliers"]
        if parts.barriers is not old.parts.barriers:
            del carried["run.direction"]
        restore(self.memory_of_planning, carried)
        self.health.expect_nothing()
        parts.input_bounds.set(old.parts.input_bounds.bounds)
        parts.state_bounds.set(old.parts.state_bounds.bounds)
        if parts.learner.margin is not old.parts.learner.margin:
            self._calibrate_margin()

    @property
    def memory_of_planning(self) -> dict[str, Any]:
        """All but the screen's and the learner's."""
        return self.parts.memory | {"run": self.memory, "repeats": self._repeats.memory, "health": self.health.memory}

    @property
    def whole_memory(self) -> dict[str, Any]:
        return self.screen.memory | self.parts.learner.memory | self.memory_of_planning

    def _screen_input(self, applied: Array | None) -> tuple[Array, bool]:
        """The input that is taken to have acted, and whether a wild one was given."""
        memory, gate = self.memory, self.screen.gate
        wild = applied is not None and gate.is_wild_input(applied, memory.last_input, self.parts.input_bounds.bounds)
        if applied is not None and not wild:
            return applied, False
        if wild:
            gate.note_gap()
        if self._has_actuators and not memory.steps:  # The training mean stands in, and may be out of bounds.
            return self._allowed(memory.last_input, memory.last_input), wild
        return memory.last_input, wild

    def _screen_state(
        self, measured: Array, applied: Array, missing: Mask | None
    ) -> tuple[Screened, Array, Mask | None]:
        """Also the reading by which a frozen sensor is judged, and `missing`, which is all of a stale measurement."""
        stale = False
        if missing is None and self._doubts_repeats:
            stale = self._repeats.take(self.parts.solver.states, measured, not self.screen.has_state)
            missing = np.ones(len(measured), dtype=bool) if stale else None
        screened = self.screen.take(self.parts.learner, measured, applied, self.memory.direction, missing)
        return screened, measured if stale and not self._repeats.as_usual else screened.sample.state, missing

    def _remember(self, screened: Screened, checked: Checked) -> None:
        parts, memory = self.parts, self.memory
        if screened.sample.verdict is Verdict.LEARN:
            memory.recent_errors[memory.errors_seen % RECENT] = screened.error
            memory.errors_seen += 1
        memory.last_input[:], memory.was_broken = parts.solver.inputs[0], checked.broken
        failed = checked.status in FAILURES
        memory.steps, memory.failures = memory.steps + 1, memory.failures + failed
        # A plan that was improved before time ran out is one to go on from.
        memory.after_failure = failed and not (parts.solver.has_improved and parts.solver.is_late)
        if checked.status == SOLVER_FAILED and has_blown_up(parts.learner.predictor.prediction, self._model):
            parts.learner.predictor.recover()
        direction = None if parts.facing is None or memory.after_failure else parts.facing()
        if direction is not None:
            memory.direction[:] = direction

    def _status(self, planned: str, trouble: int, saw_outlier: bool) -> str:
        """The worst that applies."""
        if planned not in FAILURES and self.parts.barriers is not None and self.parts.barriers.barrier_rows.violated:
            return INSIDE_BARRIER
        if planned in (OK, RELAXED):
            return UNRELIABLE if trouble else OUTLIER if saw_outlier else planned
        return planned

    def _calibrate_margin(self) -> None:
        """Give a new margin the run's recent errors, oldest first."""
        learner, memory = self.parts.learner, self.memory
        lesson = Lesson(np.eye(self._model.nx))
        for seen in range(max(memory.errors_seen - RECENT, 0), memory.errors_seen):
            error = memory.recent_errors[seen % RECENT]
            size = error_size(error, learner.covered, memory.direction)
            learner.margin.update(PredictionError(error, size, memory.direction, lesson))

    def _allowed(self, wanted: Array, previous: Array) -> Array:
        scale = self._model.coordinates.input_scale
        return self.parts.actuators.nearest(wanted, previous, self.parts.input_bounds.bounds, scale)
