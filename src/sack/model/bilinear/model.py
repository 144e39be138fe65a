"""SACK+'s model: bilinear in features and input, and lifted afresh at every step of a prediction.

    x+ = x + T (F psi(x) + G(x) v),      G(x) = sum over features j of psi_j(x) G_j

psi = [1; s; learned(s)], where s holds the standardised plain states and the cosine and sine of each angle.
v is the standardised input. A planar pose is no feature: T turns its increment from the robot's frame into the
world's, at the heading halfway through the step. Otherwise T is the identity.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices, indices
from sack.kernels import in_place, kernel
from sack.kernels.linalg import add_combination, add_scaled, copy, dot, product_into
from sack.model.coordinates import Coordinates, rotate
from sack.model.dataset import spread
from sack.model.encoder import Encoder, encode, pull_back
from sack.model.lags import LAGS


class Features(NamedTuple):
    """What defines psi."""

    plain: Indices  # states that enter s standardised
    periodic: Indices  # states that enter s as a cosine and a sine
    mean: Array  # (nx,)
    scale: Array  # (nx,)
    low: Array  # (len(plain),): G(x) holds its value outside the training range, where it might change sign
    high: Array
    encoder: Encoder

    @classmethod
    def known(cls, states: Array, coordinates: Coordinates) -> "Features":
        """Those of these training states, with no learned ones."""
        angles, frame = coordinates.angles, coordinates.frame
        plain = indices(i for i in range(states.shape[1]) if i not in angles and i not in frame)
        periodic = indices(i for i in angles if i not in frame)
        mean, scale = states.mean(axis=0), spread(states)
        standard, empty = ((states - mean) / scale)[:, plain], Encoder.empty(len(plain) + 2 * len(periodic))
        return cls(plain, periodic, mean, scale, standard.min(axis=0), standard.max(axis=0), empty)

    @property
    def n_signals(self) -> int:
        """The size of s."""
        return len(self.plain) + 2 * len(self.periodic)


@dataclass(frozen=True, eq=False)
class BilinearModel:
    """The offline model. Outputs are in the user's units. Its inputs are the controller's, then any disturbances."""

    features: Features
    weights: Array  # (1 + nu, nx, features): F, then G's columns
    lags: Array  # (LAGS, nu): v = u + sum over l of lags[l] (u l + 1 steps ago - u)
    error: Array  # (nx,): the RMS held-out one-step error, less the logs' sensor noise
    reach: Array  # (nx,): the typical one-step effect of the input
    dead_time: Indices  # (nu,): the steps that pass before an input becomes that u

    @property
    def is_linear(self) -> bool:
        """In the state and the input, but for the turning of a planar pose."""
        return not (self.weights[0, :, 1 + len(self.features.plain) :].any() or self.weights[1:, :, 1:].any())

    @classmethod
    def from_linear(cls, a: Array, b: Array) -> "BilinearModel":
        """x+ = a x + b u, in coordinates that change nothing."""
        nx, nu = b.shape
        zero, one, weights = np.zeros(nx), np.ones(nx), np.zeros((1 + nu, nx, 1 + nx))
        weights[0, :, 1:], weights[1:, :, 0] = a - np.eye(nx), b.T
        features = Features(indices(range(nx)), indices(()), zero, one, low=-one, high=one, encoder=Encoder.empty(nx))
        return cls(features, weights, np.zeros((LAGS, nu)), zero, np.linalg.norm(b, axis=1), np.zeros(nu, np.int64))


@kernel
def signal_of(features: Features, state: Array, columns: int) -> tuple[Array, Array]:
    """s(x), and its Jacobian if `columns` is nx rather than 0."""
    n_plain = len(features.plain)
    signal = np.empty(n_plain + 2 * len(features.periodic))
    slope = np.zeros((len(signal), columns))
    for j, i in enumerate(features.plain):
        signal[j] = (state[i] - features.mean[i]) / features.scale[i]
        if columns:
            slope[j, i] = 1.0 / features.scale[i]
    for j, i in enumerate(features.periodic):
        at = n_plain + 2 * j
        signal[at], signal[at + 1] = np.cos(state[i]), np.sin(state[i])
        if columns:
            slope[at, i], slope[at + 1, i] = -signal[at + 1], signal[at]
    return signal, slope


@kernel
def signals_of(features: Features, states: Array) -> Array:
    """s(x) for each row."""
    signals = np.empty((len(states), len(features.plain) + 2 * len(features.periodic)))
    for k in range(len(states)):
        copy(signals[k], signal_of(features, states[k], 0)[0])
    return signals


@kernel
def advance(
    features: Features, weights: Array, frame: Indices, state: Array, drive: Array, jacobian: Array, gain: Array
) -> Array:
    """The next state under the standardised input `drive`.

    Writes d x+ / d x into `jacobian` (nx, nx), unless it has no columns, and d x+ / d [drive, increment] into
    `gain` (nx, nu + nx).
    """
    nx, nu, columns = len(state), len(drive), jacobian.shape[1]
    signal, signal_slope = signal_of(features, state, columns)
    learned, activations = encode(features.encoder.sizes, features.encoder.values, signal)
    first_learned, n = 1 + len(signal), 1 + len(signal) + len(learned)
    psi, held = np.empty(n), np.empty(n)
    psi[0] = 1.0
    copy(psi[1:], signal)
    copy(psi[first_learned:], learned)
    copy(held, psi)
    for j in range(len(features.plain)):
        held[1 + j] = min(max(signal[j], features.low[j]), features.high[j])

    change = np.empty(nx)
    gain[:] = 0.0
    for i in range(nx):
        change[i], gain[i, nu + i] = dot(weights[0, i], psi, n), 1.0
        for j in range(nu):
            gain[i, j] = dot(weights[1 + j, i], held, n)
            change[i] += gain[i, j] * drive[j]
    if columns:
        product_into(_by_signal(features.encoder, weights, drive, psi, held, activations), signal_slope, jacobian)
    if len(frame):
        into_world(frame, state, change, jacobian, gain)
    for i in range(columns):
        jacobian[i, i] += 1.0
    add_scaled(change, 1.0, state, nx)
    return change


@kernel
def _by_signal(encoder: Encoder, weights: Array, drive: Array, psi: Array, held: Array, activations: Array) -> Array:
    """The slope of F psi + G v in s. G does not move with a feature that is `held` at the end of its range."""
    (matrices, nx, n), n_signals = weights.shape, encoder.sizes[0]
    flat, through_gain = weights.reshape(matrices, nx * n), np.zeros(nx * n)
    add_combination(through_gain, 1.0, drive, flat[1:], nx * n)
    by_learned = np.empty((nx, n - 1 - n_signals))
    for i in range(nx):
        for j in range(1 + n_signals, n):
            by_learned[i, j - 1 - n_signals] = weights[0, i, j] + through_gain[i * n + j]
    result = pull_back(encoder.sizes, encoder.values, activations, by_learned)
    for i in range(nx):
        for j in range(1, 1 + n_signals):
            result[i, j - 1] += weights[0, i, j] + (through_gain[i * n + j] if held[j] == psi[j] else 0.0)
    return result


@in_place
def into_world(frame: Indices, state: Array, change: Array, jacobian: Array, gain: Array) -> None:
    """Apply T to an increment, to its slope in the state, and to its slope in anything else."""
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
