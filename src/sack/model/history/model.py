"""The model with history: the next increment of the measurement, from the last few increments and inputs.

    x+ = x + T (linear phi + outer tanh(inner phi)) step_scale
    phi = [1; s(x); v_k; d_k; v_k-1; d_k-1; ...; d_k-history+1; v_k-history]

d_k is the increment that led to x_k, in units of `step_scale`, and v_k the standardised input that acts from x_k on,
which was sent a dead time earlier. s and T are as in the bilinear model. The network reads only phi's first entries.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices
from sack.kernels import in_place
from sack.kernels.linalg import add_scaled, copy, dot
from sack.model.bilinear.model import Features, signal_of


class Weights(NamedTuple):
    linear: Array  # (nx, regressors)
    inner: Array  # (units, the regressors that the network reads)
    outer: Array  # (nx, units)

    @classmethod
    def of_linear(cls, linear: Array) -> "Weights":
        return cls(linear, np.zeros((0, 0)), np.zeros((len(linear), 0)))


class UsualPast(NamedTuple):
    """What a state in the logs says of its past: `history` increments, then the inputs sent, each newest first."""

    mean: Array  # (entries, 1 + signals): on [1; s(x)]
    covariance: Array


class Tangent(NamedTuple):
    """x_k+1 = the sum over l of on_states[l] x_k-l + on_inputs[l] v_k-l, with x in units of `step_scale`."""

    on_states: Array  # (1 + history, nx, nx)
    on_inputs: Array  # (1 + history, nx, nu)

    def responses(self, steps: int) -> Array:
        """(steps, nx, nx): how x goes on from an error of 1 in one increment."""
        responses = [np.eye(self.on_states.shape[1])]
        for _ in range(steps - 1):
            responses.append(sum(a @ past for a, past in zip(self.on_states, responses[::-1], strict=False)))
        return np.array(responses)

    def state_space(self) -> tuple[Array, Array]:
        """A and B of the observer form, whose state starts with x."""
        lags, nx, nu = self.on_inputs.shape
        a = np.eye(lags * nx, k=nx)
        a[:, :nx] = self.on_states.reshape(-1, nx)
        return a, self.on_inputs.reshape(-1, nu)


@dataclass(frozen=True, eq=False)
class HistoryModel:
    """Its inputs are the controller's, and then any disturbances."""

    history: int
    dead_time: Indices  # (inputs,), in steps
    features: Features
    step_scale: Array  # (nx,): the size of a usual increment
    weights: Weights
    whitening: Array  # turns phi's first entries into uncorrelated ones, on which the model adapts
    usual_past: UsualPast
    errors: Array  # (steps ahead, nx): the validated RMS error, in units of `step_scale`

    @property
    def is_linear(self) -> bool:
        return not (self.weights.outer.any() or len(self.features.periodic))

    def tangent(self) -> Tangent:
        """At rest, at the mean state and input."""
        features, (nx, width), nu = self.features, self.weights.linear.shape, len(self.dead_time)
        signal, signal_slope = signal_of(features, features.mean, nx)
        phi, slope, first = np.zeros(width), np.empty((nx, width)), 1 + len(signal)
        phi[0], phi[1:first] = 1.0, signal
        increment_of(self.weights, phi, np.empty(nx), slope)
        by_lag = np.pad(slope[:, first:], ((0, 0), (0, nx))).reshape(nx, -1, nu + nx).swapaxes(0, 1)
        on_states = np.diff(by_lag[:, :, nu:], axis=0, prepend=0.0)
        on_states[0] += np.eye(nx) + slope[:, 1:first] @ signal_slope * self.step_scale
        return Tangent(on_states, by_lag[:, :, :nu].copy())


@in_place
def increment_of(weights: Weights, phi: Array, increment: Array, slope: Array) -> None:
    """Write the increment in units of `step_scale`, and its `slope` in phi unless that has no rows."""
    seen = weights.inner.shape[1]
    for i in range(len(increment)):
        increment[i] = dot(weights.linear[i], phi, len(phi))
    for i in range(len(slope)):
        copy(slope[i], weights.linear[i])
    for unit in range(len(weights.inner)):
        value = 1.0 - 2.0 / (np.exp(2.0 * dot(weights.inner[unit], phi, seen)) + 1.0)  # tanh
        for i in range(len(increment)):
            increment[i] += weights.outer[i, unit] * value
        for i in range(len(slope)):
            add_scaled(slope[i], weights.outer[i, unit] * (1.0 - value * value), weights.inner[unit], seen)
