"""Each claim follows its data, by the rules of docs/claims.md."""

import hashlib
import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from sack import SackError
from sack.audit.claims.spec import load_claims
from sack.audit.claims.verdicts import judge, judge_all
from sack.config.resolved import load_config
from sack.experiments.summaries import bootstrap, finite_mean, median, share_interval

CLAIMS = {claim.id: claim for claim in load_claims(load_config().claims_file)}
YES, PARTLY, NO = "reproduced", "partly", "not reproduced"
SACK, ONE = "controller == 'sack'", "controller == 'sack' and seed == 3"
BASELINES = "controller in ['nk', 'nak', 'ack']"
DIVERGED = {"diverged": True, "completed": False, "rmse": math.inf, "unsafe_steps": 1}

# The claim, the table to change, the rows, their new values, and the verdict that must follow.
CHANGES = [
    ("C01", "arm_obstacles", ONE, {"unsafe_steps": 1}, NO),
    ("C01", "arm_obstacles", ONE, {"completed": False}, NO),
    ("C01", "arm_obstacles", "controller == 'sack_plus'", DIVERGED, YES),
    ("C02", "arm_obstacles", SACK, {"settling_time": 20 * 0.01}, YES),
    ("C02", "arm_obstacles", SACK, {"settling_time": 0.3}, PARTLY),
    ("C02", "arm_obstacles", SACK, {"settling_time": 0.31}, NO),
    ("C02", "arm_obstacles", SACK, {"settling_time": math.nan}, NO),
    ("C02", "arm_obstacles", "seed < 2", {"settling_time": math.inf}, YES),
    ("C02", "arm_obstacles", "seed < 3", {"settling_time": math.inf}, NO),
    ("C03", "arm_obstacles", SACK, {"margin_late_median": 0.5}, YES),
    ("C03", "arm_obstacles", SACK, {"margin_late_median": 0.8}, PARTLY),
    ("C03", "arm_obstacles", SACK, {"margin_late_median": 0.81}, NO),
    ("C03", "arm_obstacles", SACK, DIVERGED, NO),
    ("C04", "arm_corridor", ONE, {"unsafe_steps": 1}, NO),
    ("C05", "arm_corridor", "controller == 'gmpc' and seed == 0", {"unsafe_steps": 1}, PARTLY),
    ("C05", "arm_corridor", "controller == 'nk' and seed < 2", {"unsafe_steps": 0}, YES),
    ("C05", "arm_corridor", "controller == 'nk' and seed < 3", {"unsafe_steps": 0}, PARTLY),
    ("C05", "arm_corridor", BASELINES, DIVERGED | {"unsafe_steps": 0}, YES),
    ("C06", "arm_corridor", SACK, {"settling_time": 0.21}, PARTLY),
    ("C06", "arm_corridor", SACK, {"settling_time": 0.81}, NO),
    ("C06", "arm_corridor", None, {"settling_time": math.inf}, NO),
    ("C07", "timing", "controller == 'gmpc'", {"median_ms": 599.0}, PARTLY),
    ("C07", "timing", "controller == 'gmpc'", {"median_ms": 0.2}, NO),
    ("C08", "timing", "controller == 'ack'", {"median_ms": 0.06}, PARTLY),
    ("C08", "timing", BASELINES, {"median_ms": 1.0}, NO),
    ("C09", "arm_shapes", "case == 'petal'", {"rmse": 1.25 * 0.0159}, YES),
    ("C09", "arm_shapes", "case == 'petal'", {"rmse": 0.02}, PARTLY),
    ("C09", "arm_shapes", SACK, {"rmse": 0.09}, PARTLY),
    ("C09", "arm_shapes", SACK, {"rmse": 0.1}, NO),
    ("C09", "arm_shapes", ONE + " and case == 'helix'", DIVERGED, NO),
    ("C10", "arm_shapes", "controller == 'ack' and case == 'helix'", {"rmse": 0.029}, PARTLY),
    ("C10", "arm_shapes", BASELINES, {"rmse": 0.012}, NO),
    ("C11", "arm_mass_sweep", "mass_shift == 0.9", {"rmse": 0.051}, NO),
    ("C11", "arm_mass_sweep", "mass_shift == 0.9 and group == 'helix'", {"rmse": 0.09}, NO),
    ("C11", "arm_mass_sweep", ONE + " and mass_shift == -0.9", DIVERGED, NO),
    ("C12", "arm_mass_sweep", None, {"rmse": 3.0}, PARTLY),
    ("C12", "arm_mass_sweep", None, {"rmse": 0.9}, NO),
    ("C12", "arm_mass_sweep", "mass_shift > -0.9", {"rmse": 0.1}, YES),
    ("C13", "arm_mass_sweep", "controller == 'sack_n'", {"rmse": 0.015}, PARTLY),
    ("C13", "arm_mass_sweep", "abs(mass_shift) >= 0.5", {"rmse": 0.01}, NO),
    ("C13", "arm_mass_sweep", None, DIVERGED, NO),
    ("C14", "quad_pair", ONE, {"unsafe_steps": 1}, NO),
    ("C15", "quad_pair", SACK, {"settling_time": 0.15}, PARTLY),
    ("C15", "quad_pair", SACK, {"settling_time": 0.16}, NO),
    ("C16", "quad_obstacles", ONE, DIVERGED, NO),
    ("C17", "quad_obstacles", "controller == 'gmpc'", {"unsafe_steps": 0}, PARTLY),
    ("C17", "quad_obstacles", None, {"unsafe_steps": 0}, NO),
    ("C18", "fr3_corridor", ONE + " and case == 'disturbed'", {"unsafe_steps": 1}, PARTLY),
    ("C18", "fr3_corridor", ONE, {"unsafe_steps": 1}, NO),
    ("C19", "fr3_corridor", "controller == 'nak' and case == 'nominal'", {"unsafe_steps": 0}, YES),
    ("C19", "fr3_corridor", "case == 'nominal'", {"unsafe_steps": 0}, PARTLY),
    ("C19", "fr3_corridor", None, {"unsafe_steps": 0}, NO),
    ("C20", "turtlebot_courses", ONE, {"rmse": 3.0}, PARTLY),  # It moves the mean, though not the median.
    ("C20", "turtlebot_courses", ONE, DIVERGED, NO),
    ("C20", "turtlebot_courses", SACK, {"rmse": 1.0, "unsafe_steps": 1}, NO),
    ("C21", "turtlebot_courses", "controller == 'nk'", {"unsafe_steps": 0}, PARTLY),
    ("C21", "turtlebot_courses", None, {"rmse": 0.1, "unsafe_steps": 0}, NO),
    ("C22", "turtlebot_courses", SACK, {"rmse": 0.1}, NO),
    ("C22", "turtlebot_courses", ONE + " and case == 'closed'", DIVERGED, YES),
    ("C23", "fr3_corridor", SACK, {"covered_steps": 969}, PARTLY),
    ("C23", "fr3_corridor", ONE, {"covered_steps": 940}, YES),
    ("C23", "turtlebot_courses", SACK, {"safe_windows": 0.74}, PARTLY),
    ("C24", "theorem1", "seed == 2", {"error": 1.001}, NO),
    ("C24", "theorem1", "seed == 2", {"error": math.nan}, NO),
    ("C24", "theorem1", "seed == 2", {"error": 9.0, "assumptions_met": False}, YES),
    ("C24", "theorem1", None, {"assumptions_met": False}, NO),
    ("C25", "theorem2", "seed == 2", {"lambda_min": 0.9}, NO),
    ("C25", "theorem2", None, {"bound": 0.0}, NO),
    ("C26", "theorem3", "seed == 2", {"barrier": -0.01}, PARTLY),
    ("C26", "theorem3", "seed == 2", {"barrier": -0.01, "feasible": False}, NO),
    ("C26", "theorem3", "seed == 2", {"barrier": -0.01, "controller": "untightened"}, YES),
    ("C27", "theorem5", "seed == 2", {"remainder": 1.0}, PARTLY),
    ("C27", "theorem5", "seed == 2", {"remainder": 1.0, "information_gain": -1.0}, NO),
    ("C28", "margins", None, {"ratio": 9.0}, PARTLY),
    ("C28", "margins", None, {"ratio": 1.0}, NO),
    ("C28", "margins", None, {"ratio": math.nan, "full_rank": False}, PARTLY),
]


