"""What the parts hand to each other within a step. Whoever receives one of these only reads it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array


class LiftedPlan(NamedTuple):
    """The paper's model along a plan."""

    operator: Array  # W = [A B]
    regressors: Array  # (horizon, size of z + nu): [z; v] at each stage
    by_stage_state: Array | None = None  # d z / d (the state of the `StageModel`), if there is one


class StageModel(NamedTuple):
    """A model linearised at each stage. Its state s is x, followed by any hidden entries:

    ds_k+1 = gaps[k] + transitions[k] ds_k + gains[k] (the sum over l of lag_shares[l] * du_k-l)
             + by_past[k] [du_k-1; ...; du_k-lags; ds_k-1; ...; ds_k-history]
    """

    transitions: Array  # (stages, size, size)
    gains: Array  # (stages, size, nu)
    lag_shares: Array  # (1 + lags, nu), with at least one lag
    gaps: Array  # (stages, size): where the model leads from each planned state, less the next planned one
    by_past: Array  # (stages, size, lags nu + history size). With no history, it has no columns.

    @classmethod
    def zeros(cls, stages: int, size: int, nu: int, lags: int = 1, history: int = 0) -> "StageModel":
        """One with no delay, for a predictor to fill."""
        lag_shares = np.outer(np.eye(1 + lags)[0], np.ones(nu))
        transitions, gains = np.zeros((stages, size, size)), np.zeros((stages, size, nu))
        by_past = np.zeros((stages, size, lags * nu + history * size if history else 0))
        return cls(transitions, gains, lag_shares, np.zeros((stages, size)), by_past)


class Prediction(NamedTuple):
    """The states about which a predictor has linearised, and how they respond to the inputs.

    The response is a `StageModel`. A stable model that is the same at every stage may give its sensitivity instead:
    d states[k + 1] / d (the planned inputs), of shape (stages, nx, stages nu).
    """

    states: Array  # (stages + 1, nx), starting now
    response: StageModel | Array
    lifted: LiftedPlan | None = None


class Circumstances(NamedTuple):
    """Of one step. The defaults hold while every state is measured and every solve succeeds."""

    previous_input: Array
    step: int
    after_failure: bool = False  # whether the last step's solve failed
    widening: float = 1.0  # the factor on the margin, while a state goes unmeasured
    wary: bool = False  # whether a measurement was missing lately
    deadline: float = math.inf  # on the clock of `time.perf_counter`


class Plan(NamedTuple):
    """The plan about which costs and limits are linearised. Stage k applies `inputs[k]` and reaches `states[k + 1]`.

    Its stages are those of the horizon, and then those of the tail. A user's part sees only the former.
    """

    states: Array  # (stages + 1, nx), starting now
    inputs: Array  # (stages, nu)
    reference: Array  # (stages + 1, nx)
    previous_input: Array  # (nu,): what acted over the last step
    margins: Array  # (horizon,): the prediction error to allow for at each stage
    step: int  # counted from 0 at the start of the run

    # The rest is for the built-in parts.
    iteration: int  # of the SQP, from 0 in each step
    circumstances: Circumstances
    lifted: LiftedPlan | None
    multipliers: Mapping[object, Array]  # for each limit, (stages, rows) from the last solve: negative at a low
    safe_until: int | None = None  # If given, barriers are linearised at no state later than `states[safe_until]`.
    solved: bool = False  # The plan is the solver's answer, and its rows are wanted only to check it.

    @classmethod
    def of(
        cls,
        about: Prediction,
        inputs: Array,
        reference: Array,
        margins: Array,
        multipliers: Mapping[object, Array],
        now: Circumstances,
        iteration: int,
    ) -> "Plan":
        margins = margins if now.widening == 1.0 else now.widening * margins
        states, _, lifted = about
        return cls(
            states, inputs, reference, now.previous_input, margins, now.step, iteration, now, lifted, multipliers
        )

    def solved_as(self, states: Array) -> "Plan":
        """The solver's answer, to be checked. Its inputs are this plan's, which the solver has changed in place."""
        return Plan(states, *self[1:-2], safe_until=None, solved=True)

    def for_user(self) -> "Plan":
        """A copy of the horizon's part, through which a user's part cannot change the controller."""
        horizon = len(self.margins)
        return self._replace(
            states=self.states[: horizon + 1].copy(),
            inputs=self.inputs[:horizon].copy(),
            reference=self.reference[: horizon + 1].copy(),
            previous_input=self.previous_input.copy(),
            margins=self.margins.copy(),
            circumstances=self.circumstances._replace(previous_input=self.previous_input.copy()),
            lifted=None,
            multipliers={},
        )
