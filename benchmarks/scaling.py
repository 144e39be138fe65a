"""How a step's time grows with the horizon, the lifted size and the number of obstacles, up to ten times the usual."""

import argparse
import dataclasses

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

FACTORS = (1, 2, 5, 10)
STEPS, FEW_STEPS = 60, 16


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
    """Beside HPIPM in acados, whose time is linear in the horizon."""
    rows = []
    for robot in options.robots:
        model, usual = model_of(robot, options.models), scenario_of(robot).settings.mpc.horizon
        for horizon in (factor * usual for factor in FACTORS):
            row: Row = {"robot": NAMES[robot], "horizon": horizon, "decisions": horizon * model.nu}
            plus, paper = (
                record(under_way(robot, horizon, FEW_STEPS), robot, preset, model, options.clock)
                for preset in ("sack_plus", "sack")
            )
            found = dict(problems(paper, set(range(1, FEW_STEPS, 2))))
            row |= {"plus_us": 1e6 * np.median(plus.seconds[3::2]), "sack_us": 1e6 * np.median(paper.seconds[3::2])}
            row["period_us"] = 1e6 * model.dt
            settings = [Setting(PARTIAL, block, 1e-6) for block in (3, 8)]
            trials = [try_setting(setting, [list(found.values())], options.clock, np.inf) for setting in settings]
            best = min(trials, key=lambda trial: trial["median_us"])
            row |= {"hpipm_us": best["median_us"], "agreed_percent": 100 * best["agreed"]}
            rows.append(row | {"ratio": row["hpipm_us"] / row["sack_us"]})
    headings = {"robot": "Robot", "horizon": "Horizon", "period_us": "Period", "plus_us": "SACK+", "sack_us": "SACK"}
    headings |= {"hpipm_us": "acados inside", "ratio": "acados / SACK", "agreed_percent": "Agrees (%)"}
    report.publish(options, "scaling_horizon", rows, headings)


def widened(model: sack.KoopmanModel, lifted_dim: int) -> sack.KoopmanModel:
    """The model with more features, which start out idle. The time depends on sizes, so none needs training."""
    p, extra, (*sizes, n_in, n_out) = model.lifted_dim, lifted_dim - model.lifted_dim, model.lifting.sizes
    head, last = np.split(model.lifting.values, [-(n_in + 1) * n_out])
    added = 1e-3 * np.random.default_rng(0).normal(size=extra * n_in)
    values = np.concatenate([head, last[:-n_out], added, last[-n_out:], np.zeros(extra)])
    encoder = Encoder(np.array([*sizes, n_in, n_out + extra]), values)
    operator = np.insert(np.insert(model.operator, [p] * extra, 0.0, axis=1), [p] * extra, 0.0, axis=0)
    lifting = model.lifting._replace(sizes=encoder.sizes, values=encoder.values)
    return dataclasses.replace(model, operator=np.ascontiguousarray(operator), lifting=lifting)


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
            for factor in (*FACTORS, 100):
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
