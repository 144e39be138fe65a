"""Barriers: functions h of the state that are at least zero where the robot is safe."""

from collections.abc import Callable, Sequence
from typing import Any

import casadi
import numpy as np

from sack.control.mpc.barriers.polyline import Polyline
from sack.core.arrays import Array, as_array, as_indices, as_positive
from sack.core.errors import SackError

Expression = Callable[[casadi.SX], Any]


def probe(function: Expression, x: casadi.SX, name: str) -> casadi.SX:
    """Call a user's function on the symbolic state, and check that the result is an expression of it alone."""
    try:
        result = function(x)
        if isinstance(result, list | tuple) or getattr(result, "dtype", None) == np.dtype(object):
            result = casadi.vertcat(*np.ravel(np.array(list(result), dtype=object)))
        result = casadi.SX(result)
        casadi.Function("probe", [x], [result])
    except Exception as error:
        cause = str(error).strip().splitlines()[-1:] or [type(error).__name__]
        raise SackError(
            f"{name} failed on a CasADi state of shape ({x.numel()},): {cause[0]}. Use casadi's functions, "
            "such as casadi.sin, and no other symbols"
        ) from error
    if not result.numel() or not casadi.depends_on(result, x):
        raise SackError(f"{name} does not depend on the state. math's functions turn a symbol into NaN: use casadi's")
    return result


def checked_name(name: Any) -> str | None:
    if name is not None and not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise SackError(f"a barrier's name must be one line of text, got {name!r}")
    return name


class Barrier:
    """Safe where every entry of `h(x)` is at least zero. `h` is called once, on a CasADi column vector.

    >>> import casadi
    >>> floor = Barrier(lambda x: x[1] - 0.2 * casadi.sin(x[0]))
    """

    moving = False
    name: str | None = None  # as `Controller.diagnose` calls it

    def __init__(self, h: Expression, *, name: str | None = None) -> None:
        if not callable(h):
            raise SackError("h must be a function of the state, such as lambda x: 1 - x[0] ** 2")
        self.h, self.name = h, checked_name(name)

    def expression(self, x: casadi.SX, p: Any = None) -> casadi.SX:
        """h, as a column, for one row `p` of `parameters`."""
        result = probe(self.h, x, "the barrier's h")
        if min(result.shape) != 1:
            raise SackError(f"the barrier's h has shape {result.shape}, expected a scalar or a vector")
        if casadi.jacobian(result, x).is_zero():
            raise SackError("the barrier's h has no slope: for the comparison a >= b, return a - b")
        return casadi.vec(result)

    def parameters(self, states: Array) -> Array:
        """What `expression` needs to know at each of these stages."""
        return np.zeros((len(states), 0))


class Shape:
    """A barrier on points in space: some of the states, or the columns of `position(x)`, such as a hand's corners."""

    moving = False
    name: str | None = None  # as `Controller.diagnose` calls it

    def __init__(
        self, dimension: int, states: Sequence[int] | None, position: Expression | None, name: str | None
    ) -> None:
        if position is not None and (states is not None or not callable(position)):
            raise SackError("give either states, or position as a function of the state")
        self.dimension, self.position, self.name = dimension, position, checked_name(name)
        self.states = as_indices(range(dimension) if states is None else states, "states")
        if len(self.states) != dimension:
            raise SackError(f"states names {len(self.states)} coordinates, but the barrier has {dimension}")
        self._functions: dict[int, casadi.Function] = {}

    def points(self, x: casadi.SX) -> casadi.SX:
        """The points, one a column."""
        if self.position is None:
            return x[list(as_indices(self.states, "the barrier's states", x.numel()))]
        result = probe(self.position, x, "the barrier's position")
        if result.shape[0] != self.dimension:
            raise SackError(f"the barrier's position has shape {result.shape}, expected ({self.dimension}, n)")
        return result

    def locate(self, states: Any) -> Array:
        """The points at each state, as (states, points, dimension)."""
        rows = np.atleast_2d(np.asarray(states, dtype=float))
        if self.position is None:
            return rows[:, None, list(as_indices(self.states, "the barrier's states", rows.shape[1]))]
        if rows.shape[1] not in self._functions:
            x = casadi.SX.sym("x", rows.shape[1])
            self._functions[rows.shape[1]] = casadi.Function("points", [x], [casadi.vec(self.points(x))])
        return np.array(self._functions[rows.shape[1]](rows.T)).T.reshape(len(rows), -1, self.dimension)


