"""The nearest point of a long polyline, without visiting every segment."""

from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array
from sack.kernels import in_place


class Polyline(NamedTuple):
    """Vertices, and a ball around each run of `run` segments."""

    vertices: Array
    balls: Array  # centre, then radius
    run: int

    @classmethod
    def through(cls, vertices: Array) -> "Polyline":
        run = max(1, int(np.sqrt(len(vertices) / 2)))
        runs = [vertices[start : start + run + 1] for start in range(0, len(vertices) - 1, run)]
        balls = [[*part.mean(axis=0), np.linalg.norm(part - part.mean(axis=0), axis=1).max()] for part in runs]
        return cls(vertices, np.array(balls), run)

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """For points (stages, n, d): the nearest points, and the unit directions there (zero at a vertex)."""
        feet, directions = np.zeros((2, *points.shape))
        nearest(*self, np.ascontiguousarray(points), feet, directions)
        return feet, directions


@in_place
def nearest(vertices: Array, balls: Array, run: int, points: Array, feet: Array, directions: Array) -> None:
    """See `Polyline.nearest`. Each search starts from the previous stage's segment, which rules out most balls."""
    stages, n, d = points.shape
    for j in range(n):
        best = 0
        for k in range(stages):
            point = points[k, j]
            least = _project(vertices, best, point)[0]
            reach = np.sqrt(least)
            for b in range(len(balls)):
                squared = 0.0
                for i in range(d):
                    squared += (point[i] - balls[b, i]) ** 2
                if squared < (reach + balls[b, d]) ** 2:
                    for segment in range(b * run, min((b + 1) * run, len(vertices) - 1)):
                        distance = _project(vertices, segment, point)[0]
                        if distance < least:
                            least, best = distance, segment
                    reach = np.sqrt(least)
            _, share, length = _project(vertices, best, point)
            for i in range(d):
                step = vertices[best + 1, i] - vertices[best, i]
                feet[k, j, i] = vertices[best, i] + share * step
                directions[k, j, i] = step / np.sqrt(length) if 0.0 < share < 1.0 else 0.0


@in_place
def _project(vertices: Array, segment: int, point: Array) -> tuple[float, float, float]:
    """The squared distance to a segment, the share of it at which that is reached, and its squared length."""
    along = length = squared = 0.0
    for i in range(len(point)):
        step, offset = vertices[segment + 1, i] - vertices[segment, i], point[i] - vertices[segment, i]
        along += step * offset
        length += step * step
        squared += offset * offset
    share = min(max(along / length, 0.0), 1.0) if length > 0.0 else 0.0
    return max(squared - share * (2.0 * along - share * length), 0.0), share, length
