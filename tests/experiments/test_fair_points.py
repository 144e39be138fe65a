"""The study can tell, on real runs of a small robot: a puck that the user's own config describes."""

import math
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml

from sack.audit.claims.spec import Claim
from sack.audit.sensitivity.robustness import outcomes, robustness_rows
from sack.audit.sensitivity.verdicts import point_rows
from sack.config.resolved import load_config
from sack.config.resources import config_folder
from sack.experiments.records import read_metrics, write_rows
from sack.experiments.runs import run_case
from sack.experiments.studies.breaking_points import hardest_level
from sack.experiments.studies.sensitivity.points import fastest
from sack.experiments.studies.sensitivity.trial import Trials, run_point
from sack.model.koopman import KoopmanModel
from sack.pipeline.stages import further_points, simulate

DT = 0.05
MODEL = KoopmanModel.from_linear(np.kron([[1, DT], [0, 1]], np.eye(2)), np.kron([[DT**2 / 2], [DT]], np.eye(2)), DT)
PLANT = f"""
import casadi
from sack.plants import Plant

class Puck(Plant):
    nx, nu, dt, position_states = 4, 2, {DT}, (0, 1)
    input_bounds = ([-5, -5], [5, 5])
    keywords, push = ("push",), 0.0

    def dynamics(self, x, u):
        return [x[2], x[3], u[0], u[1] + self.push]
"""
COURSE = {"paths": [{"points": [[-1, 0], [1, 0]]}], "duration": 6, "ease": 1, "half_width": 0.3}
PUCK = {
    "plant": {"name": "puck.py:Puck", "dt": DT},
    "mpc": {"horizon": 15, "state_weights": [100, 100, 1, 1], "input_weights": 0.1},
    "paper": {"outlier_gate": False, "exploration_weight": 0.0},
    "faults": {"noise": 1e-4},
    "divergence": 1000,
    "courses": {"line": COURSE},
}
CASES = {"calm": {}, "breeze": {"plant.push": 0.1}, "gale": {"plant.push": 6}}  # No input can hold the last.
SLIDE = {
    "platforms": {"puck": PUCK},
    "platform": "puck",
    "controllers": ["sack"],
    "set": {"course": "line"},
    "cases": CASES,
}
STUDY = {
    "points": 2,
    "fair_points": 3,
    "most_points": 5,
    "robots": {
        "puck": {"runs": {"slide": {"controllers": ["sack", "oracle"], "until_unsafe": ["oracle"]}}, "tuning": {}}
    },
    "settings": {"horizon": {"label": "horizon", "low": 0.9, "high": 1.1}},
}


def claim(case, **part):
    part = {"name": case, "measure": "unsafe_runs", "runs": [f"slide/sack/{case}"], "at_most": 0} | part
    return {"id": case, "statement": "", "criterion": "", "paper": "", "starred": True, "parts": [part]}


CLAIMS = [claim("calm"), claim("gale")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = shutil.copytree(config_folder(), tmp_path_factory.mktemp("fair") / "config")
    (folder / "experiments" / "puck.py").write_text(PLANT)
    (folder / "experiments" / "slide.yaml").write_text(yaml.safe_dump(SLIDE, sort_keys=False))
    (folder / "claims.yaml").write_text(yaml.safe_dump({"format": 1, "claims": CLAIMS}))
    study = yaml.safe_load((folder / "sensitivity.yaml").read_text()) | STUDY
    (folder / "sensitivity.yaml").write_text(yaml.safe_dump(study))
    MODEL.save(configure(folder).lifted_model_file("puck"))
    return folder


def configure(folder, *overrides):
    return load_config(folder, overrides=[f"results={folder}/results", *overrides])


def test_a_task_that_no_controller_can_do_is_not_counted_against_sack(folder):
    config, claims, first, more = (
        configure(folder),
        [Claim(**each) for each in CLAIMS],
        folder / "first.csv",
        folder / "more.csv",
    )
    write_rows(first, [row for point in range(2) for row in run_point(config, "puck", point)])
    further_points.run(config, "puck", "2", "4", [first], config.claims_file, more)
    sample = pd.DataFrame(point_rows(config, pd.concat(map(read_metrics, (first, more))), claims))
    calm, gale = robustness_rows(config, claims, {}, sample)
    assert (calm["points"], calm["fair_points"], calm["fair_share"]) == (3, 3, 1)  # It stopped at three fair points.
    assert (gale["points"], gale["share"], gale["unsafe"], gale["fair_points"]) == (5, 0, 5, 0)
    assert math.isnan(gale["fair_share"]) and list(outcomes(sample).index) == ["calm"]


@pytest.mark.parametrize(("weight", "least", "most"), [(0.0, 0, 0), (10.0, 0.01, math.inf)])
def test_a_term_that_does_nothing_has_a_dose_of_zero(folder, weight, least, most):
    config = configure(folder, f"platforms.puck.paper.exploration_weight={weight}")
    pair = (
        config.sensitivity.robots["puck"]
        .runs["slide"]
        .model_copy(update={"controllers": ["sack", "sack_n"], "cases": ["calm"]})
    )
    exploring, passive = Trials(config, "puck", {}).run({"slide": pair}, {}, seed=0)
    assert least <= exploring["dose"] <= most and math.isnan(passive["dose"])


def test_a_run_stops_soon_after_its_first_unsafe_step_and_is_the_same_until_then(folder):
    def both(case):
        return (
            run_case(configure(folder), "slide", case, "sack", 0, MODEL, until_unsafe=stop) for stop in (False, True)
        )

    whole, stopped = both("gale")
    steps = stopped.metrics["steps"]
    assert stopped.metrics["stopped"] and stopped.metrics["unsafe_steps"] and math.isnan(stopped.metrics["rmse"])
    assert steps < whole.metrics["steps"] and np.array_equal(stopped.trace.states, whole.trace.states[:steps])
    assert len({str(run.metrics) for run in both("calm")}) == 1


def test_further_seeds_stop_early_only_once_a_run_has_been_lost(folder):
    config = configure(folder, "experiments.slide.safety_only=true", "seeds=2")
    simulate.run(config, "slide/sack", [config.lifted_model_file("puck")], folder / "runs.npz", folder / "rows.csv")
    assert read_metrics(folder / "rows.csv")["stopped"].tolist() == [False] * 5 + [True]


def test_the_breaking_point_is_the_hardest_safe_level(folder):
    config = configure(folder, "seeds=2")
    row = hardest_level(config, config.job("slide/sack"), "sack", MODEL)
    assert (row["level"], row["task"], row["unfinished"]) == (1, "push 0.1; half_width 0.3", 0)


def test_no_speed_is_drawn_that_the_turtlebot_does_not_have():
    config = load_config()
    assert 0.95 * 0.176 < 0.11 * fastest(config, "turtlebot") <= 0.176
    assert fastest(config, "arm") == config.sensitivity.settings["speed"].high
