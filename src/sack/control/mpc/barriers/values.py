"""The barriers' values along a plan, and the CasADi functions that fill them."""

from typing import NamedTuple

import casadi
import numpy as np

from sack.control.mpc.barriers.tape import batched
from sack.core.arrays import Array, Indices

_BRIEF = 100  # Instructions. A shorter function is unrolled over the stages, as calling it costs more than it does.


class Mapped:
    """A CasADi vector and its Jacobian in the states `involved`, at every row of `states`, into fixed arrays."""

    def __init__(self, x: casadi.SX, vector: casadi.SX, involved: Indices, states: Array) -> None:
        jacobian = casadi.jacobian(vector, x)[:, involved.tolist()]
        outputs = [casadi.densify(vector), casadi.densify(jacobian.T)]
        one = casadi.Function("barrier", [x], outputs, {"cse": True})
        self.values = np.zeros((len(states), vector.numel()))
        self.jacobians = np.zeros((len(states), vector.numel(), len(involved)))
        brief, slopes = one.n_instructions() < _BRIEF, self.jacobians.reshape(len(states), -1)
        if not brief and (evaluate := batched(one, states, self.values, slopes)) is not None:
            self.evaluate = evaluate
            return
        function = one.map(len(states)).expand() if brief else one.map(len(states))
        self._buffer, self.evaluate = function.buffer()
        self._buffer.set_arg(0, states.data)
        self._buffer.set_res(0, self.values.data)
        self._buffer.set_res(1, self.jacobians.data)


class BarrierValues(NamedTuple):
    """Each scalar barrier h at each stage of a plan. Gradients are in the states that the set involves."""

    values: Array  # (stages, barriers)
    gradients: Array  # (stages, barriers, involved)
    curvatures: Array  # (stages, barriers): within a margin sigma, h's Lipschitz constant is |gradient| + this x sigma
    units: Array  # (barriers,): how much h changes over one standard deviation of the state

    @classmethod
    def zeros(cls, stages: int, barriers: int, involved: int) -> "BarrierValues":
        shape = (stages, barriers)
        return cls(np.zeros(shape), np.zeros((*shape, involved)), np.zeros(shape), np.ones(barriers))

    def at(self, stages: slice) -> "BarrierValues":
        """A view of some stages."""
        return BarrierValues(self.values[stages], self.gradients[stages], self.curvatures[stages], self.units)
