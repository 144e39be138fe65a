"""The checks on what users pass to a controller."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from sack.control.mpc.limits.actuators import Actuators
from sack.control.mpc.predictor import Forecaster
from sack.control.parts import Learner
from sack.core.arrays import Array, Mask, as_array
from sack.core.errors import SackError
from sack.core.labels import by_name
from sack.kernels.linalg import all_finite
from sack.model.attitude import face
from sack.model.koopman import KoopmanModel

_FLOAT = np.dtype(np.float64)


def copy_into(value: Any, target: Array, name: str, names: tuple[str, ...]) -> Array:
    """Check a per-step argument into its buffer. A state stands for every row of a reference."""
    if type(value) is np.ndarray and value.dtype is _FLOAT and value.shape in (target.shape, target.shape[-1:]):
        target[...] = value
        if all_finite(target):
            return target
    shapes = dict.fromkeys([target.shape[-1:], target.shape, *([()] if target.shape[-1] == 1 else [])])
    target[...] = as_array(by_name(value, names, name), name, *shapes)
    return target


def measurement_into(value: Any, target: Array, names: tuple[str, ...]) -> Mask | None:
    """Check a state into its buffer. Returns which entries are missing, or None if it is whole."""
    if value is None:
        return np.ones(len(target), dtype=bool)
    masked = type(value) is not np.ndarray and np.ma.is_masked(value)
    copy_into(value.filled(0) if masked else value, target, "x", names)
    return np.ma.getmaskarray(value).reshape(len(target)).copy() if masked else None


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


def as_weight_pair(
    state_weights: Any, input_weights: Any, defaults: tuple[Array, Array], model: KoopmanModel
) -> tuple[Array, Array]:
    """Q's and R's diagonals."""
    q = as_weights(by_name(state_weights, model.state_names, "state_weights"), "state_weights", defaults[0])
    r = as_weights(by_name(input_weights, model.input_names, "input_weights"), "input_weights", defaults[1])
    if not q.any() or not r.all():
        raise SackError("every one of input_weights, and at least one of state_weights, must be positive")
    return q, r


def as_pair(bounds: Any, name: str, parts: str = "low, high") -> tuple[Any, Any]:
    try:
        low, high = (None, None) if bounds is None else bounds
    except (TypeError, ValueError):
        raise SackError(f"{name} must be a pair ({parts}), got {bounds!r}") from None
    return low, high


def as_bounds(low: Any, high: Any, name: str, names: tuple[str, ...]) -> Array:
    """[low, high], with an entry for each of `names`."""
    low, high = by_name(low, names, name), by_name(high, names, name)
    limits = np.empty((2, len(names)))
    limits[0] = -np.inf if low is None else as_array(low, f"the low of {name}", (len(names),), (), finite=False)
    limits[1] = np.inf if high is None else as_array(high, f"the high of {name}", (len(names),), (), finite=False)
    for what, (lowest, highest) in zip(names, limits.T, strict=True):
        if lowest > highest or lowest == np.inf or highest == -np.inf:
            raise SackError(f"{name} leave no room for {what!r}: low is {lowest:g} and high is {highest:g}")
    return limits


def as_actuators(rate_bounds: Any, constraints: Any, names: tuple[str, ...]) -> Actuators:
    """From `input_rate_bounds` and `input_constraints`. What bounds nothing is left out."""
    rates = as_bounds(*as_pair(rate_bounds, "input_rate_bounds"), "input_rate_bounds", names)
    for what, (lowest, highest) in zip(names, rates.T, strict=True):
        if lowest > 0 or highest < 0:
            raise SackError(
                f"input_rate_bounds must let {what!r} stay as it is: low is {lowest:g} and high is {highest:g}"
            )
    return Actuators(rates if np.isfinite(rates).any() else None, _as_constraints(constraints, names))


def _as_constraints(constraints: Any, names: tuple[str, ...]) -> Array | None:
    if constraints is None:
        return None
    given, most = as_pair(constraints, "input_constraints", "A, b")
    given, nu = by_name(given, names, "A of input_constraints"), len(names)
    matrix = np.atleast_2d(as_array(given, "A of input_constraints", (None, nu), (nu,)))
    most = np.full(len(matrix), as_array(most, "b of input_constraints", (len(matrix),), (), finite=False))
    for row in np.flatnonzero(~matrix.any(axis=1) | (most == -np.inf))[:1]:
        fault = "has a row of zeros in A" if not matrix[row].any() else "has a b of minus infinity, which nothing keeps"
        raise SackError(f"input constraint {row} {fault}")
    return np.column_stack([matrix, most]) if np.isfinite(most).any() else None


def require_room(actuators: Actuators, input_bounds: Array, model: KoopmanModel) -> None:
    if actuators.within(model.input_mean, input_bounds, model.input_scale) is None:
        raise SackError("input_bounds and input_constraints leave no room: no input keeps them all")


def as_tuple(items: Any) -> tuple[Any, ...]:
    """Several things, one, or None for none."""
    return tuple(items) if isinstance(items, Iterable) else () if items is None else (items,)


def as_forecast(value: Any, model: KoopmanModel, horizon: int, used: bool) -> Array:
    """A step's `disturbance`, as rows. `used` says whether the controller's model takes the disturbances."""
    names, nd = model.disturbance_names, len(model.disturbances)
    if not nd:
        raise SackError("disturbance was given, but the model has none: name them in sack.fit(..., disturbances=...)")
    if not used:
        raise SackError("disturbance was given, but only the model of the preset 'sack_plus' takes one")
    if value is None:
        raise SackError(f"the model needs the disturbance {list(names)} at each step: its value now, or a forecast")
    shapes: list[tuple[int, ...]] = [(nd,), (horizon, nd), (horizon + 1, nd)]
    if nd == 1:
        shapes += [(), (horizon,), (horizon + 1,)]
    return as_array(by_name(value, names, "disturbance"), "disturbance", *dict.fromkeys(shapes)).reshape(-1, nd)


def as_logged_inputs(value: Any, what: str, model: KoopmanModel, *rows: int | None) -> Array:
    """Inputs with the disturbances among them, as in the logs. Returns them with the disturbances last."""
    names = model.logged_input_names
    logged = as_array(by_name(value, names, what), what, (*rows, len(names)))
    return np.ascontiguousarray(logged[..., model.outside.order(model.nu)]) if model.disturbances else logged


def checked_forecaster(learner: Learner, has_state: bool, model: KoopmanModel, takes_disturbances: bool) -> Forecaster:
    """A predictor's forecaster that takes a user's values. The inputs may have the disturbances among them."""
    forecast = learner.predictor.forecaster()
    near = learner.predictor.state.copy() if has_state else model.state_mean

    def checked(x: Any, inputs: Any) -> Array:
        state = model.as_states(x, "x", (model.nx,))
        if model.disturbances and as_array(inputs, "inputs", (None, None)).shape[1] != model.nu:
            drive = as_logged_inputs(inputs, "inputs", model, None)
            drive = drive if takes_disturbances else drive[:, : model.nu].copy()
        else:
            drive = model.as_inputs(inputs, "inputs", (None, model.nu))
        turned = model.quaternion is not None and face(state, near, model.quaternion)
        states = forecast(state, drive)
        if turned:
            states[:, list(model.quaternion or ())] *= -1.0
        return states

    return checked
