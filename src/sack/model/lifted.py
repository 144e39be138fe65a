"""Kernels of the paper's linear lifted model, z+ = W [z; v] with W = [A B] (Section II).

z = [standardised state; 1; learned features], in a local chart, and v is the standardised input.
"""

from typing import NamedTuple

import numpy as np

from sack.arrays import Array, Indices
from sack.jit import in_place, kernel
from sack.linalg import copy, dot
from sack.model.chart import origin_of, rotate, to_local
from sack.model.encoder import encode_columns


class Lifting(NamedTuple):
    """All that the kernels need to go between the user's units and the model's."""

    state_mean: Array
    state_scale: Array
    input_mean: Array
    input_scale: Array
    angles: Indices
    frame: Indices
    sizes: Indices
    values: Array


@kernel
def lift_all(lifting: Lifting, states: Array, origin: Array) -> Array:
    """The lifted state of each row. The encoder also sees each angle's cosine and sine."""
    count, nx = states.shape
    signals, lifted = np.empty((nx + 2 * len(lifting.angles), count)), np.empty((count, nx + 1 + lifting.sizes[-1]))
    for k in range(count):
        local = to_local(states[k], origin, lifting.frame)
        for i in range(nx):
            lifted[k, i] = signals[i, k] = (local[i] - lifting.state_mean[i]) / lifting.state_scale[i]
        for j, i in enumerate(lifting.angles):
            signals[nx + 2 * j, k] = np.cos(local[i])
            signals[nx + 2 * j + 1, k] = np.sin(local[i])
        lifted[k, nx] = 1.0
    features = encode_columns(lifting.sizes, lifting.values, signals)
    for k in range(count):
        for i in range(len(features)):
            lifted[k, nx + 1 + i] = features[i, k]
    return lifted


@kernel
def lift(lifting: Lifting, state: Array, origin: Array, z: Array) -> None:
    """Write one lifted state into the head of `z`."""
    copy(z, lift_all(lifting, state[None], origin)[0])


def lift_rows(lifting: Lifting, local_states: Array) -> Array:
    """Lift states that are already in their charts."""
    return lift_all(lifting, np.ascontiguousarray(local_states), np.zeros(local_states.shape[1]))


@in_place
def roll_out(lifting: Lifting, operator: Array, origin: Array, inputs: Array, regressors: Array, states: Array) -> None:
    """From the lifted state in `regressors[0]`, fill in the later regressors [z; v], and the states in world units."""
    p, n = operator.shape
    for k in range(len(inputs) + 1):
        for i in range(states.shape[1]):
            states[k, i] = lifting.state_mean[i] + lifting.state_scale[i] * regressors[k, i]
        if len(lifting.frame):
            rotate(states[k], origin[lifting.frame[2]], lifting.frame)
        for i in range(states.shape[1]):
            states[k, i] += origin[i]
        if k == len(inputs):
            break
        for j in range(n - p):
            regressors[k, p + j] = (inputs[k, j] - lifting.input_mean[j]) / lifting.input_scale[j]
        for i in range(p):
            regressors[k + 1, i] = dot(operator[i], regressors[k], n)


@kernel
def forecast(lifting: Lifting, operator: Array, state: Array, inputs: Array) -> Array:
    """The states that `inputs` lead to, starting with `state` itself."""
    origin = origin_of(state, lifting.state_mean, lifting.angles, lifting.frame)
    regressors = np.empty((len(inputs) + 1, operator.shape[1]))
    states = np.empty((len(inputs) + 1, len(state)))
    lift(lifting, state, origin, regressors[0])
    roll_out(lifting, operator, origin, inputs, regressors, states)
    return states
