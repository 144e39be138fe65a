"""The learning half of a controller by itself, for recorded data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sack.control.algorithm import learn
from sack.control.arguments import as_logged_inputs, checked_forecaster
from sack.control.assembly import new_learner
from sack.control.guards.screen import Screen
from sack.control.known import KnownDynamics
from sack.control.mpc.predictor import AdaptationLaw, Forecaster, Verdict
from sack.control.parts import Own, Setup
from sack.control.presets import method_for, preset_named, split_margin
from sack.core.arrays import Array, as_count, as_indices
from sack.model.koopman import KoopmanModel, check_model


class Monitor:
    """Screens each measurement, adapts the model and calibrates the margin, but plans nothing."""

    def __init__(
        self,
        model: KoopmanModel,
        preset: str = "sack_plus",
        *,
        law: AdaptationLaw | None = None,
        predictor: KnownDynamics | None = None,
        horizon: int = 1,
        states: Sequence[int] | None = None,
        **options: Any,
    ) -> None:
        """`states` are those that the margin covers: all, unless named."""
        self.model, chosen = check_model(model), preset_named(preset)
        overrides, margin = split_margin(options)
        own, covered = Own(law, predictor, margin), () if states is None else as_indices(states, "states", model.nx)
        self.options = chosen.options(overrides, own)
        method = method_for(self.options, own)
        dynamics = method.dynamics(Setup(model, as_count(horizon, "horizon", 1, 100_000), self.options, own))
        self.learner, self._takes_disturbances = new_learner(method, dynamics, covered), dynamics.takes_disturbances
        self._screen = Screen(model, self.options.outlier_gate)
        self._no_direction = np.zeros(len(self.learner.covered))
        chosen.warn_of_unused(overrides, own)

    def observe(self, x: Any, previous_input: Any = None) -> tuple[float, float]:
        """Take a state and the input that led to it. Returns its residual, and the margin for the next one.

        The input has any disturbances among it, as in the logs.
        """
        measured, applied = self.model.as_states(x, "x", (self.model.nx,)), self.model.input_mean
        if previous_input is not None:
            logged = as_logged_inputs(previous_input, "previous_input", self.model)
            applied = logged[: self.model.nu]
            self.learner.feed.hold(logged[self.model.nu :])
        if previous_input is None or self._screen.gate.is_wild_logged_input(applied):
            self.restart()
        return self.take(measured, applied), self.learner.margin.value

    def take(self, measured: Array, applied: Array) -> float:
        """`observe`, on arrays that are already checked. Returns the residual."""
        sample, residual, _ = self._screen.take(self.learner, measured, applied, self._no_direction)
        if sample.verdict is not Verdict.DISCARD:
            learn(self.learner, sample)
        return residual

    def restart(self) -> None:
        """The next state begins a new recording. What was learned is kept."""
        self._screen.restart()

    def forecaster(self) -> Forecaster:
        """The model as it is now: (state, T inputs) to T + 1 states."""
        return checked_forecaster(self.learner, self._screen.has_state, self.model, self._takes_disturbances)
