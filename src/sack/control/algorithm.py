"""One control step, in the order of the paper's Algorithm 1. All arguments are checked already.

screen the measurement -> adapt the model -> calibrate the margin -> plan -> judge its health -> Step
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sack.control.health import Health
from sack.control.margins.base import PredictionError, error_size
from sack.control.memory import restore, snapshot
from sack.control.parts import Learner, Parts
from sack.control.plan import StageModel
from sack.control.planner import Planner
from sack.control.predictors.base import Lesson, Verdict
from sack.control.repeats import Repeats
from sack.control.step import FAILURES, INSIDE_BARRIER, OK, OUTLIER, RELAXED, SOLVER_FAILED, UNRELIABLE, Step
from sack.core.arrays import Array, Mask
from sack.model.koopman import KoopmanModel

BLOWN_UP = 1e6  # The effect of an input on a state, both in standard deviations.
WARY = 50  # For so many steps after a measurement was missing, no barrier's rate is raised.
RECENT = 40  # Errors that are kept, to calibrate a new margin on.


class Learned(NamedTuple):
    verdict: Verdict
    residual: float = math.nan  # the size of the prediction's error
    error: Array | None = None  # for each step over which it built up


def learn(learner: Learner, measured: Array, applied: Array, direction: Array, missing: Mask | None = None) -> Learned:
    """The first half of a step. `missing` says which entries were not measured, if any."""
    gate, predictor, margin, covered, _ = learner
    missing = gate.gaps.across(missing)
    verdict, error = gate.screen(predictor, measured, applied, missing)
    if verdict is Verdict.DISCARD:
        return Learned(verdict)
    lesson = predictor.update(measured, verdict)  # Section II-C
    residual = size = math.nan if error is None else error_size(error, covered, direction)
    if missing is not None:
        if error is not None and lesson is not None:
            error, lesson = gate.gaps.per_step(error, missing), Lesson(lesson.transition)
            size = error_size(error, covered, direction)
        if missing[covered].all():
            residual, lesson = math.nan, None
        gate.gaps.count(missing | (verdict is Verdict.REJECT))
    if error is not None and lesson is not None:
        margin.update(PredictionError(error, size, direction, lesson))  # Section V-A
    return Learned(verdict, residual, error)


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


class Algorithm:
    """Runs the parts in turn, and hands each what it needs."""

    def __init__(self, model: KoopmanModel, horizon: int, parts: Parts) -> None:
        self.parts, self._model, self._input_scale = parts, model, model.input_scale
        self.memory = RunMemory(model.input_mean, np.zeros(len(parts.learner.covered)), np.zeros((RECENT, model.nx)))
        self.planner = Planner(parts, model.coordinates.angles, horizon, model.quaternion)
        self.health = Health(model, horizon, parts)
        self._repeats = Repeats(model.state_scale, parts.solver.states)
        self.status: str | None = None  # of the last step
        self._has_actuators = any(setting is not None for setting in parts.actuators)

    def step(self, measured: Array, reference: Array, applied: Array | None, missing: Mask | None = None) -> Step:
        """`applied` is None if the last step's input acted. `reference` is changed, as `Planner` says."""
        parts, memory = self.parts, self.memory
        gate, predictor, margin, covered, _ = parts.learner

        # Learn from the measurement.
        wild_input = applied is not None and gate.is_wild_input(applied, memory.last_input, parts.input_bounds.bounds)
        if wild_input:
            gate.note_gap()
        if applied is None or wild_input:
            applied = memory.last_input
            if self._has_actuators and not memory.steps:  # The training mean stands in, and may be out of bounds.
                applied = self._allowed(applied, applied)
        reading = measured
        if missing is None and parts.doubts_repeats and self._repeats.take(measured, not gate.memory.started):
            missing = np.ones(len(measured), dtype=bool)
            reading = measured if self._repeats.as_usual else measured.copy()  # Only an unusual one counts as frozen.
        verdict, residual, error = learn(parts.learner, measured, applied, memory.direction, missing)
        if verdict is Verdict.DISCARD:  # There is no state to plan from.
            memory.last_input[:] = self._allowed(applied, applied)
            self.status = OUTLIER
            return Step(memory.last_input.copy(), OUTLIER, margin.value, 0.0, residual)
        if verdict is Verdict.LEARN:
            memory.recent_errors[memory.errors_seen % RECENT] = error
            memory.errors_seen += 1

        margins, allowed = margin.stages, margin.value
        if gate.gaps.memory.any_old:
            growth = 1.0 + float(gate.gaps.memory.ages[covered].max())
            margins, allowed = growth * margins, growth * allowed
        memory.wary_for = max(memory.wary_for - 1, 0) if missing is None else WARY
        if parts.barriers is not None:
            parts.barriers.barrier_rows.use_raised_rates(not memory.wary_for)
        outcome = self.planner(reference, applied, margins, memory.steps, memory.after_failure, memory.was_broken)
        status, slack, memory.was_broken = outcome
        if self._has_actuators:
            parts.solver.inputs[0] = self._allowed(parts.solver.inputs[0], applied)

        # Say how it went.
        memory.steps, memory.after_failure = memory.steps + 1, status in FAILURES
        trouble = self.health.judge(reading, verdict, error, reference, outcome)
        if memory.after_failure:
            memory.failures += 1
            if status == SOLVER_FAILED and self._has_blown_up():
                predictor.recover()
        elif parts.barriers is not None:
            if parts.margin_faces_barrier:
                parts.barriers.nearest_direction(out=memory.direction)
            if parts.barriers.barrier_rows.violated:
                status = INSIDE_BARRIER
        if status in (OK, RELAXED):
            status = UNRELIABLE if trouble else OUTLIER if verdict is Verdict.REJECT or wild_input else status
        memory.last_input[:], self.status = parts.solver.inputs[0], status
        return Step(memory.last_input.copy(), status, allowed, slack, residual)

    def take_over(self, old: "Algorithm") -> None:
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
        """All but the learner's."""
        return self.parts.memory | {"run": self.memory, "repeats": self._repeats.memory, "health": self.health.memory}

    def _calibrate_margin(self) -> None:
        """Give a new margin the run's recent errors, oldest first."""
        learner, memory = self.parts.learner, self.memory
        lesson = Lesson(np.eye(self._model.nx))
        for seen in range(max(memory.errors_seen - RECENT, 0), memory.errors_seen):
            error = memory.recent_errors[seen % RECENT]
            size = error_size(error, learner.covered, memory.direction)
            learner.margin.update(PredictionError(error, size, memory.direction, lesson))

    def _allowed(self, wanted: Array, previous: Array) -> Array:
        return self.parts.actuators.nearest(wanted, previous, self.parts.input_bounds.bounds, self._input_scale)

    def _has_blown_up(self) -> bool:
        model, (states, response, _) = self._model, self.parts.learner.predictor.prediction
        unit = model.state_scale[:, None] / model.input_scale
        if isinstance(response, StageModel):
            finite = all(np.isfinite(array).all() for array in response)
            return not (finite and (abs(response.gains[:, : model.nx]) < BLOWN_UP * unit).all())
        return not (np.isfinite(states).all() and (abs(response) < BLOWN_UP * np.tile(unit, len(response))).all())
