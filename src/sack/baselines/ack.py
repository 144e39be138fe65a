"""AcK, the active Koopman learning of Abraham and Murphey (2019).

The model is refitted by EDMD. An LQR policy mu on it is rolled out, the adjoint rho of the running cost
l + w_k / (|z|^2 + 1e-5) is taken backward along that roll-out, and the input is

    v = clip(mu(z) - (c R)^-1 B' rho),      w_k = information_weight x information_decay^k

with c the `correction_weight`. The trace of the Fisher information of W is proportional to |z|^2.
"""

from typing import Any, cast

import numpy as np
from pydantic import Field

from sack.baselines import lqr
from sack.baselines.edmd import EdmdLaw, EdmdOptions
from sack.baselines.task import Task, parse_options
from sack.control.monitor import Monitor
from sack.control.mpc.predictor import Forecaster
from sack.control.paper.predictor import LiftedPredictor
from sack.control.step import OK, SOLVER_FAILED, Step
from sack.core.arrays import Array
from sack.model.coordinates import origin_of, rotate
from sack.model.koopman import KoopmanModel
from sack.model.lifted.model import lift


class AckOptions(EdmdOptions):
    """A larger `correction_weight` keeps the input nearer the LQR's."""

    information_weight: float = Field(100.0, ge=0)
    information_decay: float = Field(0.99, gt=0, le=1)
    correction_weight: float = Field(100.0, gt=0)


def edmd_monitor(model: KoopmanModel, options: AckOptions) -> Monitor:
    """AcK's learning half. Like its source, it believes every measurement."""
    law = EdmdLaw(model, **options.model_dump(include=set(EdmdOptions.model_fields)))
    return Monitor(model, "nk", law=law, window=law.window, outlier_gate=False)


class ActiveKoopman:
    """The AcK controller. It has no barriers and no margin."""

    def __init__(
        self,
        model: KoopmanModel,
        horizon: int,
        state_weights: Any,
        input_weights: Any,
        input_bounds: Any,
        **options: Any,
    ) -> None:
        self._task = task = Task(model, horizon, state_weights, input_weights, input_bounds)
        self.model, self.options = model, parse_options(AckOptions, options)
        self._input_weights = task.input_weights * model.input_scale**2
        self._limits = [(bound - model.input_mean) / model.input_scale for bound in (task.low, task.high)]
        self._gains = np.zeros((horizon, model.nu, model.lifted_dim + 1))
        self._regressors = np.zeros((horizon + 1, model.lifted_dim + model.nu))
        self.reset()
        for _ in range(2):  # So that no real step waits for a kernel to load.
            self.step(model.state_mean, model.state_mean)
        self.reset()

    def reset(self) -> None:
        """Start a new run, from the offline model."""
        self._monitor = edmd_monitor(self.model, self.options)
        self._last = np.clip(self.model.input_mean, self._task.low, self._task.high)
        self._information = self.options.information_weight
        self.plan, self.failures = np.zeros((self._task.horizon + 1, self.model.nx)), 0

    def step(self, x: Any, reference: Any, applied_input: Any = None) -> Step:
        """As `Controller.step`. If the model gives no finite input, the last one is held."""
        measured, wanted, applied = self._task.arguments(x, reference, applied_input, self._last)
        residual = self._monitor.take(measured, applied)
        scaled = self._decide(wanted)
        if scaled is None:
            self.failures += 1
        else:
            command = self.model.input_mean + self.model.input_scale * scaled
            self._last = np.minimum(np.maximum(command, self._task.low), self._task.high)
        self._information *= self.options.information_decay
        return Step(self._last.copy(), SOLVER_FAILED if scaled is None else OK, 0.0, 0.0, residual)

    def forecaster(self) -> Forecaster:
        """A copy of the refitted model: a function from a state and T inputs to T + 1 states."""
        return self._monitor.forecaster()

    def _decide(self, reference: Array) -> Array | None:
        """The standardised input, before saturation."""
        predictor, coordinates = cast(LiftedPredictor, self._monitor.learner.predictor), self.model.coordinates
        operator, gains, regressors = predictor.operator, self._gains, self._regressors
        origin = origin_of(predictor.state, coordinates.state_mean, coordinates.angles, coordinates.frame)
        lift(coordinates, self.model.require_lifted().encoder, predictor.state, origin, regressors[0])
        output, offset = self._output_map(origin)
        weighted = self._task.state_weights[:, None] * output
        cost = (output.T @ weighted, (self._task.unwrap(reference, predictor.state) - offset) @ weighted)
        if not lqr.riccati(operator, *cost, self._input_weights, gains):
            return None
        lqr.follow_policy(operator, gains, self._limits[0], self._limits[1], regressors)
        slope = lqr.input_adjoint(operator, *cost, self._input_weights, gains, regressors, self._information)
        scaled = regressors[0, len(operator) :] - slope / (self.options.correction_weight * self._input_weights)
        if not np.isfinite(scaled).all():
            return None
        self.plan = regressors[:, : self.model.nx] @ output.T + offset
        return scaled

    def _output_map(self, origin: Array) -> tuple[Array, Array]:
        """C and d of x = C z[:nx] + d, in world coordinates."""
        coordinates = self.model.coordinates
        columns, mean = np.diag(coordinates.state_scale), coordinates.state_mean.copy()
        if len(coordinates.frame):
            for vector in (*columns, mean):
                rotate(vector, origin[coordinates.frame[2]], coordinates.frame)
        return np.ascontiguousarray(columns.T), mean + origin
