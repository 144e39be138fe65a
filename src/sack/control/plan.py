"""What the parts hand to each other within a step. Whoever receives one of these only reads it."""

from collections.abc import Mapping
from typing import NamedTuple

from sack.core.arrays import Array


class LiftedPlan(NamedTuple):
    """The paper's model along a plan."""

    operator: Array  # W = [A B]
    regressors: Array  # (horizon, size of z + nu): [z; v] at each stage


class Prediction(NamedTuple):
    """A predictor's states under the planned inputs, and how they change with those inputs."""

    states: Array  # (horizon + 1, nx), starting now
    sensitivity: Array  # (horizon, nx, horizon nu): d states[k + 1] / d (the planned inputs)
    time_invariant: bool = False  # Each stage's sensitivity is then a tail of the last stage's.
    lifted: LiftedPlan | None = None


class Plan(NamedTuple):
    """The plan about which costs and limits are linearised. Stage k applies `inputs[k]` and reaches `states[k + 1]`."""

    states: Array  # (horizon + 1, nx), starting now
    inputs: Array  # (horizon, nu)
    reference: Array  # (horizon + 1, nx)
    previous_input: Array  # (nu,): what acted over the last step
    margins: Array  # (horizon,): the prediction error to allow for at each stage
    step: int  # counted from 0 at the start of the run

    # The rest is for the built-in parts.
    iteration: int  # of the SQP, from 0 in each step
    after_failure: bool  # whether the last step's solve failed
    lifted: LiftedPlan | None
    multipliers: Mapping[object, Array]  # for each limit, (horizon, rows) from the last solve: negative at a low

    def for_user(self) -> "Plan":
        """A copy, through which a user's part cannot change the controller."""
        arrays = ("states", "inputs", "reference", "previous_input", "margins")
        return self._replace(**{name: getattr(self, name).copy() for name in arrays}, lifted=None, multipliers={})
