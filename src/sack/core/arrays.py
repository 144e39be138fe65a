"""Array types, and the checks that turn a caller's values into arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sack.core.errors import SackError

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


def as_array(value: Any, name: str, *shapes: tuple[int | None, ...], finite: bool = True) -> Array:
    """Copy `value` into a float array of one of `shapes` (None is any length), or refuse it by name.

    With `finite=False`, infinities pass and NaN still does not.
    """
    array = as_shaped(value, name, *shapes)
    bad = ~np.isfinite(array) if finite else np.isnan(array)
    if bad.any():
        where = [int(i) for i in np.argwhere(bad)[0]] if array.ndim else []
        kind = "NaN" if np.isnan(array[tuple(where)]) else "an infinity"
        raise SackError(f"{name} must be finite, but holds {kind}" + (f" at index {where}" if where else ""))
    return array


def as_shaped(value: Any, name: str, *shapes: tuple[int | None, ...]) -> Array:
    """`as_array` with no look at the values, so that NaN passes too."""
    try:
        if type(value).__module__.partition(".")[0] == "torch":  # It may have a gradient, or be on another device.
            value = value.tolist()
        if np.ma.is_masked(value):
            raise ValueError("some are masked")
        if np.iscomplexobj(value):
            raise TypeError("complex values")
        array = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise SackError(f"{name} must be an array of real numbers ({error})") from error
    if shapes and not any(_matches(array.shape, shape) for shape in shapes):
        expected = " or ".join(str(shape).replace("None", "n") for shape in shapes)
        raise SackError(f"{name} has shape {array.shape}, expected {expected}")
    return array


def as_indices(value: Any, name: str, size: int | None = None) -> tuple[int, ...]:
    """Check that `value` lists distinct positions in a vector of `size` entries."""
    array = np.atleast_1d(as_array(value, name, (), (None,)))
    if (array != np.round(array)).any() or (array < 0).any() or len(set(array)) != len(array):
        raise SackError(f"{name} must be distinct indices from 0 up, got {value!r}")
    if size is not None and (array >= size).any():
        raise SackError(f"{name} names state {int(array.max())}, but the states are numbered 0 to {size - 1}")
    return tuple(int(i) for i in array)


def indices(values: Any) -> Indices:
    """An index array of the type that the kernels are compiled for."""
    return np.array(list(values), dtype=np.int64)


def as_count(value: Any, name: str, low: int, high: int) -> int:
    """Check that `value` is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not low <= value <= high:
        raise SackError(f"{name} must be a whole number from {low} to {high}, got {value!r}")
    return int(value)


def as_positive(value: Any, name: str) -> float:
    """Check that `value` is a finite number above zero."""
    number = float(as_array(value, name, ()))
    if number <= 0:
        raise SackError(f"{name} must be positive, got {value!r}")
    return number


def _matches(shape: tuple[int, ...], pattern: tuple[int | None, ...]) -> bool:
    return len(shape) == len(pattern) and all(want in (None, got) for got, want in zip(shape, pattern, strict=True))
