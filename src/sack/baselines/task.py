"""The checks that the baselines share: of their options, and of the task that they are set."""

from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from sack.core.arrays import Array, as_array, as_count
from sack.core.errors import SackError
from sack.model.coordinates import TURN
from sack.model.koopman import KoopmanModel, check_model

MAX_HORIZON = 500


class BaselineOptions(BaseModel):
    """A baseline's own settings."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


K = TypeVar("K", bound=BaselineOptions)


def parse_options(kind: type[K], values: dict[str, Any]) -> K:
    """Build the options, or refuse them by name."""
    for name in values:
        if name not in kind.model_fields:
            raise SackError(f"unknown option {name!r}: choose from {', '.join(kind.model_fields)}")
    try:
        return kind(**values)
    except ValidationError as error:
        raise SackError("; ".join(f"{e['loc'][0]} = {e['input']!r}: {e['msg']}" for e in error.errors())) from None


class Task:
    """Every controller's cost: the sum of |x_k - reference_k|^2_Q + |u_k-1 - (the training mean)|^2_R, k = 1..N."""

    def __init__(
        self, model: KoopmanModel, horizon: int, state_weights: Any, input_weights: Any, input_bounds: Any
    ) -> None:
        self.model, self.horizon = check_model(model), as_count(horizon, "horizon", 1, MAX_HORIZON)
        nx, nu = model.nx, model.nu
        self.state_weights = np.full(nx, as_array(state_weights, "state_weights", (nx,), ()))
        self.input_weights = np.full(nu, as_array(input_weights, "input_weights", (nu,), ()))
        if (self.state_weights < 0).any() or not self.state_weights.any() or (self.input_weights <= 0).any():
            raise SackError("input_weights must be positive, and state_weights neither negative nor all zero")
        bounds = (-np.inf, np.inf) if input_bounds is None else input_bounds
        limits = as_array(bounds, "input_bounds", (2, nu), (2,), finite=False)
        self.low, self.high = np.full(nu, limits[0]), np.full(nu, limits[1])
        if (self.low > self.high).any() or (self.low == np.inf).any() or (self.high == -np.inf).any():
            raise SackError(f"input_bounds leave no room: low is {self.low} and high is {self.high}")
        self._angles = list(model.angles)

    def arguments(self, x: Any, reference: Any, applied_input: Any, last_input: Array) -> tuple[Array, Array, Array]:
        """A step's state, its reference at each stage, and the input that led to the state."""
        nx, stages = self.model.nx, self.horizon + 1
        state, wanted = as_array(x, "x", (nx,)), as_array(reference, "reference", (nx,), (stages, nx))
        applied = last_input if applied_input is None else as_array(applied_input, "applied_input", last_input.shape)
        return state, wanted if wanted.ndim == 2 else np.tile(wanted, (stages, 1)), applied

    def unwrap(self, states: Array, near: Array) -> Array:
        """Make each angle of `states` continuous, starting within half a turn of `near`."""
        if not self._angles:
            return states
        angles, unwrapped = states[:, self._angles], states.copy()
        jumps = np.rint(np.diff(angles, axis=0, prepend=near[None, self._angles]) / TURN)
        unwrapped[:, self._angles] = angles - TURN * jumps.cumsum(axis=0)
        return unwrapped
