"""SACK+'s model: bilinear in features and input, and lifted afresh at every step of a prediction.

    x+ = x + T (F psi(x) + G(x) v),      G(x) = sum over features j of psi_j(x) G_j

psi = [1; s; learned(s)], where s holds the standardised plain states and the cosine and sine of each angle.
v is the standardised input. A planar pose is no feature: T turns its increment from the robot's frame into the
world's, at the heading halfway through the step. Otherwise T is the identity.
"""

from typing import NamedTuple

import numpy as np

from sack.arrays import Array, Indices
from sack.jit import in_place, kernel
from sack.linalg import add_scaled, copy, dot
from sack.model.chart import rotate
from sack.model.encoder import encode
from sack.simd import add_combination

LAGS = 3  # Past inputs that can act on a step.


class Bilinear(NamedTuple):
    """The offline model. Outputs are in the user's units."""

    plain: Indices  # states that enter s standardised
    periodic: Indices  # states that enter s as a cosine and a sine
    frame: Indices
    mean: Array  # (nx,)
    scale: Array  # (nx,)
    low: Array  # (len(plain),): G(x) holds its value outside the training range, where it might change sign
    high: Array
    sizes: Indices
    values: Array
    weights: Array  # (1 + nu, nx, features): F, then G's columns
    lags: Array  # (LAGS, nu): v = u + sum over l of lags[l] (u l + 1 steps ago - u)
    error: Array  # (nx,): the RMS held-out one-step error, less the logs' sensor noise
    reach: Array  # (nx,): the typical one-step effect of the input


@kernel
def signal_of(model: Bilinear, state: Array, columns: int) -> tuple[Array, Array]:
    """s(x), and its Jacobian if `columns` is nx rather than 0."""
    n_plain = len(model.plain)
    signal = np.empty(n_plain + 2 * len(model.periodic))
    slope = np.zeros((len(signal), columns))
    for j, i in enumerate(model.plain):
        signal[j] = (state[i] - model.mean[i]) / model.scale[i]
        if columns:
            slope[j, i] = 1.0 / model.scale[i]
    for j, i in enumerate(model.periodic):
        at = n_plain + 2 * j
        signal[at], signal[at + 1] = np.cos(state[i]), np.sin(state[i])
        if columns:
            slope[at, i], slope[at + 1, i] = -signal[at + 1], signal[at]
    return signal, slope


@kernel
def signals_of(model: Bilinear, states: Array) -> Array:
    """s(x) for each row."""
    signals = np.empty((len(states), len(model.plain) + 2 * len(model.periodic)))
    for k in range(len(states)):
        copy(signals[k], signal_of(model, states[k], 0)[0])
    return signals


@kernel
def advance(model: Bilinear, state: Array, drive: Array, jacobian: Array, gain: Array) -> Array:
    """The next state under the standardised input `drive`.

    Writes d x+ / d x into `jacobian` (nx, nx), unless it has no columns, and d x+ / d [drive, increment] into
    `gain` (nx, nu + nx).
    """
    nx, nu, columns = len(state), len(drive), jacobian.shape[1]
    signal, signal_slope = signal_of(model, state, columns)
    learned, learned_slope = encode(model.sizes, model.values, signal, signal_slope)
    first_learned, n = 1 + len(signal), 1 + len(signal) + len(learned)
    features, held = np.empty(n), np.empty(n)
    features[0] = 1.0
    copy(features[1:], signal)
    copy(features[first_learned:], learned)
    copy(held, features)
    for j in range(len(model.plain)):
        held[1 + j] = min(max(signal[j], model.low[j]), model.high[j])

    change = np.zeros(nx)
    gain[:] = 0.0
    by_feature = np.zeros((nx, n))
    for i in range(nx):
        change[i] += dot(model.weights[0, i], features, n)
        gain[i, nu + i] = 1.0
        for j in range(nu):
            gain[i, j] = dot(model.weights[1 + j, i], held, n)
            change[i] += gain[i, j] * drive[j]
            if columns:
                add_scaled(by_feature[i], drive[j], model.weights[1 + j, i], n)
        for j in range(n):
            by_feature[i, j] = model.weights[0, i, j] + (by_feature[i, j] if held[j] == features[j] else 0.0)
        jacobian[i] = 0.0
        add_combination(jacobian[i], 1.0, by_feature[i, 1:first_learned], signal_slope, columns)
        add_combination(jacobian[i], 1.0, by_feature[i, first_learned:], learned_slope, columns)
    if len(model.frame):
        _into_world(model.frame, state, change, jacobian, gain)
    for i in range(columns):
        jacobian[i, i] += 1.0
    add_scaled(change, 1.0, state, nx)
    return change


@in_place
def _into_world(frame: Indices, state: Array, change: Array, jacobian: Array, gain: Array) -> None:
    x, y, yaw = frame[0], frame[1], frame[2]
    heading = state[yaw] + 0.5 * change[yaw]
    rotate(change, heading, frame)
    cos, sin = np.cos(heading), np.sin(heading)
    for matrix in (jacobian, gain):
        for j in range(matrix.shape[1]):
            along, across, turn = matrix[x, j], matrix[y, j], 0.5 * matrix[yaw, j]
            matrix[x, j] = cos * along - sin * across - change[y] * turn
            matrix[y, j] = sin * along + cos * across + change[x] * turn
    if jacobian.shape[1]:
        jacobian[x, yaw] -= change[y]
        jacobian[y, yaw] += change[x]
