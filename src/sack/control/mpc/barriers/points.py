"""Many round obstacles of one size, as from a lidar."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sack.control.mpc.barriers.point_tree import PointTree, nearest_distances
from sack.control.mpc.barriers.shapes import Expression, Shape
from sack.core.arrays import Array, as_array, as_positive
from sack.core.errors import SackError


class Points(Shape):
    """Keep `radius` away from each of any number of points, as if each were an `Obstacle`.

    Each stage of a plan gets rows for only the few points around it, and the answer is checked against them all.

    >>> scan = Points([(2.0, 0.0), (2.0, 0.1)], radius=0.5)
    >>> scan.move([(1.0, 0.0)])
    >>> scan.clearance([[0.0, 0.0]]).tolist()
    [0.5]
    """

    def __init__(
        self,
        points: Any,
        radius: float,
        states: Sequence[int] | None = None,
        *,
        position: Expression | None = None,
        name: str | None = None,
    ) -> None:
        given = as_array(points, "points", (None, None), (0,))
        dimension = given.shape[1] if given.ndim == 2 else 2 if states is None else int(np.size(states))
        if not dimension:
            raise SackError(f"points has shape {given.shape}, expected one point a row")
        super().__init__(dimension, states, position, name)
        self._radius = as_positive(radius, "radius")
        self.move(given)

    @property
    def radius(self) -> float:
        return self._radius

    @property
    def centers(self) -> Array:
        """The points, as they were last given."""
        return self._centers.copy()

    def move(self, points: Any) -> None:
        """Replace the points with any number of others, one a row, or with none."""
        centers = as_array(points, "points", (None, self.dimension), (0,)).reshape(-1, self.dimension)
        self._centers, self.tree = centers, PointTree.of(centers)

    def clearance(self, states: Any) -> Array:
        """The distance from the nearest point at each state, less `radius`. It is infinite with no points."""
        places = np.ascontiguousarray(self.locate(states))
        distances = nearest_distances(self.tree, places.reshape(-1, self.dimension))
        return distances.reshape(places.shape[:2]).min(axis=1) - self._radius
