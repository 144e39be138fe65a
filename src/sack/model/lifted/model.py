"""The paper's linear lifted model, z+ = W [z; v] with W = [A B] (Section II).

z = [standardised state; 1; learned features], in a local chart, and v is the standardised input. A model may
leave out the 1.
"""

from dataclasses import dataclass

import numpy as np

from sack.core.arrays import Array
from sack.kernels import in_place, kernel
from sack.kernels.linalg import add_combination, copy, transposed
from sack.model.coordinates import Coordinates, origin_of, rotate, to_local
from sack.model.encoder import Encoder, encode_columns


@dataclass(frozen=True, eq=False)
class LiftedModel:
    """The network that gives the learned features, and the offline W."""

    encoder: Encoder
    operator: Array

    @classmethod
    def from_linear(cls, a: Array, b: Array) -> "LiftedModel":
        """x+ = a x + b u, in coordinates that change nothing."""
        nx, nu = b.shape
        operator = np.block([[a, np.zeros((nx, 1)), b], [np.zeros((1, nx)), np.ones((1, 1)), np.zeros((1, nu))]])
        return cls(Encoder.empty(nx), operator)


@kernel
def lift_all(coordinates: Coordinates, encoder: Encoder, states: Array, origin: Array) -> Array:
    """The lifted state of each row. The encoder also sees each angle's cosine and sine."""
    count, nx = states.shape
    signals = np.empty((nx + 2 * len(coordinates.angles), count))
    first_learned = nx + 1 if coordinates.constant else nx
    lifted = np.empty((count, first_learned + encoder.sizes[-1]))
    for k in range(count):
        local = to_local(states[k], origin, coordinates.frame)
        for i in range(nx):
            lifted[k, i] = signals[i, k] = (local[i] - coordinates.state_mean[i]) / coordinates.state_scale[i]
        for j, i in enumerate(coordinates.angles):
            signals[nx + 2 * j, k] = np.cos(local[i])
            signals[nx + 2 * j + 1, k] = np.sin(local[i])
        lifted[k, nx:first_learned] = 1.0
    features = encode_columns(encoder.sizes, encoder.values, signals)
    for k in range(count):
        for i in range(len(features)):
            lifted[k, first_learned + i] = features[i, k]
    return lifted


@kernel
def lift(coordinates: Coordinates, encoder: Encoder, state: Array, origin: Array, z: Array) -> None:
    """Write one lifted state into the head of `z`."""
    copy(z, lift_all(coordinates, encoder, state[None], origin)[0])


def lift_rows(coordinates: Coordinates, encoder: Encoder, local_states: Array) -> Array:
    """Lift states that are already in their charts."""
    return lift_all(coordinates, encoder, np.ascontiguousarray(local_states), np.zeros(local_states.shape[1]))


@in_place
def roll_out(
    coordinates: Coordinates, columns: Array, origin: Array, inputs: Array, regressors: Array, states: Array
) -> None:
    """From the lifted state in `regressors[0]`, fill in the later regressors [z; v], and the states in world units.

    `columns` is the transpose of W, contiguous.
    """
    n, p = columns.shape
    for k in range(len(inputs) + 1):
        for i in range(states.shape[1]):
            states[k, i] = coordinates.state_mean[i] + coordinates.state_scale[i] * regressors[k, i]
        if len(coordinates.frame):
            rotate(states[k], origin[coordinates.frame[2]], coordinates.frame)
        for i in range(states.shape[1]):
            states[k, i] += origin[i]
        if k == len(inputs):
            break
        for j in range(n - p):
            regressors[k, p + j] = (inputs[k, j] - coordinates.input_mean[j]) / coordinates.input_scale[j]
        regressors[k + 1, :p] = 0.0
        add_combination(regressors[k + 1], 1.0, regressors[k], columns, p)


@kernel
def forecast(coordinates: Coordinates, encoder: Encoder, operator: Array, state: Array, inputs: Array) -> Array:
    """The states that `inputs` lead to, starting with `state` itself."""
    origin = origin_of(state, coordinates.state_mean, coordinates.angles, coordinates.frame)
    regressors = np.empty((len(inputs) + 1, operator.shape[1]))
    states = np.empty((len(inputs) + 1, len(state)))
    lift(coordinates, encoder, state, origin, regressors[0])
    roll_out(coordinates, transposed(operator), origin, inputs, regressors, states)
    return states
