"""CasADi helpers: Runge-Kutta steps, and calls that skip CasADi's slow argument conversion."""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from sack.core.arrays import Array

Symbolic = Any  # casadi.SX, MX or DM


class Compiled:
    """Expressions evaluated in preallocated buffers: about 2 us of overhead a call, against 50 for a Function."""

    def __init__(self, inputs: list[Symbolic], outputs: list[Symbolic]) -> None:
        # CasADi stores by column, so the transpose fills a row-major NumPy array.
        self._function = ca.Function("compiled", inputs, [ca.densify(out.T) for out in outputs], {"cse": True})
        self._buffer: Any  # CasADi's stubs ask for a size that its buffer methods do not take
        self._buffer, self._evaluate = self._function.buffer()
        self._inputs = [np.zeros(symbol.numel()) for symbol in inputs]
        self._outputs = [np.zeros(out.shape) for out in outputs]
        for i, array in enumerate(self._inputs):
            self._buffer.set_arg(i, array.data)
        for i, array in enumerate(self._outputs):
            self._buffer.set_res(i, array.reshape(-1).data)

    def __call__(self, *values: Any) -> list[Array]:
        """Return a fresh two-dimensional array for each output."""
        for array, value in zip(self._inputs, values, strict=True):
            array[:] = value
        self._evaluate()
        return [array.copy() for array in self._outputs]


def column(value: Any) -> Symbolic:
    """Stack a list of scalar expressions; leave a CasADi matrix as it is."""
    return ca.vertcat(*value) if isinstance(value, list | tuple | np.ndarray) else value


def runge_kutta(rate: Callable[[Symbolic], Symbolic], x: Symbolic, dt: float, substeps: int) -> Symbolic:
    """Integrate dx/dt = rate(x) over `dt` seconds by the classical fourth-order rule."""
    h = dt / substeps
    for _ in range(substeps):
        k1 = rate(x)
        k2 = rate(x + h / 2 * k1)
        k3 = rate(x + h / 2 * k2)
        k4 = rate(x + h * k3)
        x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return x


def evaluate_points(points: Callable[[Symbolic], Symbolic], states: Array) -> Array:
    """Evaluate x -> (d, n) on each row of `states`, giving (T, n, d)."""
    x = ca.SX.sym("x", states.shape[1])
    expression = ca.SX(column(points(x)))
    d, n = expression.shape
    if not len(states):
        return np.empty((0, n, d))
    values = ca.Function("points", [x], [expression]).map(len(states))(states.T)
    return values.full().T.reshape(len(states), n, d)
