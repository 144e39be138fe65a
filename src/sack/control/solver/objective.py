"""The cost as the solver sees it: a quadratic in the change to the plan, to which each cost adds its terms."""

import math
from typing import Any, NamedTuple

import numpy as np

from sack.control.plan import Prediction
from sack.control.solver.hessians import toeplitz_gram, weighted_gram
from sack.core.arrays import Array, Indices, as_array, as_shaped
from sack.core.errors import SackError
from sack.kernels import bind, in_place
from sack.kernels.linalg import add_combination

MOST_URGENT = 1e4  # The most by which a far reference raises the cost of slack.


class Terms(NamedTuple):
    """Half the cost's gradient and the diagonal parts of half its Hessian, in the solver's unit of cost."""

    state_weights: Array  # (nx,): on every x_k+1
    state_gradient: Array  # (horizon, nx): in x_k+1
    input_weights: Array  # (horizon, nu): on u_k
    input_gradient: Array  # (horizon, nu)
    change_weights: Array  # (horizon, nu): on u_k - u_k-1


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
    tolerances mean the same in any units.
    """

    def __init__(self, horizon: int, nx: int, nu: int, unit: float) -> None:
        self._horizon, self._nx, self._nu, self.unit = horizon, nx, nu, unit
        shapes = [(nx,), (horizon, nx), (horizon, nu), (horizon, nu), (horizon, nu)]
        ends = np.cumsum([math.prod(shape) for shape in shapes])
        self._everything = np.zeros(ends[-1])  # One array under all the terms, to clear them at once.
        parts = np.split(self._everything, ends[:-1])
        self.terms = Terms(*(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)))
        self.curvatures: list[Curvature] = []
        self.squared_error = 0.0  # How far the plan is from what the costs ask, summed over the stages.
        problem = (np.zeros((0, 0, 0)), True, np.zeros((0, 0)), np.zeros(0))
        self._condense = bind(_condense, self.terms, np.empty(horizon * nx), then=problem)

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
            self.terms.state_gradient[:] += np.einsum("kj,kji->ki", roots * values, state_roots)
            self.terms.input_gradient[:] += np.einsum("kj,kji->ki", roots * values, input_roots)
            self.squared_error += float(np.sum((roots * values) ** 2))
        self.curvatures.append(Curvature(np.arange(horizon), np.arange(nx), state_roots, input_roots))

    def add_slope(self, by_state: Any = None, by_input: Any = None) -> None:
        """Add a cost by its gradient alone: (horizon, nx) or (nx,) in x_k+1, and (horizon, nu) or (nu,) in u_k."""
        slopes = {"by_state": (by_state, self.terms.state_gradient), "by_input": (by_input, self.terms.input_gradient)}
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

    def condense(self, prediction: Prediction, hessian: Array, gradient: Array) -> None:
        """Write half the gradient and the lower triangle of half the Hessian, in the planned inputs alone."""
        sensitivity = prediction.sensitivity
        self._condense(sensitivity, prediction.time_invariant, hessian, gradient)
        for stages, states, by_state, by_input in self.curvatures:
            with np.errstate(all="ignore"):  # The QP refuses a Hessian that has overflowed.
                root = by_state @ sensitivity[stages[:, None], states]
                if by_input is not None:
                    root.reshape(*root.shape[:2], self._horizon, self._nu)[np.arange(len(stages)), :, stages] += (
                        by_input
                    )
                root = root.reshape(-1, len(gradient))
                hessian += root.T @ root


def urgency(rms_error: float) -> float:
    """A far reference pulls harder, and must not outbid the soft rows. The error is in standard deviations."""
    return min(rms_error, MOST_URGENT) if rms_error > 1.0 else 1.0


def slope_array(slope: Any, name: str, horizon: int, m: int, width: int) -> Array:
    """A user's slope as (horizon, m, width), from one for each stage, one for all, or None for zero."""
    result = np.zeros((horizon, m, width))
    if slope is not None:
        result[:] = as_shaped(slope, name, result.shape, (m, width))
    return result


@in_place
def _condense(
    terms: Terms, scratch: Array, sensitivity: Array, time_invariant: bool, hessian: Array, gradient: Array
) -> None:
    if time_invariant:
        toeplitz_gram(sensitivity, terms.state_weights, scratch, hessian)
    else:
        weighted_gram(sensitivity, terms.state_weights, scratch, hessian)
    horizon, nu = terms.input_gradient.shape
    for k in range(horizon):
        for j in range(nu):
            at, change = k * nu + j, terms.change_weights[k, j]
            gradient[at] = terms.input_gradient[k, j]
            hessian[at, at] += terms.input_weights[k, j] + change
            if k:
                hessian[at - nu, at - nu] += change
                hessian[at, at - nu] -= change
        add_combination(gradient, 1.0, terms.state_gradient[k], sensitivity[k], (k + 1) * nu)
    for at in range(horizon * nu):  # Keeps an unstable plant's Hessian definite in floating point.
        hessian[at, at] *= 1.0 + 1e-13
