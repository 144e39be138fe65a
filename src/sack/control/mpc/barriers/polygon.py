"""A convex polygon to keep out of."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sack.control.mpc.barriers.shapes import Expression, Shape
from sack.core.arrays import Array, as_array
from sack.core.errors import SackError
from sack.kernels import in_place

STRAIGHT = 1e-9  # A turn the wrong way of less than this, in radians, is rounding.


class Polygon(Shape):
    """Keep `radius` away from a convex polygon: h = (the distance from it, negative inside) - radius.

    The vertices go round it, either way. For a shape that is not convex, use several polygons.

    >>> crate = Polygon([(1, 0), (2, 0), (2, 1), (1, 1)], radius=0.25)
    >>> crate.clearance([[0.0, 0.5]]).tolist()
    [0.75]
    """

    def __init__(
        self,
        vertices: Any,
        radius: float = 0.0,
        states: Sequence[int] | None = None,
        *,
        position: Expression | None = None,
        name: str | None = None,
    ) -> None:
        self._vertices, self._radius = _anticlockwise(vertices), float(as_array(radius, "radius", ()))
        if self._radius < 0:
            raise SackError(f"radius cannot be negative, got {radius!r}")
        super().__init__(2, states, position, name)

    @property
    def vertices(self) -> Array:
        """Anticlockwise."""
        return self._vertices.copy()

    @property
    def radius(self) -> float:
        return self._radius

    def clearance(self, states: Any) -> Array:
        """The distance from the polygon at each state, less `radius`."""
        distances = [[signed_distance(self._vertices, x, y)[0] for x, y in points] for points in self.locate(states)]
        return np.array(distances).min(axis=1) - self._radius


def _anticlockwise(vertices: Any) -> Array:
    given = as_array(vertices, "vertices", (None, 2))
    corners = given[(given != np.roll(given, -1, axis=0)).any(axis=1)]  # A closed ring repeats its first vertex.
    if len(corners) < 3:
        raise SackError(f"a polygon needs three different vertices or more, got {given.tolist()}")
    edges = (np.roll(corners, -1, axis=0) - corners) @ [1, 1j]
    turns = np.angle(edges / np.roll(edges, 1))
    if abs(turns).max() > np.pi - STRAIGHT:
        raise SackError("the polygon's outline turns back on itself: for a wall, give it some thickness")
    way = np.sign(turns.sum())
    if not np.isclose(abs(turns.sum()), 2 * np.pi) or (way * turns < -STRAIGHT).any():
        raise SackError(
            "the vertices must go round a convex polygon in order: split any other shape into convex polygons"
        )
    return np.ascontiguousarray(corners[:: int(way)])


@in_place
def signed_distance(vertices: Array, x: float, y: float) -> tuple[float, float, float]:
    """The distance of (x, y) from an anticlockwise polygon, negative inside, and its gradient."""
    beyond, normal_x, normal_y = -np.inf, 0.0, 0.0  # the edge whose line the point is furthest outside
    to_corner, corner_x, corner_y, beside_edge = np.inf, 0.0, 0.0, False
    for i in range(len(vertices)):
        edge_x, edge_y = vertices[i, 0] - vertices[i - 1, 0], vertices[i, 1] - vertices[i - 1, 1]
        offset_x, offset_y = x - vertices[i, 0], y - vertices[i, 1]
        length, distance = np.sqrt(edge_x**2 + edge_y**2), np.sqrt(offset_x**2 + offset_y**2)
        outside = (offset_x * edge_y - offset_y * edge_x) / length
        beside_edge |= outside > 0.0 and -length <= (offset_x * edge_x + offset_y * edge_y) / length <= 0.0
        if not outside <= beyond:
            beyond, normal_x, normal_y = outside, edge_y / length, -edge_x / length
        if distance < to_corner:
            to_corner, corner_x, corner_y = distance, offset_x, offset_y
    if beside_edge or not beyond > 0.0 or to_corner == 0.0:
        return beyond, normal_x, normal_y
    return to_corner, corner_x / to_corner, corner_y / to_corner
