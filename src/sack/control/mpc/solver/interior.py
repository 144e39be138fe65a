"""An interior-point method, for a QP with more binding rows than DAQP can take in time.

DAQP's work grows as the cube of the rows that bind. This takes about the same number of iterations however many do,
and each is a solve with no rows, in which a spring pulls on every row. It is Mehrotra's predictor and corrector.

Each bound is written as  distance + excess = room,  with excess, room >= 0. The distance is the row's value from the
bound, on its allowed side. An excess costs penalty excess + weight excess^2 / 2, so the QP always has a solution.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol, cast

import numpy as np

from sack.control.mpc.solver.rows import TOLERANCE
from sack.core.arrays import Array, Indices, Mask

GAP = 1e-9  # At an answer, no bound's room times its multiplier is more than this share of the greatest multiplier.
USUAL = 1e3  # A greater multiplier counts as this, so that a row that gives way does not blur the rest of the plan.
TO_BOUNDARY = 0.99  # The share of the way that an iteration may go to where a positive variable would reach zero.
COMPLIANCES = (1e-9, 1e-7, 1e-5)  # One over the stiffest spring. The next is taken if the Hessian cannot be factored.
NEAR = 1e-2  # The least room, and the least product of room and multiplier, at a start from a guess.
WIDE = 100.0  # With no guess, the multipliers start at this many times the cost of the present excess.
SHORT, MOST_SHORT = 0.1, 2  # After so many steps of less than this length, the guess was too poor to go on from.


class Springs(Protocol):
    """Minimises the objective plus the sum over the table's rows of stiffness value^2 / 2 + slope value."""

    def attach(self, rows: Indices) -> None:
        """Only these rows have springs, from now on."""

    def factor(self, stiffness: Array) -> bool:
        """Returns whether the Hessian is definite in floating point."""

    def solve(self, slopes: Array) -> Array:
        """Write the change to the plan. Returns the value of each row under it."""


class SoftBounds(NamedTuple):
    """side (the value of the row - bound) >= 0, for each finite low and high of the table."""

    row: Indices
    side: Array  # 1 for a low, and -1 for a high
    bound: Array
    penalty: Array
    weight: Array
    yielding: Mask  # whether an excess is to be expected

    def by_row(self, values: Array, rows: int) -> Array:
        """For each of the table's rows, the sum of its bounds' values."""
        return cast(Array, np.bincount(self.row, values, rows))


class Iterate(NamedTuple):
    """Multipliers for each bound."""

    reached: Array
    answer: Array | None  # once there is one. They are zero for a bound that does not bind.


def iterates(springs: Springs, bounds: SoftBounds, rows: int, guess: Array | None, urgency: float) -> Iterator[Iterate]:
    """One for each iteration, from the plan as it is. It ends if the numbers fail, or the multipliers' `guess` does.

    When one has an `answer`, the change that `springs` wrote last is the solution.
    """
    primal, dual = _start(bounds, guess, urgency)
    newton, compliances, short_steps = _Newton(springs, bounds, rows, primal, dual), list(COMPLIANCES), 0
    while guess is None or short_steps < MOST_SHORT:
        while not newton.factor(compliances[0] / urgency):
            del compliances[0]
            if not compliances:
                return
        by_primal, by_dual = newton.direction(np.zeros_like(primal))
        if not np.isfinite(by_dual[0].sum()):
            return
        yield Iterate(dual[0], newton.answer(primal + by_primal, dual + by_dual))

        gap = np.vdot(primal, dual)
        left = np.vdot(primal + _longest(primal, by_primal) * by_primal, dual + _longest(dual, by_dual) * by_dual) / gap
        by_primal, by_dual = newton.direction(min(float(left), 1.0) ** 3 * gap / primal.size - by_primal * by_dual)
        lengths = _longest(primal, by_primal), _longest(dual, by_dual)
        primal += TO_BOUNDARY * lengths[0] * by_primal
        dual += TO_BOUNDARY * lengths[1] * by_dual
        short_steps += min(lengths) < SHORT


def _start(bounds: SoftBounds, guess: Array | None, urgency: float) -> tuple[Array, Array]:
    """[room, excess] for each bound, and their multipliers. With no guess, they are all far from zero."""
    distance = -bounds.side * bounds.bound
    if guess is None:
        room = np.maximum(distance, least := max(1.0, -distance.min()))
        gap = WIDE * least * (bounds.penalty + least * bounds.weight)[bounds.yielding].max(initial=bounds.penalty.min())
        multiplier = gap / room
    else:
        room, gap = np.maximum(distance, NEAR), NEAR * urgency
        multiplier = np.maximum(guess, gap / room)
    excess = np.maximum((multiplier - bounds.penalty) / bounds.weight, 0.0) + gap / (bounds.penalty + gap)
    spare = np.maximum(bounds.penalty + bounds.weight * excess - multiplier, gap / excess)
    return np.array([room, excess]), np.array([multiplier, spare])


class _Newton:
    """Directions from wherever `primal` and `dual` are now. They are as `_start` gives them."""

    def __init__(self, springs: Springs, bounds: SoftBounds, rows: int, primal: Array, dual: Array) -> None:
        self._springs, self._bounds, self._rows, self.primal, self.dual = springs, bounds, rows, primal, dual

    def factor(self, compliance: float) -> bool:
        (room, excess), (multiplier, spare) = self.primal, self.dual
        self._give = 1.0 / (self._bounds.weight + spare / excess)  # the excess for each unit of multiplier
        self._stiffness, self._compliance = 1.0 / (self._give + room / multiplier + compliance), compliance
        return self._springs.factor(self._bounds.by_row(self._stiffness, self._rows))

    def direction(self, products: Array) -> tuple[Array, Array]:
        """The Newton step towards primal x dual = `products`."""
        (row, side, bound, penalty, *_), (room, excess), (multiplier, spare) = self._bounds, self.primal, self.dual
        offset = spare - penalty + products[1] / excess
        at_rest = room + products[0] / multiplier - self._give * offset + self._compliance * multiplier
        slopes = self._bounds.by_row(-self._stiffness * (bound + side * at_rest), self._rows)
        self._distance = side * (self._springs.solve(slopes)[row] - bound)
        new_multiplier = self._stiffness * (at_rest - self._distance)
        new_excess = self._give * (new_multiplier + offset)
        by_primal = np.array([(products[0] - room * new_multiplier) / multiplier, new_excess - excess])
        return by_primal, np.array([new_multiplier - multiplier, (products[1] - spare * new_excess) / excess])

    def answer(self, primal: Array, dual: Array) -> Array | None:
        """The multipliers at the end of the last direction, if that solves the QP. The linear conditions hold there."""
        multiplier, distance = dual[0], self._distance
        size = min(multiplier.max() + 1e-9, USUAL)
        solved = (
            np.abs(primal * np.minimum(dual, size)).max() <= GAP * size
            and dual.min() >= -np.sqrt(GAP) * size
            and distance.min(where=multiplier < self._bounds.penalty, initial=0.0) >= -0.5 * TOLERANCE
            and primal.min() >= -np.sqrt(GAP)
        )
        return np.where(multiplier > size * np.maximum(distance, 1e-8), multiplier, 0.0) if solved else None


def _longest(values: Array, direction: Array) -> float:
    """The longest step, up to about a whole one, that keeps the values positive."""
    return 1.0 / max(float(-(direction / values).min()), 1.0)
