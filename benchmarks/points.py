"""The time of a step among many points, beside that of the same run with no barrier."""

from collections.abc import Callable

import numpy as np

import sack
from benchmarks import report
from sack.core.arrays import Array

DT, HORIZON, STEPS, ROUNDS = 0.02, 50, 150, 3
A, B = np.eye(4) + DT * np.eye(4, k=2), np.vstack([DT**2 / 2 * np.eye(2), DT * np.eye(2)])
GOAL, RADIUS = np.array([3.0, 0.3, 0, 0]), 0.05


def _field(count: int, rng: np.random.Generator) -> Array:
    return rng.uniform([0.5, -5], [20, 5], (count, 2))


def _beside_a_lane(count: int, rng: np.random.Generator) -> Array:
    points = _field(count, rng)
    return points + np.sign(points[:, 1:]) * [0, 0.8]


def _room(count: int, rng: np.random.Generator) -> Array:
    angles = np.linspace(0, 2 * np.pi, count)
    return rng.normal(4.0, 0.01, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])


def _wall(count: int, rng: np.random.Generator) -> Array:
    return np.column_stack([rng.normal(2.0, 0.01, count), np.linspace(-3, 3, count)])


SCENES: list[tuple[str, int, Callable[[int, np.random.Generator], Array]]] = [
    ("Scattered beside a free lane", 1000, _beside_a_lane),
    ("The walls of a room", 1000, _room),
    ("The walls of a room", 10_000, _room),
    ("Scattered across the way", 1000, _field),
    ("A wall that the plan presses on", 1000, _wall),
]


def step_times(barriers: list[sack.Points], clock: report.Clock) -> list[float]:
    model = sack.KoopmanModel.from_linear(A, B, DT)
    controller, x, seconds = sack.Controller(model, HORIZON, [100, 100, 1, 1], 0.01, (-5, 5), barriers), np.zeros(4), []
    for _ in range(STEPS):
        start = clock()
        step = controller.step(x, GOAL)
        seconds.append(clock() - start)
        x = A @ x + B @ step.input
    return seconds


def main() -> None:
    options, rows = report.parser(__doc__).parse_args(), []
    for name, count, scatter in SCENES:
        points = scatter(count, np.random.default_rng(0))
        scan = sack.Points(points, RADIUS)
        rounds = [[step_times(barriers, options.clock) for barriers in ([], [scan])] for _ in range(ROUNDS)]
        without, among = 1e6 * np.min(rounds, axis=0)
        start = options.clock()
        for _ in range(100):
            scan.move(points)
        rows.append(
            {"scene": name, "points": count, "move_us": 1e4 * (options.clock() - start)}
            | {"median_us": np.median(among), "p99_us": np.percentile(among, 99)}
            | {"ratio": np.median(among) / np.median(without)}
        )
    headings = {"scene": "The points are", "points": "Points", "median_us": "Median", "p99_us": "99th percentile"}
    report.publish(options, "points", rows, headings | {"ratio": "Median, over that with none", "move_us": "`move`"})


if __name__ == "__main__":
    main()
