"""How a step's time grows with the horizon, the lifted size and the number of obstacles, up to ten times the usual."""

import argparse
import dataclasses
import sys

import numpy as np

import sack
from benchmarks import report
from benchmarks.acados_solver import PARTIAL, Setting
from benchmarks.problem import problems
from benchmarks.recording import EXPERIMENTS, NAMES, Recording, model_of, record, scenario_of
from benchmarks.report import Clock, Row
from benchmarks.solvers import try_setting
from sack.experiments.scenario import Scenario
from sack.model.encoder import Encoder
from sack.model.lifted.model import LiftedModel

FACTORS = (1, 2, 5, 10)
STEPS, FEW_STEPS = 60, 6
HORIZONS = ((1, True), (2, True), (3, True), (5, False), (10, False))  # times the usual; whether barriers are in reach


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


def cleared(scenario: Scenario) -> Scenario:
    """With the same barriers, but metres away."""
    scene = scenario.scene
    scene = dataclasses.replace(scene, obstacles=scene.obstacles + 10.0, half_width=scene.half_width and 5.0)
    return dataclasses.replace(scenario, scene=scene)


def median(recording: Recording, clock: Clock) -> float:
    """Microseconds."""
    return 1e6 * float(np.median(list(recording.replay(clock))))


def by_horizon(options: argparse.Namespace) -> None:
    """Beside HPIPM in acados, whose time is linear in the horizon."""
    rows = []
    for robot in options.robots:
        model, usual = model_of(robot, options.models), scenario_of(robot).settings.mpc.horizon
        for factor, in_reach in HORIZONS:
            horizon = factor * usual
            row: Row = {
                "robot": NAMES[robot],
                "horizon": horizon,
                "barriers": "in reach" if in_reach else "out of reach",
            }
            scenarios = [under_way(robot, horizon, FEW_STEPS) for _ in range(2)]
            plus, paper = (
                record(each if in_reach else cleared(each), robot, preset, model, options.clock, solver_iterations=300)
                for each, preset in zip(scenarios, ("sack_plus", "sack"), strict=True)
            )
            row |= {"plus_us": 1e6 * np.median(plus.seconds[3::2]), "sack_us": 1e6 * np.median(paper.seconds[3::2])}
            row |= {"period_us": 1e6 * model.dt, "plus_status": plus.statuses[-1], "status": paper.statuses[-1]}
            if len(found := [problem for _, problem in problems(paper, set(range(1, FEW_STEPS, 2)))]) > 1:
                trials = [
                    try_setting(Setting(PARTIAL, block, 1e-6), [found], options.clock, np.inf) for block in (4, 8)
                ]
                best = min(trials, key=lambda trial: trial["median_us"])
                row |= {"hpipm_us": best["median_us"], "agreed_percent": 100 * best["agreed"]}
                row["ratio"] = best["median_us"] / row["sack_us"]
            rows.append(row)
            print(f"{robot}, horizon {horizon}: {row['sack_us']:,.0f} and {row['plus_us']:,.0f} us", file=sys.stderr)
    headings = {"robot": "Robot", "horizon": "Horizon", "barriers": "Barriers", "plus_us": "SACK+", "sack_us": "SACK"}
    headings |= {"hpipm_us": "acados inside", "ratio": "acados / SACK", "agreed_percent": "Agrees (%)"}
    statuses = {"plus_status": "SACK+ ends", "status": "SACK ends"}
    report.publish(options, "scaling_horizon", rows, headings | statuses)


def by_benefit(options: argparse.Namespace) -> None:
    """What a longer horizon buys SACK+, on the two robots whose horizons come nearest to the limit of condensing."""
    rows = []
    for robot in ("quadrotor", "turtlebot"):
        model, usual = model_of(robot, options.models), scenario_of(robot).settings.mpc.horizon
        row: Row = {"robot": NAMES[robot], "usual": usual}
        for factor in (1, 2, 3):
            scenario = scenario_of(robot, factor * usual, steps=500)
            measured = [x for x, _ in record(scenario, robot, "sack_plus", model, float).calls]
            errors = scenario.plants[0].positions(np.array(measured)) - scenario.scene.paths[0][: len(measured)]
            row[f"times_{factor}_mm"] = 1e3 * np.sqrt((errors**2).sum(axis=1).mean())
        rows.append(row)
    headings = {"robot": "Robot", "usual": "Usual horizon"} | {f"times_{k}_mm": f"x {k}" for k in (1, 2, 3)}
    report.publish(options, "scaling_benefit", rows, headings)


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
    sweeps = {"horizon": by_horizon, "benefit": by_benefit, "lifted": by_lifted_size, "obstacles": by_obstacles}
    parser = report.parser(__doc__)
    parser.add_argument("--only", choices=list(sweeps))
    parser.add_argument("--robots", nargs="+", choices=list(EXPERIMENTS), default=list(EXPERIMENTS))
    options = parser.parse_args()
    for name in [options.only] if options.only else sweeps:
        sweeps[name](options)


if __name__ == "__main__":
    main()
