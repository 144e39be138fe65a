"""The `theory` experiment in quick mode, and that its checks can fail."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sack.config.resolved import load_config
from sack.control.paper.adaptation import GradientLaw
from sack.experiments.studies.theory import TABLES, systems
from sack.experiments.studies.theory.closed_loop import closed_loop_trial
from sack.experiments.studies.theory.estimation import estimation_trial
from sack.experiments.studies.theory.study import write_tables
from sack.theory.bounds import LawConstants
from sack.theory.tube import Tube


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("theory")
    write_tables(load_config(quick=True), [path / f"{name}.csv" for name in TABLES])
    return path


@pytest.fixture(scope="module")
def tables(folder):
    return {name: pd.read_csv(folder / f"{name}.csv") for name in TABLES}


def test_theorem_1_holds_and_is_tight(tables):
    table = tables["theorem1"]
    assert table.assumptions_met.all() and (table.error <= table.bound).all()
    assert (table.error / table.bound)[(table.case == "tight") & (table.step >= 10)].max() > 0.95


def test_a_slower_law_breaks_theorem_1s_bound(monkeypatch):
    monkeypatch.setattr(LawConstants, "gradient_law", lambda law: GradientLaw(0.9 * law.step_size, 1.0, False))
    table = estimation_trial("tight", 77, 50)
    assert (table.error > table.bound).any()


def test_theorem_2_holds_where_the_task_alone_excites_nothing(tables):
    table = tables["theorem2"]
    assert table.assumptions_met.all() and (table.lambda_min_unexplored < table.bound).all()
    assert ((table.lambda_min >= table.sharp_bound) & (table.sharp_bound >= table.bound) & (table.bound > 0)).all()


def test_theorem_3_holds_where_the_untightened_control_is_unsafe(tables):
    table = tables["theorem3"].query("controller == 'certified'")
    assert table.assumptions_met.all() and (table.status == "ok").all()
    assert table[["barrier", "state_room", "candidate_room"]].min().min() >= 0
    assert (table.residual <= table.margin).all() and (table.error <= table.error_bound).all()
    assert (table.residual / table.margin).max() > 0.8
    assert (tables["theorem3"].query("controller == 'untightened'").groupby("system").barrier.min() < 0).all()


def test_the_shifted_plan_is_lost_without_the_stage_offsets():
    system = systems.projected(np.random.default_rng(77))
    tube = system.certificate.tube
    thin = replace(system.certificate, tube=Tube(tube.radius, tube.uniform, 0 * tube.offsets))
    assert closed_loop_trial(replace(system, certificate=thin), True, 77, 20).candidate_room.min() < 0


def test_theorem_4s_score_coverage_is_the_conformal_rank(tables):
    table = tables["theorem4"].set_index("case")
    assert table.score_coverage["exchangeable"] == pytest.approx(40 / 41, abs=0.008)
    assert table.barrier_rate_held["exchangeable"] >= table.coverage["exchangeable"] >= 0.975
    assert table.score_coverage["growing"] < 0.95


def test_theorem_5s_remainder_is_quadratic(tables):
    table = tables["theorem5"]
    assert np.polyfit(np.log(table.beta), np.log(table.remainder), 1)[0] == pytest.approx(2, abs=0.05)
    assert table.information_gain.to_numpy() == pytest.approx(table.predicted_gain.to_numpy(), rel=0.05)
    assert (table.information_gain > 0).all()


def test_each_counterexample_fails_as_printed_and_holds_corrected(tables):
    table = tables["counterexamples"]
    assert len(table) == 14 and (table.holds == (table.form == "corrected")).all()
