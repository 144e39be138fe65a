"""The shapes that act on one set of the robot's points, evaluated together."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sack.control.mpc.barriers.curvature import Concavity, tube_concavities
from sack.control.mpc.barriers.point_tree import choices, choose_points
from sack.control.mpc.barriers.points import Points
from sack.control.mpc.barriers.polygon import Polygon, signed_distance
from sack.control.mpc.barriers.polyline import nearest
from sack.control.mpc.barriers.shapes import Corridor, Obstacle
from sack.control.mpc.barriers.values import BarrierValues, Mapped
from sack.core.arrays import Array
from sack.kernels import bind, in_place

SHAPES = (Obstacle, Corridor, Polygon, Points)  # in the order of their rows


class Look(NamedTuple):
    """Where to write the barriers of the plan's last stages, each evaluated at the state `back` stages earlier."""

    back: int
    out: BarrierValues


def rows_of(barrier: Any) -> int:
    """How many scalar barriers it puts on each of the robot's points."""
    return choices(barrier.dimension) if isinstance(barrier, Points) else 1


class Body:
    """`mapped` gives the robot's points along a plan. `shapes` are in the order of `SHAPES`."""

    def __init__(self, mapped: Mapped, shapes: Sequence[Any], tail: int) -> None:
        stages, d = len(mapped.values), shapes[0].dimension
        self._mapped, self._shapes, self._tail = mapped, shapes, tail  # CasADi points into the first's buffers.
        self._points = mapped.values.reshape(stages, -1, d)
        self._jacobians = mapped.jacobians.reshape(*self._points.shape, -1)
        self._obstacles = [shape for shape in shapes if isinstance(shape, Obstacle)]
        self._moves = [-1] * len(self._obstacles)
        self._centres = np.zeros((stages, self._points.shape[1] * len(self._obstacles), d))
        self._choosers: list[tuple[Points, Callable[..., None]]] = []
        self._calls: list[Callable[[], None]] = []
        self._calls_back: list[Callable[[], None]] = []

    def write_into(self, row: int, scale: Array, rate: float, looks: Sequence[Look]) -> list[Concavity]:
        """Have `evaluate` and `look_back` fill the scalar barriers from `row` on. Returns the concave ones."""
        (stages, n, d), selected = self._points.shape, self._shapes[0].position is None
        concavities: list[Concavity] = []

        def distances(centres: Array, radii: Array, sign: float, look: Look = looks[0]) -> Callable[[], None]:
            first = stages - len(look.out.values)
            earlier = slice(first - look.back, stages - look.back)
            body = (self._points[earlier], self._jacobians[earlier])
            return bind(_distance_rows, *body, centres[first:], radii, sign, selected, row, scale, *look.out)

        if self._obstacles:
            radii = np.repeat([obstacle.radius for obstacle in self._obstacles], n)
            self._calls.append(distances(self._centres, radii, 1.0))
            row += len(radii)
        for shape in self._shapes[len(self._obstacles) :]:
            if isinstance(shape, Corridor):
                feet, directions = np.zeros((2, stages, n, d))  # the nearest points of the path
                self._calls.append(bind(nearest, *shape.line, self._points, feet, directions))
                self._calls.append(distances(feet, np.full(n, shape.half_width), -1.0))
                concavities += tube_concavities(row, self._jacobians, directions)
            elif isinstance(shape, Polygon):
                polygon = (shape.vertices, shape.radius, row, scale)
                self._calls.append(bind(_polygon_rows, self._points, self._jacobians, *polygon, *looks[0].out))
            else:
                centres, radii = np.zeros((stages, n * choices(d), d)), np.full(n * choices(d), shape.radius)
                choose = bind(choose_points, self._points, shape.radius, float(rate), centres, then=(shape.tree, True))
                self._choosers.append((shape, choose))
                self._calls.append(distances(centres, radii, 1.0))
                self._calls_back += [distances(centres, radii, 1.0, look) for look in looks[1:] if look.out.values.size]
            row += n * rows_of(shape)
        return concavities

    def evaluate(self, checking: bool) -> None:
        """No obstacle moves between a solve and the `checking` of its answer."""
        self._mapped.evaluate()
        if not checking and self._moves != (moves := [obstacle.moves for obstacle in self._obstacles]):
            self._follow_obstacles(moves)
        for shape, choose in self._choosers:
            choose(shape.tree, checking)
        for call in self._calls:
            call()

    def look_back(self) -> None:
        """Evaluate the points that each stage has chosen at the states before it."""
        for call in self._calls_back:
            call()

    def _follow_obstacles(self, moves: list[int]) -> None:
        """Past the horizon, an obstacle moves on as it did over the horizon's last step."""
        stages, n, _ = self._points.shape
        for i, obstacle in enumerate(self._obstacles):
            if moves[i] != self._moves[i]:
                path = obstacle.parameters(self._points[: stages - self._tail])
                if self._tail:
                    with np.errstate(all="ignore"):  # The solver refuses what is not finite.
                        path = np.vstack([path, path[-1] + np.outer(np.arange(self._tail) + 1, path[-1] - path[-2])])
                self._centres[:, i * n : (i + 1) * n] = path[:, None]
        self._moves = moves


@in_place
def _distance_rows(
    points: Array,
    jacobians: Array,
    centres: Array,
    radii: Array,
    sign: float,
    selected: bool,
    first: int,
    scale: Array,
    values: Array,
    gradients: Array,
    curvatures: Array,
    units: Array,
) -> None:
    """h = sign (|point - centre|^2 - radius^2). For `selected` states, L is the paper's 2 (|x - c| + sigma)."""
    stages, n, d, involved = jacobians.shape
    for k in range(stages):
        for j in range(n):
            stretch = spread = 0.0
            for i in range(d):
                for r in range(involved):
                    stretch += jacobians[k, j, i, r] ** 2
                    spread += (jacobians[k, j, i, r] * scale[r]) ** 2
            for m in range(j, len(radii), n):
                row, squared = first + m, 0.0
                for r in range(involved):
                    gradients[k, row, r] = 0.0
                for i in range(d):
                    offset = points[k, j, i] - centres[k, m, i]
                    squared += offset * offset
                    for r in range(involved):
                        gradients[k, row, r] += 2.0 * sign * offset * jacobians[k, j, i, r]
                values[k, row] = sign * (squared - radii[m] ** 2)
                curvatures[k, row] = 2.0 if selected else 2.0 * stretch
                if k == 0:
                    units[row] = max(2.0 * radii[m] * np.sqrt(spread / d), 1e-300)


@in_place
def _polygon_rows(
    points: Array,
    jacobians: Array,
    vertices: Array,
    radius: float,
    first: int,
    scale: Array,
    values: Array,
    gradients: Array,
    curvatures: Array,
    units: Array,
) -> None:
    """A distance changes no faster than the point moves, so it needs no curvature."""
    stages, n, _, involved = jacobians.shape
    for j in range(n):
        spread = 0.0
        for r in range(involved):
            spread += (jacobians[0, j, 0, r] ** 2 + jacobians[0, j, 1, r] ** 2) * scale[r] ** 2
        units[first + j] = max(np.sqrt(spread / 2.0), 1e-300)
        for k in range(stages):
            distance, by_x, by_y = signed_distance(vertices, points[k, j, 0], points[k, j, 1])
            values[k, first + j] = distance - radius
            for r in range(involved):
                gradients[k, first + j, r] = by_x * jacobians[k, j, 0, r] + by_y * jacobians[k, j, 1, r]
