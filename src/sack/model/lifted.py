"""Kernels of the paper's linear lifted model, z+ = W [z; v] with W = [A B] (Section II).

z = [standardised state; 1; learned features], in a local chart, and v is the standardised input.
"""

from typing import NamedTuple

import numpy as np

from sack.arrays import Array, Indices
from sack.jit import kernel
from sack.model.chart import origin_of, rotate, to_local
from sack.model.encoder import encode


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
def lift(lifting: Lifting, state: Array, origin: Array, z: Array) -> None:
    """Write the lifted state into the head of `z`. The encoder also sees each angle's cosine and sine."""
    nx = len(state)
    local = to_local(state, origin, lifting.frame)
    signal = np.empty(nx + 2 * len(lifting.angles))
    for i in range(nx):
        z[i] = signal[i] = (local[i] - lifting.state_mean[i]) / lifting.state_scale[i]
    for j, i in enumerate(lifting.angles):
        signal[nx + 2 * j] = np.cos(local[i])
        signal[nx + 2 * j + 1] = np.sin(local[i])
    z[nx] = 1.0
    features = encode(lifting.sizes, lifting.values, signal, np.empty((len(signal), 0)))[0]
    for i in range(len(features)):
        z[nx + 1 + i] = features[i]


@kernel
def lift_rows(lifting: Lifting, local_states: Array) -> Array:
    """Lift states that are already in their charts."""
    n, nx = local_states.shape
    lifted = np.empty((n, nx + 1 + lifting.sizes[-1]))
    for k in range(n):
        lift(lifting, local_states[k], np.zeros(nx), lifted[k])
    return lifted


@kernel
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
            total = 0.0
            for j in range(n):
                total += operator[i, j] * regressors[k, j]
            regressors[k + 1, i] = total


@kernel
def forecast(lifting: Lifting, operator: Array, state: Array, inputs: Array) -> Array:
    """The states that `inputs` lead to, starting with `state` itself."""
    origin = origin_of(state, lifting.state_mean, lifting.angles, lifting.frame)
    regressors = np.empty((len(inputs) + 1, operator.shape[1]))
    states = np.empty((len(inputs) + 1, len(state)))
    lift(lifting, state, origin, regressors[0])
    roll_out(lifting, operator, origin, inputs, regressors, states)
    return states
