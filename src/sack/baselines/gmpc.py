"""GMPC: a dual MPC with a Gaussian-process residual, in the style of Baltussen, Heemels and Katriniok (2025)."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pydantic import Field

from sack.baselines.dual_horizon import CONTINGENCY, PERFORMANCE, DualHorizon, PlanOptions
from sack.baselines.residual_model import ResidualModel
from sack.baselines.task import Task, parse_options
from sack.control.mpc.predictor import Forecaster
from sack.control.step import FAILURES, Step
from sack.core.arrays import Array
from sack.model.koopman import KoopmanModel


class GmpcOptions(PlanOptions):
    """The GP holds `capacity` samples, of which `recent_share` are always the newest."""

    capacity: int = Field(60, ge=1, le=2000)
    recent_share: float = Field(0.5, ge=0, le=1)
    state_length: float = Field(5.0, gt=0)
    input_length: float = Field(10.0, gt=0)


class GpMpc:
    """The GMPC controller. It predicts with `nominal_dynamics`, and takes only means and scales from `model`."""

    def __init__(
        self,
        model: KoopmanModel,
        horizon: int,
        state_weights: Any,
        input_weights: Any,
        input_bounds: Any,
        barriers: Iterable[Any],
        nominal_dynamics: Any,
        **options: Any,
    ) -> None:
        self._task = Task(model, horizon, state_weights, input_weights, input_bounds)
        self.model, self.options, self.failures = model, parse_options(GmpcOptions, options), 0
        lengths = (self.options.state_length, self.options.input_length)
        self.dynamics = ResidualModel(model, nominal_dynamics, 2 * horizon, lengths)
        self.plans = DualHorizon(self._task, self.dynamics, tuple(barriers), self.options)
        self._state: Array | None = None

    def step(self, x: Any, reference: Any, applied_input: Any = None) -> Step:
        """As `Controller.step`. The margin is reported as zero, since the tightening is no bound on the residual."""
        task, options, inputs = self._task, self.options, self.plans.inputs
        state, wanted, applied = task.arguments(x, reference, applied_input, inputs[0, PERFORMANCE])
        residual = float("nan")
        with np.errstate(over="ignore", invalid="ignore"):  # The QP refuses data that are not finite.
            if self._state is not None:
                state = task.unwrap(state[None], self._state)[0]
                recent = max(round(options.recent_share * options.capacity), 1)
                residual = self.dynamics.learn(np.concatenate([self._state, applied]), state, options.capacity, recent)
            self._state = state
            status, slack = self.plans.solve(state, task.unwrap(wanted, state))
        self.failures += status in FAILURES
        return Step(inputs[0, PERFORMANCE].copy(), status, 0.0, slack, residual)

    @property
    def plan(self) -> Array:
        """The horizon + 1 states of the performance plan."""
        return self.plans.states[:, PERFORMANCE].copy()

    @property
    def contingency_plan(self) -> Array:
        """The states of the plan that keeps the tightened barriers."""
        return self.plans.states[:, CONTINGENCY].copy()

    def forecaster(self) -> Forecaster:
        """The physics plus the GP's present mean: a function from a state and T inputs to T + 1 states."""
        return self.dynamics.forecaster()
