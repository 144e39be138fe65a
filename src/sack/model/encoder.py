"""A trained tanh network, evaluated without torch."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sack.arrays import Array, Indices
from sack.jit import kernel
from sack.linalg import add_scaled


@dataclass(frozen=True, eq=False)
class Encoder:
    """Layer widths, and each layer's weights (row by row) and biases, end to end. The last layer is linear."""

    sizes: Indices
    values: Array

    @classmethod
    def pack(cls, layers: Sequence[tuple[Array, Array]]) -> "Encoder":
        """From the (weights, biases) of each layer."""
        sizes = [layers[0][0].shape[1], *(len(bias) for _, bias in layers)]
        values = np.concatenate([np.ravel(part) for layer in layers for part in layer])
        return cls(np.array(sizes, dtype=np.int64), values.astype(np.float64))

    @classmethod
    def empty(cls, n_inputs: int) -> "Encoder":
        """A network with no outputs."""
        return cls(np.array([n_inputs, 0], dtype=np.int64), np.zeros(0))

    @property
    def n_outputs(self) -> int:
        return int(self.sizes[-1])

    @property
    def n_values(self) -> int:
        """How many weights and biases the widths call for."""
        return sum((int(a) + 1) * int(b) for a, b in pairwise(self.sizes))

    def __call__(self, inputs: Array) -> Array:
        """Encode each row."""
        return _encode_rows(self.sizes, self.values, np.ascontiguousarray(inputs))


@kernel
def encode(sizes: Indices, values: Array, signal: Array, slope: Array) -> tuple[Array, Array]:
    """The outputs, and their derivatives given the inputs' `slope`. A slope with no columns costs nothing."""
    at, m = 0, slope.shape[1]
    for layer in range(len(sizes) - 1):
        n_in, n_out = sizes[layer], sizes[layer + 1]
        weights = values[at : at + n_in * n_out].reshape(n_out, n_in)
        at += n_in * n_out
        output = np.empty(n_out)
        derivative = np.dot(weights, slope) if m and n_out and n_in else np.zeros((n_out, m))
        for i in range(n_out):
            total = values[at + i]
            for j in range(n_in):
                total += weights[i, j] * signal[j]
            if layer < len(sizes) - 2:
                total = 1.0 - 2.0 / (np.exp(2.0 * total) + 1.0)  # tanh, at a third of the cost
                add_scaled(derivative[i], -total * total, derivative[i], m)
            output[i] = total
        at += n_out
        signal, slope = output, derivative
    return signal, slope


@kernel
def _encode_rows(sizes: Indices, values: Array, inputs: Array) -> Array:
    outputs = np.empty((len(inputs), sizes[-1]))
    for k in range(len(inputs)):
        outputs[k] = encode(sizes, values, inputs[k], np.empty((sizes[0], 0)))[0]
    return outputs
