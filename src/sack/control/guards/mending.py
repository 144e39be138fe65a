"""Checking the plan that Algorithm 1 has found, and solving again while it breaks a hard limit."""

from typing import NamedTuple

import numpy as np

from sack.control.algorithm import improve
from sack.control.guards.plan_check import Finding, PlanCheck
from sack.control.mpc.plan import Plan
from sack.control.mpc.solver.sqp import Outcome
from sack.control.parts import Parts
from sack.control.step import FAILURES, ITERATION_LIMIT, OK, RELAXED, SOLVER_FAILED

RETRIES = 6  # Further solves in a step, when the answer breaks a hard row.
# Once those have failed, the robot is flagged, and they would make every step slow. So they are then tried only every
# so many steps, and while each leaves at most that share of the break. A plan through an obstacle is always tried.
SELDOM, MENDING = 4, 0.5


class Checked(NamedTuple):
    status: str
    slack: float
    broken: bool = False  # The QP kept its rows, but the plan breaks a hard limit that they only stood for.


class Mender:
    """`check` has the rows along the plan that was checked last."""

    def __init__(self, parts: Parts, horizon: int) -> None:
        self._parts, self.check = parts, PlanCheck(parts.limits.values(), horizon)
        self._states = parts.solver.states[:, : len(parts.state_weights)]  # without any hidden entries

    def mend(self, plan: Plan, outcome: Outcome, was_broken: bool) -> Checked:
        """`plan` is the one that the solver last improved on, and `was_broken` is the last step's `Checked.broken`.

        Along a plan that goes through obstacles, their tangents contradict each other, or lead out on the far side.
        So they are then taken no further on than the plan's last safe state, and at last at the present state alone.
        Those tangents all admit standing still.
        """
        (status, slack, _), solver = outcome, self._parts.solver
        if status == SOLVER_FAILED or not self.check.needed:
            return Checked(status, slack)
        found, safe_until, tried = self._checked(plan), None, set[int | None]()
        for retry in range(RETRIES):
            if retry and solver.exhausted:
                break
            if status in (OK, RELAXED):
                if found.broken_at is None or (was_broken and plan.step % SELDOM and not found.crosses):
                    break
                safe_until = found.broken_at if found.crosses else None
            else:  # Where the answer is safe all the same, the tangents may only have been too cautious.
                safe_until = found.broken_at if found.broken_at is None or not tried - {None} else 0
                safe_until = 0 if safe_until in tried else safe_until
                if safe_until in tried or self._parts.barriers is None:
                    break
                tried.add(safe_until)
            if solver.is_late:
                return Checked(ITERATION_LIMIT, slack)
            again = improve(self._parts, plan._replace(iteration=plan.iteration + 1 + retry, safe_until=safe_until))
            if again.status == ITERATION_LIMIT and solver.is_late:
                return Checked(ITERATION_LIMIT, slack)
            if again.status in FAILURES and status not in FAILURES:  # The solver has kept the answer before.
                self._checked(plan)
                break
            (status, slack, _), depth, found = again, found.depth, self._checked(plan)
            if was_broken and status in (OK, RELAXED) and not found.crosses and found.depth > MENDING * depth:
                break
        if status not in (OK, RELAXED):
            return Checked(status, slack)
        slack = max(slack, found.slack)
        return Checked(RELAXED if slack else OK, slack, found.broken_at is not None)

    def _checked(self, plan: Plan) -> Finding:
        return self.check(plan.solved_as(np.ascontiguousarray(self._states)))
