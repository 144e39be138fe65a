"""One control step, in the order of the paper's Algorithm 1. All arguments are checked already.

screen the measurement -> adapt the model -> calibrate the margin -> predict -> limits and costs -> solve -> Step
"""

import math
from dataclasses import dataclass

import numpy as np

from sack.control.costs.tracking import unwrap
from sack.control.margins.base import PredictionError, error_size
from sack.control.parts import Learner, Parts
from sack.control.plan import Plan, Prediction
from sack.control.predictors.base import Verdict
from sack.control.step import FAILURES, INSIDE_BARRIER, OK, OUTLIER, RELAXED, SOLVER_FAILED, Step
from sack.core.arrays import Array
from sack.model.koopman import KoopmanModel

BLOWN_UP = 1e6  # The effect of an input on a state, both in standard deviations.


def learn(learner: Learner, measured: Array, applied: Array, direction: Array) -> tuple[Verdict, float]:
    """The first half of a step. Returns the verdict on the measurement, and the size of the prediction's error."""
    verdict, error = learner.gate.screen(learner.predictor, measured, applied)
    if verdict is Verdict.DISCARD:
        return verdict, math.nan
    lesson = learner.predictor.update(measured, verdict)  # Section II-C
    if error is None:
        return verdict, math.nan
    residual = error_size(error, learner.covered, direction)
    if lesson is not None:
        learner.margin.update(PredictionError(error, residual, direction, lesson))  # Section V-A
    return verdict, residual


@dataclass
class RunMemory:
    last_input: Array
    direction: Array  # along which the next error is measured, or zero for its norm
    steps: int = 0  # that were planned
    failures: int = 0
    after_failure: bool = False


class Algorithm:
    """Runs the parts in turn, and hands each what it needs."""

    def __init__(self, model: KoopmanModel, parts: Parts) -> None:
        self.parts, self._model, self._angles = parts, model, model.coordinates.angles
        self.memory = RunMemory(model.input_mean, np.zeros(len(parts.learner.covered)))
        self._multipliers = dict[object, Array](zip(parts.limits.values(), parts.solver.multipliers, strict=True))

    def step(self, measured: Array, reference: Array, applied: Array | None) -> Step:
        """`applied` is None if the last step's input acted. The angles in `reference` are unwrapped in place."""
        parts, memory = self.parts, self.memory
        (gate, predictor, margin, _), objective, solver = parts.learner, parts.objective, parts.solver
        bounds = parts.input_bounds.bounds

        # Learn from the measurement.
        wild_input = applied is not None and gate.is_wild_input(applied, memory.last_input, bounds)
        if wild_input:
            gate.note_gap()
        if applied is None or wild_input:
            applied = memory.last_input
        verdict, residual = learn(parts.learner, measured, applied, memory.direction)
        if verdict is Verdict.DISCARD:  # There is no state to plan from.
            memory.last_input[:] = np.clip(applied, *bounds)
            return Step(memory.last_input.copy(), OUTLIER, margin.value, 0.0, residual)

        # Plan, starting from the last plan (Sections III-B and V-B).
        if len(self._angles):
            unwrap(reference, predictor.state, self._angles)
        for iteration in range(solver.begin(predictor.state, bounds, first=not memory.steps)):
            prediction = predictor.linearise(solver.inputs)
            plan = Plan(
                prediction.states,
                solver.inputs,
                reference,
                applied,
                margin.stages,
                memory.steps,
                iteration,
                memory.after_failure,
                prediction.lifted,
                self._multipliers,
            )
            rows = [limit.rows(plan) for limit in parts.limits.values()]
            objective.clear()
            for cost in parts.costs.values():
                cost.add_to(objective, plan)
            status, slack, finished = solver.improve(prediction, objective, rows)
            if finished:
                break

        # Say how it went.
        memory.steps, memory.after_failure = memory.steps + 1, status in FAILURES
        if memory.after_failure:
            memory.failures += 1
            if status == SOLVER_FAILED and self._has_blown_up(prediction):
                predictor.recover()
        elif parts.barriers is not None:
            if parts.margin_faces_barrier:
                parts.barriers.nearest_direction(out=memory.direction)
            if parts.barriers.barrier_rows.violated:
                status = INSIDE_BARRIER
        if (verdict is Verdict.REJECT or wild_input) and status in (OK, RELAXED):
            status = OUTLIER
        memory.last_input[:] = solver.inputs[0]
        return Step(memory.last_input.copy(), status, margin.value, slack, residual)

    def _has_blown_up(self, prediction: Prediction) -> bool:
        model = self._model
        unit = model.state_scale[:, None] / np.tile(model.input_scale, len(prediction.sensitivity))
        return not (np.isfinite(prediction.states).all() and (abs(prediction.sensitivity) < BLOWN_UP * unit).all())
