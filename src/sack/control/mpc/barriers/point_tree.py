"""Choosing, for each stage of a plan, the few of many points that hem it in.

The approach row of a point c is alpha |q - c|^2 less a constant, where q is the place that the robot would reach in
1 / alpha steps. So the point nearest to q has the tightest approach row of all, and the one nearest to the robot has
the tightest boundary row. Those two are enough to check a plan against every point.

To make a plan, more are chosen, in pairs. A chosen point *hides* those behind a plane through it, since its row keeps
the robot from them too, and each choice is the nearest point that is not hidden. The second of a pair is hidden from q
by no more than that, so a plan that presses on a wall rests between two neighbours in it. The first pair is near q,
and the second near the robot. From that one on, a pair hides a little more, so that the next lies in another direction.
"""

from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices
from sack.kernels import in_place, kernel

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
    """The point nearest to `target` that no plane hides, or -1. [n, level] hides c if n' (c - here) >= level."""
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
def choose_points(places: Array, radius: float, rate: float, centres: Array, tree: PointTree, checking: bool) -> None:
    """For the robot's `places` (stages, n, d), write the chosen points into `centres` (stages, choices n, d)."""
    stages, n, d = places.shape
    slots, target, stack = centres.shape[1] // n, np.empty(d), np.empty(64, np.int64)
    planes, chosen = np.empty((slots, d + 1)), np.empty(slots, np.int64)
    for j in range(n):
        chosen[:], reach = -1, 0.0  # The later pairs stand until the robot has moved by `reach`.
        for k in range(stages):
            here, before = places[k, j], places[max(k - 1, 0), j]
            for i in range(d):
                target[i] = before[i] + (here[i] - before[i]) / rate
            reach -= _distance(here, before)
            if checking:
                chosen[0] = _nearest(tree, target, here, planes[:0], stack)
                chosen[1] = _nearest(tree, here, here, planes[:0], stack)
            elif reach > 0.0:
                _choose_pairs(tree, target, here, planes, stack, chosen[:2])
            else:
                _choose_pairs(tree, target, here, planes, stack, chosen)
                at = chosen[2] if chosen[2] >= 0 else chosen[0]
                reach = REUSE * (_distance(tree.points[at], here) - radius) if at >= 0 else 0.0
            for slot in range(slots):
                at = chosen[slot]
                absent = at < 0 or (slot > 0 and at == chosen[0]) or (slot > 1 and at == chosen[1])
                for i in range(d):
                    centres[k, slot * n + j, i] = here[i] + NOWHERE * radius if absent else tree.points[at, i]


@in_place
def _choose_pairs(tree: PointTree, target: Array, here: Array, planes: Array, stack: Indices, chosen: Indices) -> None:
    chosen[:] = -1
    for first in range(0, len(chosen), 2):
        centre = here if first == 2 else target
        chosen[first] = _nearest(tree, centre, here, planes[:first], stack)
        if chosen[first] < 0:
            return
        _write_plane(tree.points[chosen[first]], centre, here, EXACT, planes[first])
        chosen[first + 1] = _nearest(tree, centre, here, planes[: first + 1], stack)
        for slot in (first, first + 1):
            point = tree.points[chosen[slot if chosen[slot] >= 0 else first]]
            _write_plane(point, here, here, WIDE if first else EXACT, planes[slot])


@in_place
def _write_plane(point: Array, facing: Array, here: Array, share: float, plane: Array) -> None:
    """The plane that stands square to the line from `facing` to the point, at this share of the way."""
    level = 0.0
    for i in range(len(point)):
        plane[i] = point[i] - facing[i]
        level += plane[i] * (share * plane[i] + (facing[i] - here[i]))
    plane[len(point)] = level
