"""A user's function of the state as a table of arithmetic steps, so that it can be stored as plain numbers.

CasADi's own serialisation is not used, because reading it can load a library, and reading our files runs no code.
"""

from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from sack.control.mpc.barriers.shapes import Expression, probe
from sack.core.arrays import Array

# A step is a row [operation, register, first, second]. Its operation is a place in this list, to which only append.
_UNARY = "ASSIGN NEG EXP LOG SQRT SQ TWICE SIN COS TAN ASIN ACOS ATAN NOT FLOOR CEIL FABS SIGN ERF ERFINV INV"
_UNARY += " SINH COSH TANH ASINH ACOSH ATANH LOG1P EXPM1"
_BINARY = "ADD SUB MUL DIV POW CONSTPOW LT LE EQ NE AND OR FMOD COPYSIGN IF_ELSE_ZERO FMIN FMAX ATAN2 HYPOT REMAINDER"
OPERATIONS = [getattr(casadi, f"OP_{name}") for name in f"CONST INPUT OUTPUT {_UNARY} {_BINARY}".split()]
_FIRST_BINARY = 3 + len(_UNARY.split())


@dataclass(frozen=True, eq=False)
class Traced:
    """Called on a CasADi state, it gives what the function gave."""

    steps: Array
    shape: tuple[int, int]

    def __call__(self, x: casadi.SX) -> casadi.SX:
        registers: dict[float, Any] = {}
        entries = {}
        for place, register, first, second in self.steps.tolist():
            operation = OPERATIONS[int(place)]
            if operation == casadi.OP_OUTPUT:
                entries[register] = registers[first]
            elif operation in (casadi.OP_CONST, casadi.OP_INPUT):
                registers[register] = casadi.SX(first) if operation == casadi.OP_CONST else x[int(first)]
            elif operation not in OPERATIONS[_FIRST_BINARY:]:
                registers[register] = casadi.SX.unary(operation, registers[first])
            else:
                registers[register] = casadi.SX.binary(operation, registers[first], registers[second])
        return casadi.reshape(casadi.vertcat(*(entries[i] for i in range(len(entries)))), *self.shape)


def trace(function: Expression, nx: int) -> Traced | None:
    """None if the function is more than arithmetic, as when it calls a lookup table."""
    x = casadi.SX.sym("x", nx)
    result = casadi.densify(probe(function, x, "the barrier's function"))
    compiled, steps = casadi.Function("traced", [x], [result]), []
    for k in range(compiled.n_instructions()):
        operation = compiled.instruction_id(k)
        if operation not in OPERATIONS:
            return None
        inputs, register = compiled.instruction_input(k), compiled.instruction_output(k)[-1]
        if operation == casadi.OP_CONST:
            inputs = [compiled.instruction_constant(k)]
        elif operation == casadi.OP_INPUT:
            inputs = inputs[1:]
        steps.append([OPERATIONS.index(operation), register, inputs[0], inputs[-1]])
    return Traced(np.array(steps, dtype=float), result.shape)
