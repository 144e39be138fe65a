"""The checks on what users pass to a controller."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from sack.control.predictors.base import Forecaster
from sack.core.arrays import Array, as_array
from sack.core.errors import SackError
from sack.kernels.linalg import all_finite
from sack.model.koopman import KoopmanModel

_FLOAT = np.dtype(np.float64)


def copy_into(value: Any, target: Array, name: str) -> Array:
    """Check a per-step argument into its buffer. A state stands for every row of a reference."""
    if type(value) is np.ndarray and value.dtype is _FLOAT and value.shape in (target.shape, target.shape[-1:]):
        target[...] = value
        if all_finite(target):
            return target
    shapes = dict.fromkeys([target.shape[-1:], target.shape, *([()] if target.shape[-1] == 1 else [])])
    target[...] = as_array(value, name, *shapes)
    return target


def as_weights(value: Any, name: str, default: Array) -> Array:
    """The diagonal of a weight matrix."""
    n = len(default)
    weights = default if value is None else as_array(value, name, (n,), (), (n, n))
    if weights.ndim == 2:
        if (weights != np.diag(np.diag(weights))).any():
            raise SackError(f"{name} must be diagonal")
        weights = np.diag(weights)
    if (weights < 0).any():
        raise SackError(f"{name} cannot be negative, got {weights.tolist()}")
    return np.full(n, weights)


def as_pair(bounds: Any, name: str) -> tuple[Any, Any]:
    try:
        low, high = (None, None) if bounds is None else bounds
    except (TypeError, ValueError):
        raise SackError(f"{name} must be a pair (low, high), got {bounds!r}") from None
    return low, high


def as_bounds(low: Any, high: Any, name: str, names: tuple[str, ...]) -> Array:
    """[low, high], with an entry for each of `names`."""
    limits = np.empty((2, len(names)))
    limits[0] = -np.inf if low is None else as_array(low, f"the low of {name}", (len(names),), (), finite=False)
    limits[1] = np.inf if high is None else as_array(high, f"the high of {name}", (len(names),), (), finite=False)
    for what, (lowest, highest) in zip(names, limits.T, strict=True):
        if lowest > highest or lowest == np.inf or highest == -np.inf:
            raise SackError(f"{name} leave no room for {what!r}: low is {lowest:g} and high is {highest:g}")
    return limits


def as_tuple(items: Any) -> tuple[Any, ...]:
    """Several things, one, or None for none."""
    return tuple(items) if isinstance(items, Iterable) else () if items is None else (items,)


def checked_forecaster(forecast: Forecaster, model: KoopmanModel) -> Forecaster:
    """A predictor's forecaster that takes a user's values."""
    nx, nu = model.nx, model.nu
    return lambda x, inputs: forecast(as_array(x, "x", (nx,)), as_array(inputs, "inputs", (None, nu)))
