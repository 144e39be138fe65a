"""Evaluating all of a controller's barriers along a plan, with no allocation inside CasADi."""

from collections.abc import Callable, Sequence
from typing import Any

import casadi
import numpy as np

from sack.arrays import Array, Indices
from sack.control.barriers import Barrier, Corridor, Obstacle, Shape
from sack.control.bending import Bend, expression_bends, tube_bends
from sack.control.polyline import nearest
from sack.errors import SackError
from sack.jit import bind, in_place
from sack.model.koopman import indices

_BRIEF = 100  # Instructions. A shorter function is unrolled over the stages, as calling it costs more than it does.


class _Mapped:
    """A CasADi vector and its Jacobian in the states `reads`, at every row of `states`, into fixed arrays."""

    def __init__(self, x: casadi.SX, vector: casadi.SX, reads: Indices, states: Array) -> None:
        jacobian = casadi.jacobian(vector, x)[:, reads.tolist()]
        outputs = [casadi.densify(vector), casadi.densify(jacobian.T)]
        one = casadi.Function("barrier", [x], outputs, {"cse": True})
        function = one.map(len(states)).expand() if one.n_instructions() < _BRIEF else one.map(len(states))
        self.values = np.zeros((len(states), vector.numel()))
        self.jacobians = np.zeros((len(states), vector.numel(), len(reads)))
        self._buffer, self.evaluate = function.buffer()
        self._buffer.set_arg(0, states.data)
        self._buffer.set_res(0, self.values.data)
        self._buffer.set_res(1, self.jacobians.data)


class BarrierSet:
    """One row for each scalar barrier. `evaluate` fills, at each stage of `states`:

    values (stages, rows) and gradients (stages, rows, reads) of h;
    curvatures (stages, rows): the local Lipschitz constant within a margin sigma is |gradient| + curvature sigma;
    units (rows,): how much h changes over one standard deviation of the state, which scales the row's penalty.
    """

    def __init__(self, barriers: Sequence[Barrier | Shape], nx: int) -> None:
        self._x = casadi.SX.sym("x", nx)
        self._groups: dict[Any, tuple[casadi.SX, list[Any]]] = {}  # Shapes that share points evaluate them once.
        for barrier in barriers:
            if isinstance(barrier, Barrier):
                self._groups[barrier] = (barrier.expression(self._x), [])
            elif isinstance(barrier, Obstacle | Corridor):
                key = (barrier.position, barrier.states)
                if key not in self._groups:
                    self._groups[key] = (barrier.points(self._x), [])
                self._groups[key][1].append(barrier)
            else:
                raise SackError(f"a barrier must be a sack.Obstacle, Corridor or Barrier, got {barrier!r}")
        everything = casadi.vertcat(casadi.SX(0, 1), *(casadi.vec(value) for value, _ in self._groups.values()))
        self.reads = indices(sorted(set(casadi.jacobian_sparsity(everything, self._x).get_col())))
        self.obstacles = [barrier for barrier in barriers if isinstance(barrier, Obstacle)]

    def bind(self, states: Array, scale: Array) -> None:
        """Prepare to evaluate at `states`, an array that the caller changes in place."""
        self._general: list[tuple[_Mapped, int]] = []
        self._shapes: list[_Points] = []
        self.bends: list[Bend] = []
        static: list[bool] = []
        for expression, shapes in self._groups.values():
            if shapes:
                self._shapes.append(_Points(self._x, expression, shapes, self.reads, states, len(static)))
                static += self._shapes[-1].static
            else:
                bends = [casadi.sumsqr(casadi.hessian(h, self._x)[0]) for h in casadi.vertsplit(expression)]
                vector = casadi.vertcat(expression, *bends)
                self._general.append((_Mapped(self._x, vector, self.reads, states), len(static)))
                self.bends += expression_bends(len(static), self._x, expression, self.reads, states, scale)
                static += [True] * expression.numel()
        self.static = np.array(static, dtype=np.bool_)
        self.values, self.curvatures = np.zeros((2, len(states), len(static)))
        self.gradients, self.units = np.zeros((len(states), len(static), len(self.reads))), np.ones(len(static))
        out = (scale[self.reads], self.values, self.gradients, self.curvatures, self.units)
        self._calls = [call for points in self._shapes for call in points.calls(out, self.bends)]
        for mapped, row in self._general:
            self._calls += [mapped.evaluate, bind(_general_rows, mapped.values, mapped.jacobians, row, *out)]

    def evaluate(self) -> None:
        for call in self._calls:
            call()


