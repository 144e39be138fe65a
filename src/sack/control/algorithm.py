"""The paper's Algorithm 1, for one step. The comments give its line numbers; docs/paper-to-code.md has the rest.

Nothing here is checked or doubted: `guards.guarded` wraps this step.
"""

from typing import NamedTuple

from sack.control.mpc.margin import PredictionError
from sack.control.mpc.plan import Circumstances, Plan
from sack.control.mpc.predictor import Verdict
from sack.control.mpc.solver.sqp import Outcome
from sack.control.parts import Learner, Parts
from sack.core.arrays import Array


class Sample(NamedTuple):
    """What is observed at line 25."""

    state: Array  # x_k
    verdict: Verdict  # LEARN, unless there is no earlier state or a guard objects
    error: Array | None  # s_k: x_k less its prediction. None if the margin is not to learn from it.
    size: float  # its norm, or else its part along
    direction: Array


def learn(learner: Learner, sample: Sample) -> None:
    lesson = learner.predictor.update(sample.state, sample.verdict)  # Lines 6 to 13: lift, and adapt W by (13).
    if sample.error is not None and lesson is not None:
        error = PredictionError(sample.error, sample.size, sample.direction, lesson)
        learner.margin.update(error)  # Lines 27 and 17 to 22: score the error, and calibrate sigma by (54).


def step(parts: Parts, sample: Sample, reference: Array, now: Circumstances) -> tuple[Plan, Outcome]:
    """Afterwards, `parts.solver.inputs[0]` is the input that line 25 applies."""
    learn(parts.learner, sample)
    predictor, solver, sigma = parts.learner.predictor, parts.solver, parts.learner.margin.stages
    targets = parts.targets.of(reference, predictor.state)
    for iteration in range(solver.begin(predictor.state, parts.input_bounds.bounds, now)):  # Line 24: (24), by SQP.
        plan = Plan.of(predictor.prediction, solver.inputs, targets, sigma, parts.multipliers, now, iteration)
        outcome = improve(parts, plan)
        if outcome.finished:
            break
    return plan, outcome


def improve(parts: Parts, plan: Plan) -> Outcome:
    """One iteration of the SQP (Section III-B)."""
    solver, objective = parts.solver, parts.objective
    prediction = parts.learner.predictor.linearise(solver.inputs, solver.states)  # (24b) and (24c)
    rows = [limit.rows(plan) for limit in parts.limits.values()]  # (24d) and (24f)
    objective.clear()
    for cost in parts.costs.values():  # (24a)
        cost.add_to(objective, plan)
    return solver.improve(prediction, objective, rows)
