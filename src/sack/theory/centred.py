"""A lifted model about an equilibrium. Section IV regulates to the origin, and has no constant feature."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sack.core.arrays import Array, as_array
from sack.core.errors import SackError
from sack.model.koopman import KoopmanModel


class CentredModel:
    """z+ = W [z, u, 1], where z and u are standardised distances from an equilibrium and z omits the constant feature.

    The last column of W = [A B offset] is the step that the model takes from the equilibrium. It adapts like the
    others, so a constant force counts as model error.
    """

    def __init__(self, model: KoopmanModel, state: Any, holding_input: Any) -> None:
        if model.frame is not None:
            raise SackError("a model in the robot's own frame cannot be certified: its coordinates move at every step")
        self.model = model
        if not model.coordinates.constant:
            raise SackError("a certificate needs a model that was fitted with constant_feature=True")
        self.state = as_array(np.zeros(model.nx) if state is None else state, "equilibrium", (model.nx,))
        self._moving = np.delete(np.arange(model.lifted_dim), model.nx)
        lifted = model.lift(self.state)
        self._origin = lifted[self._moving]
        a, b = model.A[self._moving], model.B[self._moving]
        unforced = a @ lifted - self._origin
        if holding_input is None:
            scaled = np.linalg.lstsq(b, -unforced, rcond=None)[0]
        else:
            scaled = (as_array(holding_input, "equilibrium_input", (model.nu,)) - model.input_mean) / model.input_scale
        self.input: Array = model.input_mean + model.input_scale * scaled
        self.operator: Array = np.column_stack([a[:, self._moving], b, unforced + b @ scaled])
        self.size = len(self._moving)

    def unwrap(self, states: Array) -> Array:
        """`states`, with each angle brought within half a turn of the equilibrium's."""
        states, angles = states.copy(), list(self.model.angles)
        states[..., angles] -= 2 * np.pi * np.round((states - self.state)[..., angles] / (2 * np.pi))
        return states

    def lift(self, state: Array) -> Array:
        """The centred lifted state."""
        return np.asarray(self.model.lift(self.unwrap(state), anchor=self.state)[..., self._moving] - self._origin)

    def states(self, lifted: Array) -> Array:
        """Centred lifted states, back in the user's units."""
        return self.state + self.model.state_scale * lifted[..., : self.model.nx]


@dataclass(frozen=True)
class Box:
    """Bounds on the centred lifted state followed by the centred input: the compact sets Z and U of Assumption 6."""

    low: Array
    high: Array
    scale: Array
    names: list[str]

    @property
    def room(self) -> Array:
        """The distance from the equilibrium to the nearer bound of each coordinate."""
        return np.minimum(-self.low, self.high)

    @property
    def regressor_bound(self) -> float:
        """v_max: the longest regressor [z, u, 1] in the box."""
        return float(np.sqrt(1 + np.maximum(self.low**2, self.high**2).sum()))


def make_box(centred: CentredModel, state_bounds: Any, input_bounds: Any, feature_bound: Any) -> Box:
    """Bound the learned features as well as the states: {z : C z in X} alone is unbounded.

    The features' bounds are constraints like any other, so the guarantees hold whatever they are. By default they
    are a little wider than the features' range over the state bounds.
    """
    model, count = centred.model, centred.size - centred.model.nx
    limits = as_array(state_bounds, "state_bounds (Assumption 6 needs a compact set)", (2, model.nx))
    inputs = as_array(input_bounds, "input_bounds (Assumption 6 needs a compact set)", (2, model.nu))
    if (np.abs(limits - centred.state)[:, list(model.angles)] > np.pi).any():
        raise SackError("state_bounds must keep each angle within half a turn of the equilibrium")
    if feature_bound is None:
        samples = limits[0] + (limits[1] - limits[0]) * np.random.default_rng(0).random((512, model.nx))
        features = np.maximum(1.25 * np.abs(centred.lift(samples)[:, model.nx :]).max(axis=0), 0.1)
    else:
        features = np.broadcast_to(as_array(feature_bound, "feature_bound", (), (count,)), (count,))
    low, high = np.hstack(
        [
            (limits - centred.state) / model.state_scale,
            [-features, features],
            (inputs - centred.input) / model.input_scale,
        ]
    )
    names = [
        f"{kind} {i}" for kind, n in (("state", model.nx), ("feature", count), ("input", model.nu)) for i in range(n)
    ]
    box = Box(low, high, np.concatenate([model.state_scale, np.ones(count), model.input_scale]), names)
    worst = int(np.argmin(box.room))
    if box.room[worst] <= 0:
        raise SackError(
            f"Assumption 6 fails: the equilibrium must lie strictly inside the bounds, but {names[worst]} is "
            f"{abs(box.room[worst]) * box.scale[worst]:.3g} outside"
        )
    return box
