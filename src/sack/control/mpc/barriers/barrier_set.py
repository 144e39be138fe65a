"""Evaluating all of a controller's barriers along a plan, with no allocation inside CasADi."""

from collections.abc import Sequence
from typing import Any

import casadi
import numpy as np

from sack.control.mpc.barriers.body import SHAPES, Body, Look, rows_of
from sack.control.mpc.barriers.curvature import Concavity, expression_concavities
from sack.control.mpc.barriers.points import Points
from sack.control.mpc.barriers.shapes import Barrier, Corridor, Shape
from sack.control.mpc.barriers.values import BarrierValues, Mapped
from sack.core.arrays import Array, indices
from sack.core.errors import SackError
from sack.kernels import bind, in_place


class BarrierSet:
    """The user's barriers as scalar ones: one for each point of a shape, and for each entry of an expression.

    `involved` are the states that any of them depends on. `names`, `owners`, `static` and `obstacles`
    (whether it is something to go round) have an entry for each.

    A scalar barrier of `Points` stands for another point at each stage. So for rows that span stages, `before` has
    each stage's barriers at the state before that stage's, and `earlier` has the last stage's at two states before.
    """

    def __init__(
        self, barriers: Sequence[Barrier | Shape], state_scale: Array, stages: int, tail: int = 0, rate: float = 1.0
    ) -> None:
        """`stages` counts the present state, and the `tail`. `rate` is that of the approach rows."""
        x = casadi.SX.sym("x", len(state_scale))
        groups = _groups(barriers, x)
        everything = casadi.vertcat(casadi.SX(0, 1), *(casadi.vec(expression) for expression, _ in groups))
        self.involved = involved = indices(sorted(set(casadi.jacobian_sparsity(everything, x).get_col())))
        self._states = states = np.zeros((stages, len(state_scale)))

        places = {id(barrier): place for place, barrier in enumerate(barriers)}
        firsts, self.names, self.owners = [], list[str](), list[Any]()
        for expression, members in groups:
            firsts.append(len(self.names))
            for member in members:
                names = _names(member, places[id(member)], expression)
                self.names += names
                self.owners += [member] * len(names)
        self.static = [not owner.moving for owner in self.owners]
        self.obstacles = [not isinstance(owner, Barrier | Corridor) for owner in self.owners]

        m, self._has_points = len(self.names), any(isinstance(barrier, Points) for barrier in barriers)
        self.now = now = BarrierValues.zeros(stages, m, len(involved))
        self.before, self.earlier = now.at(slice(-1)), now.at(slice(-3, -2))
        self._looks = [Look(0, now)]
        if self._has_points:
            self.before, self.earlier = (
                BarrierValues.zeros(n, m, len(involved)) for n in (stages - 1, int(stages > 2))
            )
            self._looks += [Look(1, self.before), Look(2, self.earlier)]

        self.concavities: list[Concavity] = []
        self._bodies: list[Body] = []
        self._general: list[tuple[Mapped, Any]] = []
        scale = state_scale[involved]
        for (expression, members), first in zip(groups, firsts, strict=True):
            if isinstance(members[0], Shape):
                body = Body(Mapped(x, casadi.vec(expression), involved, states), members, tail)
                self.concavities += body.write_into(first, scale, rate, self._looks)
                self._bodies.append(body)
            else:
                second = [casadi.sumsqr(casadi.hessian(h, x)[0]) for h in casadi.vertsplit(expression)]
                mapped = Mapped(x, casadi.vertcat(expression, *second), involved, states)
                self._general.append((mapped, bind(_general_rows, mapped.values, mapped.jacobians, first, scale, *now)))
                self.concavities += expression_concavities(first, x, expression, involved, states, state_scale)

    def evaluate(self, states: Array, safe_until: int | None = None, checking: bool = False) -> BarrierValues:
        """The result, and the concavities, hold until the next call. The last two arguments are as in `Plan`."""
        self._states[:] = states
        if safe_until is not None:
            self._states[safe_until:] = states[safe_until]
        for body in self._bodies:
            body.evaluate(checking)
        for mapped, write in self._general:
            mapped.evaluate()
            write()
        if self._has_points:
            for back, looked in self._looks[1:]:
                stages = slice(len(states) - back - len(looked.values), len(states) - back)
                looked.values[:], looked.gradients[:] = self.now.values[stages], self.now.gradients[stages]
            for body in self._bodies:
                body.look_back()
        if safe_until is not None:  # Follow each tangent from where it was taken to the plan.
            with np.errstate(all="ignore"):
                onward = (states - self._states)[:, self.involved]
                for back, (values, gradients, *_) in self._looks:
                    values += np.einsum("kjr,kr->kj", gradients, onward[: len(states) - back][-len(values) :])
        return self.now


def _groups(barriers: Sequence[Barrier | Shape], x: casadi.SX) -> list[tuple[casadi.SX, list[Any]]]:
    """Each expression with the barriers that use it. Shapes that share points evaluate them once."""
    groups: dict[Any, tuple[casadi.SX, list[Any]]] = {}
    for barrier in barriers:
        if isinstance(barrier, Barrier):
            groups[barrier] = (barrier.expression(x), [barrier])
        elif isinstance(barrier, SHAPES):
            key = (barrier.position, barrier.states)
            if key not in groups:
                groups[key] = (barrier.points(x), [])
            groups[key][1].append(barrier)
        else:
            raise SackError(f"a barrier must be a sack.Obstacle, Points, Polygon, Corridor or Barrier, got {barrier!r}")
    return [
        (expression, sorted(members, key=lambda each: [not isinstance(each, kind) for kind in SHAPES]))
        for expression, members in groups.values()
    ]


def _names(barrier: Barrier | Shape, place: int, expression: casadi.SX) -> list[str]:
    """One for each of its scalar barriers."""
    name = barrier.name or f"barrier {place} ({type(barrier).__name__})"
    count, part = (expression.shape[1], "point") if isinstance(barrier, Shape) else (expression.numel(), "entry")
    names = [f"{name}, {part} {j}" for j in range(count)] if count > 1 else [name]
    return names * rows_of(barrier)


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