class Obstacle(Shape):
    """Keep out of a ball: h = |point - center|^2 - radius^2. Include the robot's own size in `radius`.

    A `moving` obstacle gets soft rows only; a static one also gets the hard h >= 0 of the paper's Section V.
    """

    def __init__(
        self,
        center: Any,
        radius: float,
        states: Sequence[int] | None = None,
        *,
        position: Expression | None = None,
        moving: bool = False,
        name: str | None = None,
    ) -> None:
        self._path = np.atleast_2d(as_array(center, "center", (), (None,)))
        super().__init__(self._path.shape[1], states, position, name)
        self._radius, self.moving = as_positive(radius, "radius"), bool(moving)
        self.moves = 0

    @property
    def radius(self) -> float:
        return self._radius

    @property
    def center(self) -> Array:
        return self._path[0].copy()

    @center.setter
    def center(self, center: Any) -> None:
        self.move(center)

    def move(self, center: Any) -> None:
        """Set the centre, or its path at each stage from now on. A path shorter than the horizon stops at its end."""
        path = np.atleast_2d(as_array(center, "center", (self.dimension,), (None, self.dimension)))
        if not len(path):
            raise SackError("center is empty")
        self._path = path
        self.moves += 1

    def clearance(self, states: Any) -> Array:
        """The distance from the ball at each state, negative inside it."""
        return np.linalg.norm(self.locate(states) - self.center, axis=2).min(axis=1) - self.radius

    def expression(self, x: casadi.SX, p: Any) -> casadi.SX:
        """h, one entry a point, for one row `p` of `parameters`."""
        points = self.points(x)
        return casadi.sum1((points - casadi.repmat(p, 1, points.shape[1])) ** 2).T - self.radius**2

    def parameters(self, states: Array) -> Array:
        """The centre at each of these stages."""
        return self._path[np.minimum(np.arange(len(states)), len(self._path) - 1)]


class Corridor(Shape):
    """Keep within `half_width` of a polyline: h = half_width^2 - (the distance from it)^2."""

    def __init__(
        self,
        path: Any,
        half_width: float,
        states: Sequence[int] | None = None,
        *,
        position: Expression | None = None,
        name: str | None = None,
    ) -> None:
        vertices = as_array(path, "path", (None, None))
        if len(vertices) < 2 or not vertices.shape[1]:
            raise SackError(f"path has shape {vertices.shape}, expected two points or more, one a row")
        super().__init__(vertices.shape[1], states, position, name)
        self.path, self.line = vertices, Polyline.through(vertices)
        self._half_width = as_positive(half_width, "half_width")

    @property
    def half_width(self) -> float:
        return self._half_width

    def clearance(self, states: Any) -> Array:
        """The distance from the wall at each state, negative outside."""
        points = self.locate(states)
        return self.half_width - np.linalg.norm(points - self.line.nearest(points)[0], axis=2).max(axis=1)

    def expression(self, x: casadi.SX, p: Any) -> casadi.SX:
        """h, one entry a point, from the nearest point of the path and the direction there."""
        points, d = self.points(x), self.dimension
        local = casadi.reshape(p, 2 * d, points.shape[1])
        offset = points - local[:d, :]
        return (self.half_width**2 - casadi.sum1(offset**2) + casadi.sum1(offset * local[d:, :]) ** 2).T

    def parameters(self, states: Array) -> Array:
        """For each point at each of these stages, the nearest point of the path and the direction there."""
        return np.concatenate(self.line.nearest(self.locate(states)), axis=2).reshape(len(states), -1)
