"""A trained tanh network, evaluated without torch."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices
from sack.kernels import in_place, kernel
from sack.kernels.linalg import add_combination, dot, product, rescale


class Encoder(NamedTuple):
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
        return encode_columns(self.sizes, self.values, inputs.T.copy()).T.copy()


@kernel
def encode(sizes: Indices, values: Array, signal: Array, slope: Array) -> tuple[Array, Array]:
    """The outputs, and their derivatives given the inputs' `slope`. A slope with no columns costs nothing."""
    at, m = 0, slope.shape[1]
    for layer in range(len(sizes) - 1):
        n_in, n_out = sizes[layer], sizes[layer + 1]
        weights = values[at : at + n_in * n_out].reshape(n_out, n_in)
        at += n_in * n_out
        output = np.empty(n_out)
        derivative = product(weights, slope) if m else np.zeros((n_out, m))
        for i in range(n_out):
            total = values[at + i] + dot(weights[i], signal, n_in)
            if layer < len(sizes) - 2:
                total = _tanh(total)
                rescale(derivative[i], 1.0 - total * total, m)
            output[i] = total
        at += n_out
        signal, slope = output, derivative
    return signal, slope


@kernel
def encode_columns(sizes: Indices, values: Array, signals: Array) -> Array:
    """The outputs for each column of inputs."""
    at, count = 0, signals.shape[1]
    for layer in range(len(sizes) - 1):
        n_in, n_out = sizes[layer], sizes[layer + 1]
        outputs = np.empty((n_out, count))
        _layer(values[at:], signals, layer < len(sizes) - 2, outputs)
        at, signals = at + (n_in + 1) * n_out, outputs
    return signals


@in_place
def _layer(values: Array, signals: Array, hidden: bool, outputs: Array) -> None:
    """`values` starts with the layer's weights and biases."""
    (n_in, count), n_out = signals.shape, len(outputs)
    for i in range(n_out):
        outputs[i] = values[n_in * n_out + i]
        add_combination(outputs[i], 1.0, values[i * n_in : (i + 1) * n_in], signals, count)
    for i in range(n_out if hidden else 0):
        for k in range(count):
            outputs[i, k] = _tanh(outputs[i, k])


@in_place
def _tanh(value: float) -> float:
    """At a third of the cost of the library's."""
    return 1.0 - 2.0 / (np.exp(2.0 * value) + 1.0)
