"""Made-up results, in which the tests know every answer."""

import shutil

import numpy as np
import pandas as pd
import pytest

from sack.audit.claims import sources
from sack.audit.claims.verdicts import write_claims
from sack.config.resolved import load_config
from sack.experiments import metrics
from sack.experiments.records import Run, Scene, Trace, write_rows, write_runs
from sack.experiments.results import Results
from sack.experiments.sources import ROBUSTNESS_SOURCES, study_file
from sack.pipeline.stages import robustness
from sack.pipeline.stages.metrics import run as gather_metrics

STEPS = 60
BUILT = {}  # The ideal metrics of each experiment, made once.
HOSTILE = "=<script>alert(1)</script> $\\bad$ a_b|c & 5%"


def conditions(config, experiment, case, controller, seed):
    settings = case.settings_for(seed)
    return {
        "experiment": experiment,
        "case": case.name,
        "controller": controller,
        "seed": seed,
        "platform": case.platform,
        "group": case.group,
        **{key: settings.plant.keywords.get(key, np.nan) for key in ("mass_shift", "wheel")},
        "noise": settings.faults.noise,
        "beta": settings.paper.get("exploration_weight", np.nan),
        "input_weight": float(np.mean(settings.mpc.input_weights)),
        "input_cost": settings.paper.get("input_cost", "mean"),
        "dt": 0.02,
    }


def theory_tables():
    seeds = pd.DataFrame({"seed": range(5), "assumptions_met": True})
    expansion = seeds.merge(pd.DataFrame({"beta": [0.01, 0.1, 1.0]}), how="cross")
    return {
        "theorem1": seeds.assign(error=0.5, bound=1.0),
        "theorem2": seeds.assign(lambda_min=2.0, bound=1.0),
        "theorem3": seeds.assign(controller="certified", feasible=True, barrier=0.1),
        "theorem5": expansion.assign(remainder=3 * expansion["beta"] ** 2, information_gain=0.1),
        "margins": seeds.assign(full_rank=True, ratio=100.0),
    }


def timing_table():
    times = {"sack": 0.2, "sack_n": 0.15, "nk": 0.1, "nak": 0.3, "ack": 0.3, "gmpc": 2000.0}
    table = pd.DataFrame({"experiment": "arm_corridor", "controller": list(times), "median_ms": list(times.values())})
    shares = {"p1_ms": 0.8, "p25_ms": 0.9, "p75_ms": 1.1, "p99_ms": 2.0}
    return table.assign(**{name: share * table["median_ms"] for name, share in shares.items()}, dt=0.01)


def replay_table(logs):
    errors = {"unicycle": 0.01, "nk": 0.05, "sack": 0.02, "sack_plus": 0.004}
    return pd.DataFrame(
        {"source": source, "log": log, "use": "", "credit": "", "controller": name, "steps_ahead": steps}
        | {"look_ahead": steps / 10, "position_error": error * steps / 10, "coverage": 0.98, "diverged": False}
        for source, log in logs
        for name, error in errors.items()
        for steps in (1, 10)
    )


class Ideal(Results):
    """Metrics, held in memory, under which every claim and every goal of SACK+ holds."""

    def __init__(self, config):
        super().__init__(config)
        self.tables = theory_tables() | {"timing": timing_table(), "replay": replay_table([("simulated", "ring")])}

    def metrics(self, experiment):
        if experiment not in BUILT:
            BUILT[experiment] = pd.DataFrame(
                conditions(self.config, experiment, case, name, seed) | self._outcome(case, name)
                for case in self.config.cases(experiment)
                for name in self.config.controllers_of(experiment)
                for seed in self.config.seeds_of(experiment, name)
            )
        return self.tables.get(experiment, BUILT[experiment]).copy()

    @staticmethod
    def _outcome(case, name):
        rmse = {"sack": 0.01, "sack_plus": 0.003, "oracle": 0.001}.get(name, 4.0)
        safe = name in ("sack", "sack_plus", "oracle") or (name, case.platform) == ("gmpc", "arm")
        return {
            "rmse": rmse * (1.5 if case.name == "open" else 1),
            "unsafe_steps": 0 if safe else 9,
            "settling_time": 0.05 if name == "sack" else 1.0,
            "margin_early_peak": 1.0,
            "margin_late_median": 0.1,
            "safe_windows": 1.0,
            "coverage_steps": 1000,
            "covered_steps": 980,
            "steps": 1040,
            "diverged": False,
            "completed": True,
        }

    def change(self, table, where=None, **values):
        """Set columns in the rows that a query selects."""
        rows = self.tables[table] if table in self.tables else self.metrics(table)
        for column, value in values.items():
            rows.loc[rows.eval(where) if where else rows.index, column] = value
        self.tables[table] = rows

    def long_metrics(self, experiment):
        return self.metrics(experiment)

    def has(self, experiment):
        return experiment in self.tables

    def timing(self):
        return self.tables["timing"]

    def replay(self):
        return self.tables["replay"]

    def theory(self, table):
        return self.tables[table]


