"""What `Controller.diagnose` says of the last step."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sack.control import step
from sack.control.guards.guarded import Guarded
from sack.control.guards.health import MISSED_MOTION, STREAK, Trouble
from sack.control.guards.plan_check import failed_rows
from sack.control.mpc.limits.base import Limit
from sack.control.mpc.solver.rows import BROKEN
from sack.core.arrays import indices
from sack.model.koopman import KoopmanModel

# In the units of `health`'s tracking error.
AWAY, STANDING = 0.05, 0.05  # A robot is stuck if it is further than the first, and plans to move less than the second.
MOST_NAMED = 8  # in a printed line

_STATUSES = {
    step.RELAXED: "A soft constraint gives way somewhere in the plan.",
    step.OUTLIER: "The measured state or the applied input was implausible, and was not used.",
    step.INFEASIBLE: "No input keeps every hard constraint. The plan violates them as little as it can.",
    step.INSIDE_BARRIER: "The state is unsafe already.",
    step.ITERATION_LIMIT: "The QP solver ran out of iterations or time, so the best plan so far goes on.",
    step.SOLVER_FAILED: "The problem overflowed or held a NaN, so the last plan goes on.",
}
_TROUBLES = {
    Trouble.BROKEN_PLAN: "The plan breaks a curved constraint, and solving again did not mend it.",
    Trouble.SETBACKS: "The robot does worse than its plans expect.",
    Trouble.RUNNING_AWAY: "The best plan leads ever further from the reference: the inputs cannot hold the robot.",
    Trouble.LARGE_ERRORS: "The model keeps missing {large} by far more than usual.",
    Trouble.FROZEN_READING: "The reading of {frozen} stands still, though the model expects it to move.",
    Trouble.BLIND: "There has been no measurement of {unseen} for too long.",
    Trouble.OUTLIERS: "Many of the last measurements were implausible.",
    Trouble.NOT_RECOVERED: "The plan does not yet make up the ground that was lost since the last alarm.",
}


@dataclass(frozen=True)
class Diagnosis:
    """The last step, in words. It prints as a few lines.

    status: the step's, or None if no step has been taken.
    reasons: why the status is not `ok`, a sentence each.
    binding: the names of the constraints that shape the plan, and hold.
    failing: the names of those that it violates.
    stuck: whether a barrier holds the robot still, away from its reference.
    """

    status: str | None = None
    reasons: tuple[str, ...] = ()
    binding: tuple[str, ...] = ()
    failing: tuple[str, ...] = ()
    stuck: bool = False

    def __str__(self) -> str:
        if self.status is None:
            return "No step has been taken."
        lines = [f"Status: {self.status}", *(f"Why: {reason}" for reason in self.reasons)]
        lines += [f"Binding: {_listed(self.binding)}", f"Failing: {_listed(self.failing)}"]
        if self.stuck:
            lines.append(
                "The robot is stuck behind a barrier. The planner is local: give a reference that leads round."
            )
        return "\n".join(lines)


def diagnose(guarded: Guarded, model: KoopmanModel) -> Diagnosis:
    """It calls no part, and changes nothing."""
    status, parts, health = guarded.status, guarded.parts, guarded.health
    if status is None:
        return Diagnosis()
    reasons = (*([_STATUSES[status]] if status in _STATUSES else []), *_troubles(guarded, model))
    if status in step.FAILURES or not guarded.memory.steps:  # There is no answer to look at.
        return Diagnosis(status, reasons)

    horizon, binding, failing, held_back = len(health.errors) - 1, list[str](), list[str](), False
    for limit, multipliers, shortfalls in zip(
        parts.limits.values(), parts.solver.multipliers, parts.solver.shortfalls(), strict=True
    ):
        violated = (shortfalls > BROKEN).any(axis=0)
        if (rows := guarded.mender.check.rows.get(limit)) is not None:
            violated |= failed_rows(rows, indices(limit.kinds), horizon)
        binds = multipliers[: None if limit in parts.end_limits else horizon].any(axis=0)
        binding, failing = binding + _named(limit, binds & ~violated), failing + _named(limit, violated)
        held_back |= limit is parts.barriers and bool((binds | violated).any())
    if parts.barriers is not None:
        barriers = parts.barriers.barriers
        failing += [f"inside {name}" for name, h in zip(barriers.names, barriers.now.values[0], strict=True) if h < 0]

    with np.errstate(all="ignore"):
        states = parts.solver.states[: horizon + 1, : model.nx]
        motion = np.sqrt((states - states[0]) ** 2 @ health.weights).max()
    stuck = held_back and health.errors[0] > AWAY and motion < min(STANDING, 0.1 * health.errors[0])
    only_binding = tuple(dict.fromkeys(name for name in binding if name not in failing))
    return Diagnosis(status, reasons, only_binding, tuple(dict.fromkeys(failing)), bool(stuck))


def _troubles(guarded: Guarded, model: KoopmanModel) -> list[str]:
    memory, predictor, states = guarded.health.arrays, guarded.parts.learner.predictor, np.array(model.state_names)
    names = {
        "large": _listed(states[memory.streak >= STREAK]),
        "frozen": _listed(states[memory.missed_motion > MISSED_MOTION]),
        "unseen": _listed(states[guarded.screen.gaps.memory.ages > guarded.health.longest_gap]),
    }
    reasons = [text.format(**names) for trouble, text in _TROUBLES.items() if trouble & guarded.health.trouble]
    if reasons and (low := predictor.gain_is_low).any():
        reasons.append(f"The effect of {_listed(np.array(model.input_names)[low])} seems to be lost or reversed.")
    return reasons


def _named(limit: Limit, chosen: Any) -> list[str]:
    return [name for name, wanted in zip(limit.names, chosen, strict=True) if wanted]


def _listed(names: Any) -> str:
    more = f", and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return "; ".join(names[:MOST_NAMED]) + more if len(names) else "none"