@pytest.mark.parametrize(("claim", "table", "where", "values", "expected"), CHANGES)
def test_a_verdict_follows_its_data(ideal, claim, table, where, values, expected):
    ideal.change(table, where, **values)
    assert judge(ideal, CLAIMS[claim]).verdict == expected


def test_ideal_results_reproduce_all_28_and_each_can_fail(ideal):
    verdicts = judge_all(ideal)
    assert [(v.claim.id, v.verdict, v.supported) for v in verdicts] == [(f"C{n:02}", YES, True) for n in range(1, 29)]
    assert {claim for claim, *_, expected in CHANGES if expected != YES} == set(CLAIMS)


def test_the_criteria_are_the_ones_fixed_before_any_result():
    words = "\n".join(f"{c.id}{'*' * c.starred}|{c.statement}|{c.criterion}" for c in CLAIMS.values())
    assert hashlib.sha256(words.encode()).hexdigest()[:16] == "87787db02addb4a1"


def test_remarks_name_stand_ins_divergences_and_what_is_undefined(ideal):
    ideal.change("turtlebot_courses", ONE + " and case == 'open'", **DIVERGED)
    ideal.change("margins", ratio=math.nan)
    rows = {verdict.claim.id: verdict.row() for verdict in judge_all(ideal)}
    assert all("MuJoCo (FR3" in rows[claim]["remarks"] for claim in ("C18", "C19", "C23"))
    assert all("for hardware" in rows[claim]["remarks"] for claim in ("C20", "C21", "C22", "C23"))
    assert "1 of 60 runs diverged" in rows["C20"]["remarks"]
    assert "open RMSE: 0.015 m" in rows["C20"]["measured"]
    assert "undefined" in rows["C28"]["measured"]


