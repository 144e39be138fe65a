"""Evaluating all of a controller's barriers along a plan, with no allocation inside CasADi."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import casadi
import numpy as np

from sack.control.barriers.curvature import Concavity, expression_concavities, tube_concavities
from sack.control.barriers.polyline import nearest
from sack.control.barriers.shapes import Barrier, Corridor, Obstacle, Shape
from sack.core.arrays import Array, Indices, indices
from sack.core.errors import SackError
from sack.kernels import bind, in_place

_BRIEF = 100  # Instructions. A shorter function is unrolled over the stages, as calling it costs more than it does.


class _Mapped:
    """A CasADi vector and its Jacobian in the states `involved`, at every row of `states`, into fixed arrays."""

    def __init__(self, x: casadi.SX, vector: casadi.SX, involved: Indices, states: Array) -> None:
        jacobian = casadi.jacobian(vector, x)[:, involved.tolist()]
        outputs = [casadi.densify(vector), casadi.densify(jacobian.T)]
        one = casadi.Function("barrier", [x], outputs, {"cse": True})
        function = one.map(len(states)).expand() if one.n_instructions() < _BRIEF else one.map(len(states))
        self.values = np.zeros((len(states), vector.numel()))
        self.jacobians = np.zeros((len(states), vector.numel(), len(involved)))
        self._buffer, self.evaluate = function.buffer()
        self._buffer.set_arg(0, states.data)
        self._buffer.set_res(0, self.values.data)
        self._buffer.set_res(1, self.jacobians.data)


class BarrierValues(NamedTuple):
    """Each scalar barrier h at each stage of a plan. Gradients are in the states that the set involves."""

    values: Array  # (stages, barriers)
    gradients: Array  # (stages, barriers, involved)
    curvatures: Array  # (stages, barriers): within a margin sigma, h's Lipschitz constant is |gradient| + this x sigma
    units: Array  # (barriers,): how much h changes over one standard deviation of the state

    @classmethod
    def zeros(cls, stages: int, barriers: int, involved: int) -> "BarrierValues":
        shape = (stages, barriers)
        return cls(np.zeros(shape), np.zeros((*shape, involved)), np.zeros(shape), np.ones(barriers))


class BarrierSet:
    """The user's barriers as scalar ones: one for each point of a shape, and for each entry of an expression.

    `involved` are the states that any of them depends on. `names` and `static` have an entry for each.
    """

    def __init__(self, barriers: Sequence[Barrier | Shape], state_scale: Array, stages: int) -> None:
        x = casadi.SX.sym("x", len(state_scale))
        groups = _groups(barriers, x)
        everything = casadi.vertcat(casadi.SX(0, 1), *(casadi.vec(expression) for expression, _ in groups))
        self.involved = indices(sorted(set(casadi.jacobian_sparsity(everything, x).get_col())))
        self.obstacles = [barrier for barrier in barriers if isinstance(barrier, Obstacle)]
        self.concavities: list[Concavity] = []
        self.names: list[str] = []
        self.static: list[bool] = []
        self._states = states = np.zeros((stages, len(state_scale)))

        shapes: list[_Points] = []
        general: list[tuple[_Mapped, int]] = []
        for expression, members in groups:
            first, is_shape = len(self.names), isinstance(members[0], Shape)
            if is_shape:
                shapes.append(_Points(x, expression, members, self.involved, states, first))
            else:
                second = [casadi.sumsqr(casadi.hessian(h, x)[0]) for h in casadi.vertsplit(expression)]
                general.append((_Mapped(x, casadi.vertcat(expression, *second), self.involved, states), first))
                self.concavities += expression_concavities(first, x, expression, self.involved, states, state_scale)
            count, part = (expression.shape[1], "point") if is_shape else (expression.numel(), "entry")
            for member in members:
                name = f"barrier {barriers.index(member)} ({type(member).__name__})"
                self.names += [f"{name}, {part} {j}" for j in range(count)] if count > 1 else [name]
                self.static += [not member.moving] * count

        self._evaluators = shapes, general  # CasADi points into their buffers, so they must be kept alive.
        self._result = BarrierValues.zeros(stages, len(self.names), len(self.involved))
        out = (state_scale[self.involved], *self._result)
        self._calls = [call for points in shapes for call in points.calls(out)]
        self.concavities += [concavity for points in shapes for concavity in points.concavities]
        for mapped, first in general:
            self._calls += [mapped.evaluate, bind(_general_rows, mapped.values, mapped.jacobians, first, *out)]

    def evaluate(self, states: Array) -> BarrierValues:
        """The result, and the concavities, hold until the next call."""
        self._states[:] = states
        for call in self._calls:
            call()
        return self._result


def _groups(barriers: Sequence[Barrier | Shape], x: casadi.SX) -> list[tuple[casadi.SX, list[Any]]]:
    """Each expression with the barriers that use it. Shapes that share points evaluate them once, obstacles first."""
    groups: dict[Any, tuple[casadi.SX, list[Any]]] = {}
    for barrier in barriers:
        if isinstance(barrier, Barrier):
            groups[barrier] = (barrier.expression(x), [barrier])
        elif isinstance(barrier, Obstacle | Corridor):
            key = (barrier.position, barrier.states)
            if key not in groups:
                groups[key] = (barrier.points(x), [])
            groups[key][1].append(barrier)
        else:
            raise SackError(f"a barrier must be a sack.Obstacle, Corridor or Barrier, got {barrier!r}")
    return [(value, sorted(members, key=lambda each: isinstance(each, Corridor))) for value, members in groups.values()]


class _Points:
    """The obstacles and corridors that act on one set of points."""

    def __init__(
        self, x: casadi.SX, points: casadi.SX, shapes: list[Any], involved: Indices, states: Array, row: int
    ) -> None:
        (d, n), stages = points.shape, len(states)
        self._states, self._row, self._mapped = states, row, _Mapped(x, casadi.vec(points), involved, states)
        self._points = self._mapped.values.reshape(stages, n, d)
        self._jacobians = self._mapped.jacobians.reshape(stages, n, d, len(involved))
        self._selected = shapes[0].position is None
        self._obstacles = [shape for shape in shapes if isinstance(shape, Obstacle)]
        self._corridors = [shape for shape in shapes if isinstance(shape, Corridor)]
        self._moves = [-1] * len(self._obstacles)
        self._centres = np.zeros((stages, n * len(self._obstacles), d))
        self._radii = np.repeat(np.array([obstacle.radius for obstacle in self._obstacles], dtype=float), n)
        self._feet = np.zeros((len(self._corridors), *self._points.shape))  # the nearest points of each path
        self._directions = np.zeros_like(self._feet)
        self.concavities = [
            concavity
            for i, directions in enumerate(self._directions)
            for concavity in tube_concavities(row + len(self._radii) + i * n, self._jacobians, directions)
        ]

    def calls(self, out: tuple[Array, ...]) -> list[Callable[[], Any]]:
        """What to call, in order, to fill these shapes' rows of `out`."""
        points, row, n = self._points, self._row, self._points.shape[1]

        def rows(centres: Array, radii: Array, sign: float, first: int) -> Callable[[], Any]:
            return bind(_distance_rows, points, self._jacobians, centres, radii, sign, self._selected, first, *out)

        calls = [self._mapped.evaluate]
        if self._obstacles:
            calls += [self._follow_obstacles, rows(self._centres, self._radii, 1.0, row)]
        for i, corridor in enumerate(self._corridors):
            feet, directions = self._feet[i], self._directions[i]
            calls.append(bind(nearest, *corridor.line, points, feet, directions))
            calls.append(rows(feet, np.full(n, corridor.half_width), -1.0, row + len(self._radii) + i * n))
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
