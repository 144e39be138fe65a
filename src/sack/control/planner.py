"""The second half of a step: from the present state to a plan that has been checked (Sections III-B and V-B)."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sack.control.costs.tracking import bring_near, extend, unwrap
from sack.control.parts import Parts
from sack.control.plan import Plan
from sack.control.plan_check import Finding, PlanCheck
from sack.control.step import FAILURES, OK, RELAXED, SOLVER_FAILED
from sack.core.arrays import Array, Indices
from sack.model.attitude import face

RETRIES = 6  # Further solves in a step, when the answer breaks a hard row.
# Once those have failed, the robot is flagged, and they would make every step slow. So they are then tried only every
# so many steps, and while each leaves at most that share of the break. A plan through an obstacle is always tried.
SELDOM, MENDING = 4, 0.5


class Outcome(NamedTuple):
    status: str
    slack: float
    broken: bool = False  # The QP kept its rows, but the plan breaks a hard limit that they only stood for.


class Planner:
    """`plan` is the one whose rows were taken last."""

    def __init__(self, parts: Parts, angles: Indices, horizon: int, quaternion: Sequence[int] | None) -> None:
        self._parts, self._angles, self._horizon, self._quaternion = parts, angles, horizon, quaternion
        self.multipliers: Mapping[object, Array] = dict(
            zip(parts.limits.values(), parts.solver.multipliers, strict=True)
        )
        self._nearer = np.zeros_like(parts.learner.predictor.prediction.states)
        self.check = PlanCheck(parts.limits.values(), horizon)

    def __call__(
        self, reference: Array, applied: Array, margins: Array, step: int, after_failure: bool, was_broken: bool
    ) -> Outcome:
        """`reference` has a row for each stage. Those of the tail are filled in, and its angles are unwrapped.

        `was_broken` is the last step's `Outcome.broken`.
        """
        parts, solver = self._parts, self._parts.solver
        predictor = parts.learner.predictor
        if len(self._angles):
            unwrap(reference[: self._horizon + 1], predictor.state, self._angles)
            unwrap(solver.states, predictor.state, self._angles)
        if self._quaternion:
            face(reference[: self._horizon + 1], predictor.state, self._quaternion)
        if len(reference) > self._horizon + 1:
            extend(reference, self._horizon)
        if parts.reach is not None and bring_near(reference, predictor.state, parts.reach, self._nearer):
            reference = self._nearer
        iterations = solver.begin(predictor.state, parts.input_bounds.bounds, not step, after_failure)
        states, _, lifted = predictor.prediction
        self.plan = Plan(
            states, solver.inputs, reference, applied, margins, step, 0, after_failure, lifted, self.multipliers
        )
        for iteration in range(iterations):
            status, slack, finished = self._improve(self.plan._replace(iteration=iteration) if iteration else self.plan)
            if finished:
                break
        if status == SOLVER_FAILED or not self.check.needed:
            return Outcome(status, slack)
        return self._made_safe(status, slack, iteration + 1, was_broken)

    def _improve(self, plan: Plan) -> tuple[str, float, bool]:
        parts, solver, objective = self._parts, self._parts.solver, self._parts.objective
        prediction = parts.learner.predictor.linearise(solver.inputs, solver.states)
        rows = [limit.rows(plan) for limit in parts.limits.values()]
        objective.clear()
        for cost in parts.costs.values():
            cost.add_to(objective, plan)
        objective.limit_pull()
        return solver.improve(prediction, objective, rows)

    def _made_safe(self, status: str, slack: float, iterations: int, was_broken: bool) -> Outcome:
        """Check the answer, and solve again while it breaks a hard row.

        Along a plan that goes through obstacles, their tangents contradict each other, or lead out on the far side.
        So they are then taken no further on than the plan's last safe state, and at last at the present state alone.
        Those tangents all admit standing still.
        """
        found, safe_until, tried = self._checked(), None, set[int | None]()
        for retry in range(RETRIES):
            if retry and self._parts.solver.exhausted:
                break
            if status in (OK, RELAXED):
                if found.broken_at is None or (was_broken and self.plan.step % SELDOM and not found.crosses):
                    break
                safe_until = found.broken_at if found.crosses else None
            else:  # Where the answer is safe all the same, the tangents may only have been too cautious.
                safe_until = found.broken_at if found.broken_at is None or not tried - {None} else 0
                safe_until = 0 if safe_until in tried else safe_until
                if safe_until in tried or self._parts.barriers is None:
                    break
                tried.add(safe_until)
            again = self._improve(self.plan._replace(iteration=iterations + retry, safe_until=safe_until))
            if again[0] in FAILURES and status not in FAILURES:  # The solver has kept the answer before.
                self._checked()
                break
            (status, slack, _), depth, found = again, found.depth, self._checked()
            if was_broken and status in (OK, RELAXED) and not found.crosses and found.depth > MENDING * depth:
                break
        if status not in (OK, RELAXED):
            return Outcome(status, slack)
        slack = max(slack, found.slack)
        return Outcome(RELAXED if slack else OK, slack, found.broken_at is not None)

    def _checked(self) -> Finding:
        states = np.ascontiguousarray(self._parts.solver.states[:, : self.plan.states.shape[1]])
        return self.check(self.plan._replace(states=states, solved=True))
