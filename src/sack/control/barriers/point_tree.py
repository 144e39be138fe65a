"""Choosing, for each stage of a plan, the few of many points that hem it in.

A chosen point *hides* those behind the plane through it that faces the robot: its row keeps the robot from them too.
Each choice is the nearest point that is not hidden yet. Choices come in pairs. The second of a pair is the first's
neighbour in a wall, so that a plan which presses on the wall rests between two rows. After that the pair hides a little
more than it protects from, so that the next pair lies in another direction.

The approach row of a point c is alpha |q - c|^2 less a constant, where q is where the robot would be in 1 / alpha steps.
So "nearest" is to q, and the first choice has the tightest approach row of all. The second is the nearest to the robot
itself, unless the first is. Those two are therefore enough to check a plan against every point.
"""

from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices
from sack.kernels import in_place, kernel

CHECKING = 2  # Choices that are enough to check a plan.
LEAF = 16  # The most points in a box that is not split.
EXACT, WIDE = 1.0 - 1e-9, 0.9  # Where a point's plane stands, as a share of its distance from the robot.
REUSE = 0.25  # Later choices stand until the robot has moved by this share of its clearance from them.
NOWHERE = 1e9  # Radii away. A point stands there if none is left to choose.


class PointTree(NamedTuple):
    """A k-d tree. Box b has the children 2b + 1 and 2b + 2, and holds points[spans[b, 0] : spans[b, 1]]."""

    points: Array
    spans: Indices
    low: Array  # (boxes, dimension)
    high: Array

    @classmethod
    def of(cls, points: Array) -> "PointTree":
        boxes = 2 ** (max(0, (len(points) - 1) // LEAF).bit_length() + 1) - 1
        tree = cls(points.copy(), np.zeros((boxes, 2), np.int64), *np.zeros((2, boxes, points.shape[1])))
        _build(tree)
        return tree


def choices(dimension: int) -> int:
    """How many points a stage gets: a pair for each side of the simplest shape that can enclose the robot."""
    return 2 * (dimension + 1)


@in_place
def _build(tree: PointTree) -> None:
    points, spans, low, high = tree
    spans[0, 1] = len(points)
    for box in range(len(spans)):
        start, end, widest = spans[box, 0], spans[box, 1], 0
        for i in range(points.shape[1]):
            least, most = np.inf, -np.inf
            for at in range(start, end):
                least, most = min(least, points[at, i]), max(most, points[at, i])
            low[box, i], high[box, i] = least, most
            if most - least > high[box, widest] - low[box, widest]:
                widest = i
        if 2 * box + 2 < len(spans):
            middle = (start + end) // 2
            _partition(points, start, end - 1, middle, widest)
            spans[2 * box + 1, 0], spans[2 * box + 1, 1] = start, middle
            spans[2 * box + 2, 0], spans[2 * box + 2, 1] = middle, end


@in_place
def _partition(points: Array, first: int, last: int, middle: int, axis: int) -> None:
    """Reorder the rows from `first` to `last`, so that none before `middle` is greater on the axis than any after."""
    while first < last:
        pivot, up, down = points[middle, axis], first, last
        while up <= down:
            while points[up, axis] < pivot:
                up += 1
            while pivot < points[down, axis]:
                down -= 1
            if up <= down:
                for i in range(points.shape[1]):
                    points[up, i], points[down, i] = points[down, i], points[up, i]
                up, down = up + 1, down - 1
        first, last = up if down < middle else first, down if middle < up else last


@in_place
def _nearest(tree: PointTree, target: Array, here: Array, planes: Array, stack: Indices) -> int:
    """The point nearest to `target` that no plane hides, or -1. A plane [n, level] hides c if n' (c - here) >= level."""
    points, spans, low, high = tree
    d, best, least, depth = len(target), -1, np.inf, 1
    stack[0] = 0
    while depth:
        depth -= 1
        box = stack[depth]
        hidden = not _to_box(low, high, box, target) < least
        for plane in range(0 if hidden else len(planes)):
            front = 0.0
            for i in range(d):
                front += planes[plane, i] * ((low[box, i] if planes[plane, i] > 0.0 else high[box, i]) - here[i])
            hidden |= front >= planes[plane, d]
        if hidden:
            continue
        if 2 * box + 2 < len(spans):  # The nearer child goes on top.
            left_first = _to_box(low, high, 2 * box + 1, target) < _to_box(low, high, 2 * box + 2, target)
            stack[depth], stack[depth + 1] = 2 * box + 1 + left_first, 2 * box + 2 - left_first
            depth += 2
            continue
        for at in range(spans[box, 0], spans[box, 1]):
            squared = 0.0
            for i in range(d):
                squared += (points[at, i] - target[i]) ** 2
            wanted = squared < least
            for plane in range(len(planes) if wanted else 0):
                along = 0.0
                for i in range(d):
                    along += planes[plane, i] * (points[at, i] - here[i])
                wanted &= along < planes[plane, d]
            if wanted:
                best, least = at, squared
    return best


@in_place
def _to_box(low: Array, high: Array, box: int, target: Array) -> float:
    """The squared distance."""
    squared = 0.0
    for i in range(len(target)):
        squared += max(low[box, i] - target[i], target[i] - high[box, i], 0.0) ** 2
    return squared


@in_place
def _distance(a: Array, b: Array) -> float:
    squared = 0.0
    for i in range(len(a)):
        squared += (a[i] - b[i]) ** 2
    return np.sqrt(squared)


@kernel
def nearest_distances(tree: PointTree, places: Array) -> Array:
    """From each row of `places` to the nearest point."""
    distances, no_planes, stack = np.empty(len(places)), np.empty((0, 0)), np.empty(64, np.int64)
    for k in range(len(places)):
        at = _nearest(tree, places[k], places[k], no_planes, stack)
        distances[k] = _distance(tree.points[at], places[k]) if at >= 0 else np.nan if len(tree.points) else np.inf
    return distances


@kernel
def choose_points(places: Array, radius: float, rate: float, centres: Array, tree: PointTree, wanted: int) -> None:
    """For the robot's `places` (stages, n, d), write the first `wanted` choices into `centres` (stages, choices n, d)."""
    stages, n, d = places.shape
    planes, target, stack = np.empty((wanted, d + 1)), np.empty(d), np.empty(64, np.int64)
    chosen = np.empty(wanted, np.int64)
    for j in range(n):
        reach = 0.0  # how much further the robot can move before the later choices are made afresh
        for k in range(stages):
            here, before = places[k, j], places[max(k - 1, 0), j]
            for i in range(d):
                target[i] = before[i] + (here[i] - before[i]) / rate
            reach -= _distance(here, before)
            afresh = wanted if not reach > 0.0 else CHECKING
            for slot in range(afresh):
                at = -1
                if not slot or chosen[slot - 1] >= 0:
                    at = _nearest(tree, here if slot == 1 else target, here, planes[:slot], stack)
                chosen[slot] = at
                distance = _distance(tree.points[at], here) if at >= 0 else np.inf
                for i in range(d):
                    planes[slot, i] = tree.points[at, i] - here[i] if at >= 0 else 0.0
                planes[slot, d] = EXACT * distance**2
                if slot % 2:
                    planes[slot - 1, d] *= WIDE
                    planes[slot, d] *= WIDE
                if slot == 0 or slot == CHECKING:  # With nothing else in sight, the first choice sets the reach.
                    reach = REUSE * (distance - radius) if afresh > CHECKING and at >= 0 else reach
            for slot in range(centres.shape[1] // n):
                at = chosen[slot] if slot < wanted else -1
                repeated = slot >= CHECKING and (at == chosen[0] or at == chosen[1])
                for i in range(d):
                    nowhere = here[i] + NOWHERE * radius
                    centres[k, slot * n + j, i] = nowhere if at < 0 or repeated else tree.points[at, i]