def test_too_few_seeds_support_no_verdict(ideal):
    ideal.tables["arm_obstacles"] = ideal.metrics("arm_obstacles").query("seed < 4")
    verdict = judge(ideal, CLAIMS["C01"])
    assert not verdict.supported
    assert "4, where the claim needs 5" in verdict.remarks[0]


def test_missing_runs_are_refused(ideal):
    ideal.tables["arm_corridor"] = ideal.metrics("arm_corridor").query("controller != 'gmpc'")
    with pytest.raises(SackError, match="arm_corridor/gmpc"):
        judge(ideal, CLAIMS["C05"])


def test_a_part_needs_one_bound(tmp_path):
    claim = "{id: C1, statement: s, criterion: c, paper: p, parts: [{name: n, measure: median}]}"
    (tmp_path / "claims.yaml").write_text(f"format: 1\nclaims: [{claim}]")
    with pytest.raises(SackError, match="exactly one of"):
        load_claims(tmp_path / "claims.yaml")


def test_the_file_has_the_promised_columns_and_marks_a_quick_run(stored):
    table = pd.read_csv(stored.results / "claims.csv")
    assert list(table.columns[:5]) == ["id", "statement", "paper", "measured", "verdict"]
    assert len(table) == 28
    assert not table["supported"].any()
    assert table["remarks"].str.startswith("Quick run").all()


def test_intervals_agree_with_theory():
    for count in (0, 2, 5):
        assert share_interval(count, 5) == pytest.approx(tuple(binomtest(count, 5).proportion_ci()))
    sample = np.random.default_rng(1).normal(size=400)
    half = 1.96 * sample.std() / 20
    assert bootstrap(finite_mean, sample) == pytest.approx((sample.mean() - half, sample.mean() + half), abs=0.01)
    assert bootstrap(median, np.array([1, 2, 3, 4, math.inf])) == (1, math.inf)
    assert np.isnan(bootstrap(median, np.ones(1))).all()
