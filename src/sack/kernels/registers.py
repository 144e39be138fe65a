"""The one loop that is vectorised by hand, in LLVM. `tricks` says when this is used.

The compiler's own vectoriser does little for rows of 10 to 100 entries, and BLAS may wake threads in mid-step.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from sack.core.arrays import Array
from sack.kernels.decorators import long_loop


@long_loop
def add_combination(target: Array, factor: float, weights: Array, rows: Array, n: int) -> None:
    """target[:n] += factor * weights @ rows[:len(weights), :n]. Only `weights` may be strided."""
    at = 0
    while n - at >= 32:
        at += _add_columns(target, factor, weights, rows, at, 32)
    if n - at >= 16:
        at += _add_columns(target, factor, weights, rows, at, 16)
    if n - at >= 8:
        at += _add_columns(target, factor, weights, rows, at, 8)
    if n - at >= 4:
        at += _add_columns(target, factor, weights, rows, at, 4)
    if n - at >= 2:
        at += _add_columns(target, factor, weights, rows, at, 2)
    if n - at >= 1:
        _add_columns(target, factor, weights, rows, at, 1)


def _in_registers(_: Any, target: Any, factor: Any, weights: Any, rows: Any, at: Any, width: Any) -> Any:
    """`add_combination` on a constant `width` of columns, which it returns. The sum stays in vector registers."""
    arrays, double = (target, weights, rows), ir.DoubleType()
    if not isinstance(width, numba.types.IntegerLiteral) or target.layout != "C" or rows.layout != "C":
        return None
    if [(array.dtype, array.ndim) for array in arrays] != [(numba.float64, 1), (numba.float64, 1), (numba.float64, 2)]:
        return None
    vector = ir.VectorType(double, width.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def entry(argument: int, *index: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, arguments[argument])
            return cgutils.get_item_pointer(context, builder, signature.args[argument], array, index)

        def add_product(total: Any, scalar: Any, values: Any) -> Any:
            lane = ir.IntType(32)
            first = builder.insert_element(vector(ir.Undefined), scalar, lane(0))
            repeated = builder.shuffle_vector(first, first, ir.VectorType(lane, vector.count)(None))
            return builder.fadd(total, builder.fmul(repeated, values, flags=["contract"]), flags=["contract"])

        column, total = arguments[4], cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, context.make_array(weights)(context, builder, arguments[2]).nitems) as loop:
            row = builder.load(builder.bitcast(entry(3, loop.index, column), vector.as_pointer()), align=8)
            builder.store(add_product(builder.load(total), builder.load(entry(2, loop.index)), row), total)
        result = builder.bitcast(entry(0, column), vector.as_pointer())
        builder.store(add_product(builder.load(result, align=8), arguments[1], builder.load(total)), result, align=8)
        return arguments[5]

    return numba.intp(target, numba.float64, weights, rows, numba.intp, width), generate


_add_columns: Any = intrinsic(prefer_literal=True)(_in_registers)
