"""How a step's time grows with the horizon, the lifted size and the number of obstacles, up to ten times the usual."""

import argparse
import dataclasses
import itertools

import numpy as np

import sack
from benchmarks import report
from benchmarks.recording import EXPERIMENTS, NAMES, PRESETS, Recording, model_of, record, scenario_of
from benchmarks.report import Clock, Row
from sack.control.step import FAILURES
from sack.experiments.scenario import Scenario
from sack.model.encoder import Encoder
from sack.model.lifted.model import LiftedModel

FACTORS = (1, 2, 5, 10)
STEPS, FEW_STEPS = 60, 6


def under_way(robot: str, horizon: int | None = None, steps: int = STEPS) -> Scenario:
    """The robot's scenario, from shortly before its reference passes the first obstacle, or a quarter of the way."""
    scenario = scenario_of(robot, horizon)
    scene, reference = scenario.scene, scenario.references[0]
    passing = scenario.steps // 4
    if len(scene.radii):
        passing = int(np.linalg.norm(scene.paths[0] - scene.obstacles[0], axis=1).argmin())
    inside = np.linalg.norm(scene.paths[0][:passing, None, : scene.obstacles.shape[1]] - scene.obstacles, axis=2)
    clear = np.flatnonzero((inside > 1.2 * scene.radii).all(axis=1))
    start = max(int(clear[-1]) - steps // 2, 0)
    scenario.plants[0].reset(reference[start], np.random.default_rng(0))
    return dataclasses.replace(scenario, references=[reference[start:]], steps=steps)


def median(recording: Recording, clock: Clock) -> float:
    """Microseconds."""
    return 1e6 * float(np.median(list(recording.replay(clock))))


def by_horizon(options: argparse.Namespace) -> None:
    rows = []
    for preset, robot in itertools.product(PRESETS, options.robots):
        model, usual = model_of(robot, options.models), scenario_of(robot).settings.mpc.horizon
        row: Row = {"preset": PRESETS[preset], "robot": NAMES[robot], "usual": usual}
        for factor in FACTORS:
            recording = record(under_way(robot, factor * usual, FEW_STEPS), robot, preset, model, options.clock)
            row[f"times_{factor}_us"] = 1e6 * float(np.median(recording.seconds))
        solved = sum(status not in FAILURES for status in recording.statuses)
        rows.append(row | {"growth": row["times_10_us"] / row["times_1_us"], "solved": f"{solved} of {FEW_STEPS}"})
    headings = {"preset": "Method", "robot": "Robot", "usual": "Usual horizon"}
    headings |= {f"times_{factor}_us": f"x {factor}" for factor in FACTORS}
    report.publish(options, "scaling_horizon", rows, headings | {"growth": "x 10 over x 1", "solved": "Solved at x 10"})


def widened(model: sack.KoopmanModel, lifted_dim: int) -> sack.KoopmanModel:
    """The model with more features, which start out idle. The time depends on sizes, so none needs training."""
    (*sizes, n_in, n_out), old_values = model.require_lifted().encoder
    p, extra = model.lifted_dim, lifted_dim - model.lifted_dim
    head, last = np.split(old_values, [-(n_in + 1) * n_out])
    added = 1e-3 * np.random.default_rng(0).normal(size=extra * n_in)
    values = np.concatenate([head, last[:-n_out], added, last[-n_out:], np.zeros(extra)])
    encoder = Encoder(np.array([*sizes, n_in, n_out + extra]), values)
    operator = np.insert(np.insert(model.operator, [p] * extra, 0.0, axis=1), [p] * extra, 0.0, axis=0)
    return dataclasses.replace(model, lifted=LiftedModel(encoder, np.ascontiguousarray(operator)))


def by_lifted_size(options: argparse.Namespace) -> None:
    rows = []
    for robot in options.robots:
        model = model_of(robot, options.models)
        row: Row = {"robot": NAMES[robot], "usual": model.lifted_dim}
        for factor in FACTORS:
            recording = record(under_way(robot), robot, "sack", widened(model, factor * model.lifted_dim), float)
            row[f"times_{factor}_us"] = median(recording, options.clock)
        rows.append(row)
    headings = {"robot": "Robot", "usual": "Usual size"} | {f"times_{factor}_us": f"x {factor}" for factor in FACTORS}
    report.publish(options, "scaling_lifted", rows, headings)


def by_obstacles(options: argparse.Namespace) -> None:
    """Added obstacles are either near, each overlapping one of the usual ones, or far off the course."""
    rows = []
    for robot in options.robots:
        model, usual, rng = model_of(robot, options.models), scenario_of(robot).scene, np.random.default_rng(0)
        if not (count := len(usual.radii)):
            continue
        for place, offset in (("near", 0.0), ("out of reach", 1000.0)):
            recordings = {}
            for factor in (*FACTORS, 100) if offset else FACTORS:
                radii, centres = np.tile(usual.radii, factor), np.tile(usual.obstacles, (factor, 1))
                centres[count:] += radii[count:, None] * (offset + 0.1 * rng.normal(size=centres[count:].shape))
                scene = dataclasses.replace(usual, obstacles=centres, radii=radii)
                scenario = dataclasses.replace(under_way(robot), scene=scene)
                recordings[f"times_{factor}_us"] = record(scenario, robot, "sack", model, float)
            rounds = [[median(recording, options.clock) for recording in recordings.values()] for _ in range(3)]
            times = dict(zip(recordings, np.median(rounds, axis=0), strict=True))
            rows.append({"robot": NAMES[robot], "usual": count, "place": place} | times)
    headings = {"robot": "Robot", "usual": "Usual count", "place": "Added ones are"}
    headings |= {f"times_{factor}_us": f"x {factor}" for factor in (*FACTORS, 100)}
    report.publish(options, "scaling_obstacles", rows, headings)


def main() -> None:
    sweeps = {"horizon": by_horizon, "lifted": by_lifted_size, "obstacles": by_obstacles}
    parser = report.parser(__doc__)
    parser.add_argument("--only", choices=list(sweeps))
    parser.add_argument("--robots", nargs="+", choices=list(EXPERIMENTS), default=list(EXPERIMENTS))
    options = parser.parse_args()
    for name in [options.only] if options.only else sweeps:
        sweeps[name](options)


if __name__ == "__main__":
    main()
