"""The barriers as functions of the centred lifted state, with their Lipschitz constants (Assumption 7)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import casadi
import numpy as np

from sack.control.mpc.barriers.shapes import Barrier, Corridor, Obstacle
from sack.core.arrays import Array, as_positive
from sack.core.errors import SackError
from sack.theory.centred import Box, CentredModel

DIFFERENCE = 1e-6  # The step of the central differences, in standardised units. Only the solver's search uses them.


class _Rows(NamedTuple):
    """One barrier: its values (T, rows) at states (T, nx), the states it involves, and its slope if that is known."""

    values: Callable[[Array], Array]
    involved: list[int]
    slope: Array | None


class SafeSet:
    """An `Obstacle` or a `Corridor` counts by its clearance, which is 1-Lipschitz everywhere, as its square is not.

    Attributes:
        heights: each row's value at the equilibrium.
        lipschitz: L_h ||C|| for each row: how fast it can change with the standardised lifted state.
    """

    def __init__(
        self,
        centred: CentredModel,
        box: Box,
        barriers: Sequence[Barrier | Obstacle | Corridor],
        lipschitz: Sequence[float | None] | None,
    ) -> None:
        if not isinstance(barriers, list | tuple):
            raise SackError("barriers must be a list of Obstacle, Corridor or Barrier objects")
        if lipschitz is not None and (not isinstance(lipschitz, list | tuple) or len(lipschitz) != len(barriers)):
            raise SackError(f"lipschitz must be a list with one entry for each of the {len(barriers)} barriers")
        self._centred, nx = centred, centred.model.nx
        self._rows = [_rows(barrier, nx) for barrier in barriers]
        self._placed = [(barrier, barrier.center) for barrier in barriers if isinstance(barrier, Obstacle)]
        self._stencil = DIFFERENCE * np.vstack([np.zeros(nx), np.eye(nx), -np.eye(nx)])
        self.heights = self.linearise(np.zeros((1, centred.size)))[0][0]
        if not (self.heights > 0).all():
            raise SackError(
                "The terminal barrier condition (added to Theorem 3) fails: the equilibrium must be strictly safe, "
                f"but a barrier is {self.heights.min():.3g} there"
            )
        samples = np.random.default_rng(0).uniform(box.low[:nx], box.high[:nx], (256, nx))
        stated = lipschitz or [None] * len(barriers)
        self.lipschitz = np.concatenate([[], *(self._slope(i, given, samples) for i, given in enumerate(stated))])

    def linearise(self, lifted: Array) -> tuple[Array, Array]:
        """The values (T, rows) at lifted states (T, n), and their gradients (T, rows, n)."""
        found = [self._differences(rows, lifted) for rows in self._rows]
        values = np.hstack([np.zeros((len(lifted), 0)), *(value for value, _ in found)])
        gradients = np.zeros((*values.shape, lifted.shape[1]))
        if found:
            gradients[:, :, : self._stencil.shape[1]] = np.concatenate([slope for _, slope in found], axis=1)
        return values, gradients

    def check_unmoved(self) -> None:
        """Refuse an obstacle that is no longer where it was certified."""
        for obstacle, centre in self._placed:
            if not np.array_equal(obstacle.center, centre):
                raise SackError(f"an obstacle has moved from {centre.tolist()} since it was certified: certify again")

    def _differences(self, rows: _Rows, lifted: Array) -> tuple[Array, Array]:
        nx = self._stencil.shape[1]
        states = self._centred.states(lifted[:, None, :nx] + self._stencil)
        values = rows.values(states.reshape(-1, nx)).reshape(len(lifted), 2 * nx + 1, -1)
        return values[:, 0], (values[:, 1 : nx + 1] - values[:, nx + 1 :]).transpose(0, 2, 1) / (2 * DIFFERENCE)

    def _slope(self, index: int, given: float | None, samples: Array) -> Array:
        """A stated constant cannot be proved by sampling, but it can be refuted."""
        rows, scale = self._rows[index], self._centred.model.state_scale
        steepest = np.linalg.norm(self._differences(rows, samples)[1] / scale, axis=2).max(axis=0)
        if not np.isfinite(steepest).all():
            raise SackError(f"Assumption 7 fails: barrier {index} is not finite everywhere inside the state bounds")
        if given is not None:
            slope = np.full(len(steepest), as_positive(given, "lipschitz"))
        elif rows.slope is not None:
            slope = rows.slope
        else:
            raise SackError(
                f"Assumption 7 needs a Lipschitz constant for barrier {index}: give one in `lipschitz`. "
                f"Inside the state bounds its gradient's norm reaches at least {steepest.max():.3g}"
            )
        if (steepest > slope * (1 + 1e-5) + 1e-9).any():
            raise SackError(
                f"Assumption 7 fails: barrier {index} has a gradient of norm {steepest.max():.3g}, "
                f"above its stated Lipschitz constant of {slope.max():.3g}"
            )
        return np.asarray(slope * scale[rows.involved].max())


def _rows(barrier: Barrier | Obstacle | Corridor, nx: int) -> _Rows:
    if not isinstance(barrier, Barrier | Obstacle | Corridor):
        raise SackError(f"a barrier must be an Obstacle, a Corridor or a Barrier, got a {type(barrier).__name__}")
    if barrier.moving:
        raise SackError("a moving obstacle cannot be certified: Theorem 3 takes a fixed safe set")
    x = casadi.SX.sym("x", nx)
    expression = barrier.expression(x) if isinstance(barrier, Barrier) else barrier.points(x)
    involved = [i for i in range(nx) if casadi.depends_on(expression, x[i])]
    if not isinstance(barrier, Barrier):
        return _Rows(
            lambda states: barrier.clearance(states)[:, None], involved, None if barrier.position else np.ones(1)
        )
    function, jacobian = casadi.Function("h", [x], [expression]), casadi.jacobian(expression, x)
    slope = None if casadi.depends_on(jacobian, x) else np.linalg.norm(np.array(casadi.evalf(jacobian)), axis=1)
    return _Rows(lambda states: np.array(function(states.T)).T, involved, slope)
