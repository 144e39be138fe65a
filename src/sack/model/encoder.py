"""A trained tanh network, evaluated without torch."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices
from sack.kernels import in_place, kernel
from sack.kernels.linalg import add_combination, dot, multiply, product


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
def encode(sizes: Indices, values: Array, signal: Array) -> tuple[Array, Array]:
    """The outputs, and for `pull_back` the slope of each layer's activations, a row for each."""
    at, layers, widest = 0, len(sizes) - 1, 0
    for size in sizes:
        widest = max(widest, size)
    slopes = np.empty((layers, widest))
    for layer in range(layers):
        n_in, n_out, hidden = sizes[layer], sizes[layer + 1], layer < layers - 1
        output = np.empty(n_out)
        for i in range(n_out):
            output[i] = values[at + n_in * n_out + i] + dot(values[at + i * n_in :], signal, n_in)
        for i in range(n_out):
            output[i] = _tanh(output[i]) if hidden else output[i]
            slopes[layer, i] = 1.0 - output[i] * output[i] if hidden else 1.0
        at, signal = at + (n_in + 1) * n_out, output
    return signal, slopes


@kernel
def pull_back(sizes: Indices, values: Array, slopes: Array, by_output: Array) -> Array:
    """From slopes in the outputs, a row for each function, those in the inputs. It overwrites the former."""
    at = len(values)
    for layer in range(len(sizes) - 2, -1, -1):
        n_in, n_out = sizes[layer], sizes[layer + 1]
        at -= (n_in + 1) * n_out
        for row in range(len(by_output)):
            multiply(by_output[row], slopes[layer], n_out)
        by_output = product(by_output, values[at : at + n_in * n_out].reshape(n_out, n_in))
    return by_output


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