@pytest.fixture(scope="session")
def full_config():
    return load_config()


@pytest.fixture
def ideal(full_config):
    return Ideal(full_config)


def made_up_run(row, stride):
    """A straight course with an obstacle. SACK keeps 0.02 m to one side, NK 0.3 m to the other, and NAK diverges."""
    name, spatial, agents = row["controller"], row["platform"] in ("arm", "fr3"), 1 + (row["experiment"] == "quad_pair")
    count, across = (STEPS // 2 if name == "nak" else STEPS), np.eye(2 + spatial)[-1]
    paths = [np.outer(np.linspace(0, 8, STEPS), np.eye(2 + spatial)[-2]) + across * agent for agent in range(agents)]
    corridor = paths[0][::20, :2] if row["platform"] == "fr3" else paths[0][[0, 30, -1]] if spatial else None
    obstacles = np.zeros((0, 2)) if row["platform"] == "fr3" else paths[0][[30]] - 0.3 * across
    scene = Scene(paths, obstacles, np.full(len(obstacles), 0.25), 0.1, corridor, 0.2 if spatial else None, 0.5)
    time, traces = np.arange(count) * row["dt"], []
    for path in paths:
        positions = path[:count] + across * (-0.3 if name == "nk" else 0.02)
        footprint = positions[:, None, :2] + 0.05 * np.array([[1, 0], [0, 1], [-1, 0]]) if len(obstacles) == 0 else None
        clearance = metrics.clearance(scene, positions[:, None] if footprint is None else footprint)
        error, zeros = np.exp(-20 * time) + 0.01, np.zeros(count)
        signals = (error, 0.1 * error + 1e-3, 0.1 * error, zeros, np.full(count, "ok"), footprint)
        traces.append(Trace(time, positions, positions, path[:count], zeros[:, None], clearance, *signals))
    if agents > 1:
        for trace in traces:
            np.minimum(trace.clearance, 1 - scene.separation, out=trace.clearance)
    diverged = name == "nak"
    for measure in (metrics.tracking, metrics.safety, metrics.prediction):
        row = row | measure(traces, diverged)
    row |= metrics.margins(traces, 10) | metrics.excitation([(np.ones(3), 0.5)], 5)
    row |= metrics.effort(traces, -np.ones(1), np.ones(1))
    row |= {"diverged": diverged, "steps": count, "failures": 0}
    return Run(row, scene, [trace.thinned(stride) for trace in traces], stride)


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """A quick config whose result files all exist. Copy it before changing any."""
    folder = tmp_path_factory.mktemp("stored")
    overrides = {"results": str(folder), "figures": str(folder / "figures"), "controllers.nk.label": HOSTILE}
    config = load_config(quick=True, overrides=overrides)
    for job in config.jobs():
        runs = [
            made_up_run(conditions(config, job.experiment, case, name, seed), config.experiment(job.experiment).stride)
            for case in config.cases(job.experiment)
            for name in job.controllers
            for seed in config.seeds_of(job.experiment, name)
        ]
        write_runs(config.run_file(job), runs)
        write_rows(config.rows_file(job), [run.metrics for run in runs])
    tables = {f"theory/{name}": table for name, table in theory_tables().items()}
    tables |= {"timing": timing_table(), "replay": replay_table([("simulated", "ring"), ("user", HOSTILE)])}
    for name, table in tables.items():
        write_rows(folder / f"{name}.csv", table.to_dict("records"))
    for name in ("stress", "ablation"):
        gather_metrics(config, list(map(config.rows_file, config.jobs(name))), folder / "metrics" / f"{name}.csv")
    write_claims(config, sources(config).paths(config), folder / "claims.csv")
    verdicts = [path for name in ROBUSTNESS_SOURCES.values() if (path := study_file(config, name))]
    robustness.run(config, verdicts, config.claims_file, folder / "robustness.csv", folder / "robustness_by_robot.csv")
    return config


@pytest.fixture
def copied(stored, tmp_path):
    shutil.copytree(stored.results, tmp_path / "results")
    return stored.model_copy(update={"results": tmp_path / "results", "figures": tmp_path / "results" / "figures"})
