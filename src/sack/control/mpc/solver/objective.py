"""The cost as the solver sees it: a quadratic in the change to the plan, to which each cost adds its terms."""

import math
from typing import Any, NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices, as_array, as_shaped
from sack.core.errors import SackError

MOST_URGENT = 1e4  # The most by which a far reference raises the cost of slack. A farther one pulls no harder.


class Terms(NamedTuple):
    """Half the cost's gradient and the diagonal parts of half its Hessian, in the solver's unit of cost."""

    state_weights: Array  # (nx,): on every x_k+1, times the stage's share
    state_gradient: Array  # (stages, nx): in x_k+1
    hidden_gradient: Array  # (stages, any): in the hidden entries of a `StageModel`'s state
    input_weights: Array  # (stages, nu): on u_k
    input_gradient: Array  # (stages, nu)
    change_weights: Array  # (stages, nu): on u_k - u_k-1


class Curvature(NamedTuple):
    """A part R' R of half the Hessian at some stages, with R = [by_state, by_input] in the solver's unit of cost."""

    stages: Indices
    states: Indices  # those that the columns of `by_state` stand for
    by_state: Array  # (stages, any, states)
    by_input: Array | None = None  # (stages, any, nu)


class Objective:
    """Gathers the costs of one plan. Stage k applies the input u_k and reaches the state x_k+1.

    A user's cost calls `add_squares` and `add_slope`, in the units of the weights Q and R. The built-in costs add to
    `terms` and `curvatures` directly. Those are divided by `unit`, so that the penalty on slack and the solver's
    tolerances mean the same in any units. `shares` has the weight of each stage: 1, or `tail_shares` past the horizon.
    """

    def __init__(
        self, horizon: int, tail: int, nx: int, size: int, nu: int, unit: float, tail_shares: Any = 1.0
    ) -> None:
        self._horizon, self._nx, self._nu, self.unit = horizon, nx, nu, unit
        self.shares, stages = np.append(np.ones(horizon), np.full(tail, tail_shares)), horizon + tail
        shapes = [(nx,), (stages, nx), (stages, size - nx), (stages, nu), (stages, nu), (stages, nu)]
        ends = np.cumsum([math.prod(shape) for shape in shapes])
        self._everything = np.zeros(ends[-1])  # One array under all the terms, to clear them at once.
        parts = np.split(self._everything, ends[:-1])
        self.terms = Terms(*(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)))
        self.curvatures: list[Curvature] = []
        self.squared_error = 0.0  # How far the plan is from what the costs ask, summed over the horizon.

    def add_squares(self, value: Any, by_state: Any = None, by_input: Any = None, weights: Any = 1.0) -> None:
        """Add the sum over stages k and entries j of weights[j] value[k, j]^2.

        `value` is (horizon, m), on the plan as it is. Its slopes are `by_state` (horizon, m, nx) in x_k+1 and
        `by_input` (horizon, m, nu) in u_k. A slope that is the same at every stage may leave out the first axis.
        `weights` is one number, (m,) or (horizon, m).
        """
        horizon, nx, nu = self._horizon, self._nx, self._nu
        values = as_shaped(value, "value", (horizon, None))
        m = values.shape[1]
        scaled = as_array(weights, "weights", (), (m,), (horizon, m)) / self.unit
        if (scaled < 0).any():
            raise SackError("weights cannot be negative")
        if by_state is None and by_input is None:
            raise SackError("add_squares needs by_state or by_input: without a slope, the cost has no effect")
        with np.errstate(all="ignore"):  # The solver refuses what is not finite.
            roots = np.sqrt(np.broadcast_to(scaled, values.shape))
            state_roots = roots[:, :, None] * slope_array(by_state, "by_state", horizon, m, nx)
            input_roots = roots[:, :, None] * slope_array(by_input, "by_input", horizon, m, nu)
            self.terms.state_gradient[:horizon] += np.einsum("kj,kji->ki", roots * values, state_roots)
            self.terms.input_gradient[:horizon] += np.einsum("kj,kji->ki", roots * values, input_roots)
            self.squared_error += float(np.sum((roots * values) ** 2))
        self.curvatures.append(Curvature(np.arange(horizon), np.arange(nx), state_roots, input_roots))

    def add_slope(self, by_state: Any = None, by_input: Any = None) -> None:
        """Add a cost by its gradient alone: (horizon, nx) or (nx,) in x_k+1, and (horizon, nu) or (nu,) in u_k."""
        in_states, in_inputs = self.terms.state_gradient[: self._horizon], self.terms.input_gradient[: self._horizon]
        slopes = {"by_state": (by_state, in_states), "by_input": (by_input, in_inputs)}
        for name, (slope, gradient) in slopes.items():
            if slope is not None:
                with np.errstate(all="ignore"):
                    gradient += as_shaped(slope, name, gradient.shape, gradient.shape[1:]) / (2.0 * self.unit)

    def clear(self) -> None:
        self._everything[:] = 0.0
        self.curvatures.clear()
        self.squared_error = 0.0

    @property
    def urgency(self) -> float:
        """The factor on the cost of slack."""
        return urgency(math.sqrt(self.squared_error / self._horizon)) if self.squared_error > self._horizon else 1.0

    def limit_pull(self) -> None:
        """Once all costs are added: bring a reference that is beyond `MOST_URGENT` in to there, along the same line."""
        if MOST_URGENT**2 * self._horizon < self.squared_error < math.inf:
            self.terms.state_gradient[:] *= MOST_URGENT / math.sqrt(self.squared_error / self._horizon)


def urgency(rms_error: float) -> float:
    """A far reference pulls harder, and must not outbid the soft rows. The error is in standard deviations."""
    return min(rms_error, MOST_URGENT) if rms_error > 1.0 else 1.0


def slope_array(slope: Any, name: str, horizon: int, m: int, width: int) -> Array:
    """A user's slope as (horizon, m, width), from one for each stage, one for all, or None for zero."""
    result = np.zeros((horizon, m, width))
    if slope is not None:
        result[:] = as_shaped(slope, name, result.shape, (m, width))
    return result
