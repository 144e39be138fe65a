"""Evaluating a long CasADi expression at many states at once, such as an arm's kinematics along a plan.

CasADi interprets its instructions once for each state. Here each instruction acts on a whole batch, with the same
arithmetic, which is several times faster.
"""

from collections.abc import Callable

import casadi
import numpy as np

from sack.core.arrays import Array, Indices
from sack.kernels import bind, long_loop

BATCH = 16
_NAMES = ("MUL", "ADD", "SUB", "NEG", "SIN", "COS", "DIV", "SQRT", "CONST", "INPUT", "OUTPUT")
_MUL, _ADD, _SUB, _NEG, _SIN, _COS, _DIV, _SQRT, _CONST, _INPUT, _OUTPUT = range(len(_NAMES))
_CODES = {getattr(casadi, f"OP_{name}"): code for code, name in enumerate(_NAMES)}
_CODES |= {casadi.OP_SQ: _MUL, casadi.OP_TWICE: _ADD}  # An operation with one argument gets it twice.


def batched(function: casadi.Function, states: Array, first: Array, second: Array) -> Callable[[], None] | None:
    """A call that writes the function's two dense outputs at every row of `states`, or None for other operations."""
    steps, constants = [], np.zeros(function.n_instructions())
    places, spare = list(range(function.sz_w())), function.sz_w()  # No step writes where it reads, so it vectorises.
    for k in range(function.n_instructions()):
        if (code := _CODES.get(function.instruction_id(k))) is None:
            return None
        inputs, outputs = function.instruction_input(k), function.instruction_output(k)
        if code == _OUTPUT:
            steps.append((code, outputs[0], places[inputs[0]], outputs[1]))
            continue
        if code == _CONST:
            constants[k], sources = function.instruction_constant(k), (0, 0)
        else:
            sources = (0, inputs[1]) if code == _INPUT else (places[inputs[0]], places[inputs[-1]])
        steps.append((code, spare, *sources))
        places[outputs[0]], spare = spare, places[outputs[0]]
    registers = np.zeros((function.sz_w() + 1, BATCH))
    return bind(_run, np.array(steps, np.int64), constants, registers, states, first, second)


@long_loop
def _run(steps: Indices, constants: Array, registers: Array, states: Array, first: Array, second: Array) -> None:
    """A step is its code, where it writes, and two places that it reads."""
    for start in range(0, len(states), BATCH):
        count = min(BATCH, len(states) - start)
        for k in range(len(steps)):
            code, target, left, right = steps[k, 0], steps[k, 1], steps[k, 2], steps[k, 3]
            if code == _OUTPUT:
                output = second if target else first
                for i in range(count):
                    output[start + i, right] = registers[left, i]
            elif code == _INPUT:
                for i in range(count):
                    registers[target, i] = states[start + i, right]
            else:
                _compute(code, constants[k], registers[left], registers[right], registers[target], count)


@long_loop
def _compute(code: int, constant: float, a: Array, b: Array, out: Array, count: int) -> None:
    if code == _MUL:
        for i in range(count):
            out[i] = a[i] * b[i]
    elif code == _ADD:
        for i in range(count):
            out[i] = a[i] + b[i]
    elif code == _SUB:
        for i in range(count):
            out[i] = a[i] - b[i]
    else:
        for i in range(count):
            out[i] = _rarer(code, constant, a[i], b[i])


@long_loop
def _rarer(code: int, constant: float, a: float, b: float) -> float:
    if code == _CONST:
        return constant
    if code == _NEG:
        return -a
    if code == _DIV:
        return a / b
    return float(np.sin(a) if code == _SIN else np.cos(a) if code == _COS else np.sqrt(a))