class _Points:
    """The obstacles and corridors that act on one set of points."""

    def __init__(
        self, x: casadi.SX, points: casadi.SX, shapes: list[Any], reads: Indices, states: Array, row: int
    ) -> None:
        (d, n), stages = points.shape, len(states)
        self._states, self._row, self._mapped = states, row, _Mapped(x, casadi.vec(points), reads, states)
        self._points = self._mapped.values.reshape(stages, n, d)
        self._jacobians = self._mapped.jacobians.reshape(stages, n, d, len(reads))
        self._selected = shapes[0].position is None
        self._obstacles = [shape for shape in shapes if isinstance(shape, Obstacle)]
        self._corridors = [shape for shape in shapes if isinstance(shape, Corridor)]
        self._moves = [-1] * len(self._obstacles)
        self._centres = np.zeros((stages, n * len(self._obstacles), d))
        self._radii = np.repeat(np.array([obstacle.radius for obstacle in self._obstacles], dtype=float), n)
        self.static = [not shape.moving for shape in self._obstacles + self._corridors for _ in range(n)]

    def calls(self, out: tuple[Array, ...], bends: list[Bend]) -> list[Callable[[], Any]]:
        """What to call, in order, to fill these shapes' rows of `out`. Adds the corridors' to `bends`."""
        points, row, n = self._points, self._row, self._points.shape[1]

        def rows(centres: Array, radii: Array, sign: float, first: int) -> Callable[[], Any]:
            return bind(_distance_rows, points, self._jacobians, centres, radii, sign, self._selected, first, *out)

        calls = [self._mapped.evaluate]
        if self._obstacles:
            calls += [self._follow_obstacles, rows(self._centres, self._radii, 1.0, row)]
        for i, corridor in enumerate(self._corridors):
            feet, directions = np.zeros((2, *points.shape))
            calls.append(bind(nearest, *corridor.line, points, feet, directions))
            calls.append(rows(feet, np.full(n, corridor.half_width), -1.0, row + len(self._radii) + i * n))
            bends += tube_bends(row + len(self._radii) + i * n, self._jacobians, directions)
        return calls

    def _follow_obstacles(self) -> None:
        moves, n = [obstacle.moves for obstacle in self._obstacles], self._points.shape[1]
        if moves != self._moves:
            for i, obstacle in enumerate(self._obstacles):
                if moves[i] != self._moves[i]:
                    self._centres[:, i * n : (i + 1) * n] = obstacle.parameters(self._states)[:, None]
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
    stages, n, d, reads = jacobians.shape
    for k in range(stages):
        for j in range(n):
            stretch = spread = 0.0
            for i in range(d):
                for r in range(reads):
                    stretch += jacobians[k, j, i, r] ** 2
                    spread += (jacobians[k, j, i, r] * scale[r]) ** 2
            for m in range(j, len(radii), n):
                row, squared = first + m, 0.0
                for r in range(reads):
                    gradients[k, row, r] = 0.0
                for i in range(d):
                    offset = points[k, j, i] - centres[k, m, i]
                    squared += offset * offset
                    for r in range(reads):
                        gradients[k, row, r] += 2.0 * sign * offset * jacobians[k, j, i, r]
                values[k, row] = sign * (squared - radii[m] ** 2)
                curvatures[k, row] = 2.0 if selected else 2.0 * stretch
                if k == 0:
                    units[row] = max(2.0 * radii[m] * np.sqrt(spread / d), 1e-300)


@in_place
def _general_rows(
    results: Array,
    jacobians: Array,
    first: int,
    scale: Array,
    values: Array,
    gradients: Array,
    curvatures: Array,
    units: Array,
) -> None:
    """`results` holds each h, and then the squared Frobenius norm of each one's Hessian.

    At a kink, such as a norm's at zero, the gradient is taken as zero, and near one the curvature is capped.
    """
    n, finest = results.shape[1] // 2, np.inf
    for value in scale:
        finest = min(finest, value)
    for m in range(n):
        row = first + m
        units[row] = 1e-300
        for k in range(len(results)):
            values[k, row], spread = results[k, m], 0.0
            for r in range(len(scale)):
                gradients[k, row, r] = jacobians[k, m, r] if abs(jacobians[k, m, r]) < np.inf else 0.0
                spread += (gradients[k, row, r] * scale[r]) ** 2
            units[row] = max(units[row], np.sqrt(spread), 1e-6 * abs(results[k, m]))
        most = 100.0 * units[row] / finest**2
        for k in range(len(results)):
            curvature = np.sqrt(results[k, n + m])
            curvatures[k, row] = curvature if curvature < most else most
