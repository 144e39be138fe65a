"""Compiling the code that runs at every control step. Nothing outside this folder imports numba."""

from sack.kernels.decorators import bind, in_place, kernel, long_loop

__all__ = ["bind", "in_place", "kernel", "long_loop"]
