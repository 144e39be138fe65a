"""The study can tell: on made-up runs, it finds the setting behind a claim, and flags one that a control passes."""

import json

import numpy as np
import pandas as pd
import pytest

from sack.audit.claims.spec import Claim, load_claims
from sack.audit.claims.verdicts import UNTESTED, judge, judge_all, with_controls
from sack.audit.sensitivity.influence import deciding_settings
from sack.audit.sensitivity.robustness import robot_rows, robustness_rows
from sack.audit.sensitivity.verdicts import point_rows
from sack.config.resolved import load_config
from sack.experiments.studies.sensitivity.points import values_at

CLAIMS = {claim.id: claim for claim in load_claims(load_config().claims_file)}


def made_up_claim(runs="arm_shapes/sack", **keywords):
    part = {"name": "error", "measure": "median", "runs": [runs], "at_most": 0.1}
    return Claim(id="X", statement="", criterion="", paper="", parts=[part], **keywords)


@pytest.fixture(scope="module")
def sample(full_config):
    return [values_at(full_config, "arm", point) for point in range(64)]


def study(config, sample, holds, reference="reproduced"):
    """The made-up claim's row of robustness.csv, where the runs' error is small at the points at which it `holds`."""
    runs = pd.DataFrame(
        {"point": point, "settings": json.dumps(values), "platform": "arm", "seed": 2000 + point}
        | {"experiment": "arm_shapes", "case": "petal", "group": "petal", "controller": "sack"}
        | {"rmse": 0.01 if holds(values) else 1.0, "diverged": False, "completed": True}
        for point, values in enumerate(sample)
    )
    verdicts = pd.DataFrame(point_rows(config, runs, [made_up_claim()])).replace("", None)
    readings = {"reference": pd.DataFrame({"id": ["X"], "verdict": [reference], "control_passes": ["False"]})}
    return robustness_rows(config, [made_up_claim()], readings, verdicts)[0], verdicts


@pytest.mark.parametrize(
    ("holds", "label", "share"),
    [
        (lambda values: values["noise"] < 1, "sensor noise", 0.5),
        (lambda values: values["speed"] < 2**0.5, "speed", 0.75),
        (lambda values: values["rate_weights"] == "reference", "weights on rates", 0.5),
    ],
)
def test_a_claim_that_depends_on_one_setting_is_traced_to_it(full_config, sample, holds, label, share):
    row, _ = study(full_config, sample, holds)
    assert (row["decided_by"], row["share"]) == (label, share)
    assert row["low"] < share < row["high"]
    point = int(row["flip_command"].removeprefix("./reproduce results/sensitivity/point/arm_").removesuffix(".csv"))
    assert not holds(sample[point])
    assert (row["literal"], row["closest"]) == ("not run", "not run")


def test_the_split_says_where_the_verdict_flips(full_config, sample):
    row, _ = study(full_config, sample, lambda values: values["noise"] < 1)
    assert row["flips"] == "sensor noise up to 0.1: holds at 32 of 32, and above at 0 of 32"


def test_a_claim_that_always_holds_has_no_cause_and_no_flip(full_config, sample):
    row, verdicts = study(full_config, sample, lambda values: True)
    assert (row["share"], row["decided_by"], row["flip_command"]) == (1, "", "")
    assert robot_rows(verdicts)[0]["points_with_all"] == 64


def test_verdicts_that_are_chance_seldom_name_a_setting(sample):
    settings, rng = dict(pd.DataFrame(sample).items()), np.random.default_rng(0)
    named = [bool(deciding_settings(settings, pd.Series(rng.random(64) < 0.4))) for _ in range(100)]
    assert sum(named) <= 10  # 5 are expected.


def test_a_claim_that_a_control_passes_is_flagged(ideal):
    claim = made_up_claim("arm_corridor/sack", controls=["nk", "nk_conformal"])
    assert with_controls(ideal, judge(ideal, claim)).row()["control_passes"] is False
    ideal.change("arm_corridor", "controller == 'nk_conformal'", rmse=0.05)
    flagged = with_controls(ideal, judge(ideal, claim))
    assert flagged.row()["control_passes"] is True and UNTESTED in flagged.remarks
    assert flagged.control_text == "NK: not reproduced, on 5 seeds; NK with conformal barrier: reproduced, on 5 seeds"


def test_every_claim_about_sack_on_a_robot_has_a_control_that_runs(ideal):
    for verdict in judge_all(ideal):
        about_sack = any(runs.split("/")[1] == "sack" for part in verdict.claim.parts for runs in part.runs)
        assert bool(verdict.controls) == (about_sack and not verdict.claim.timing), verdict.claim.id
        assert len(verdict.controls) == len(verdict.claim.controls)


@pytest.mark.parametrize("claim", ["C01", "C04", "C14", "C16", "C18", "C20"])
def test_safety_rests_on_sixty_seeds_and_the_last_can_break_it(ideal, claim):
    assert "0 of 60 runs unsafe" in judge(ideal, CLAIMS[claim]).row()["measured"]
    further = CLAIMS[claim].parts[0].runs[0].split("/")[0] + "_seeds"
    ideal.change(further, "seed == 59", unsafe_steps=1)
    assert judge(ideal, CLAIMS[claim]).verdict != "reproduced"
    ideal.tables[further] = ideal.tables[further].query("seed < 59")
    assert "59, where the claim needs 60" in judge(ideal, CLAIMS[claim]).remarks[0]


def test_a_claim_that_the_closest_reading_aimed_at_counts_for_nothing(full_config):
    table = pd.DataFrame({"id": ["C09", "C13"], "verdict": "reproduced"})
    rows = robustness_rows(full_config, [CLAIMS["C09"], CLAIMS["C13"]], {"closest": table}, None)
    assert [row["closest"] for row in rows] == ["fitted", "reproduced"]


def test_failures_are_told_apart_and_counted_over_all_points_but_judged_over_the_fair_ones(full_config, sample):
    fine = {"rmse": 0.01, "diverged": False, "completed": True, "unsafe_steps": 0}
    poor, lost = fine | {"rmse": 1.0}, fine | {"completed": False}
    fates = [
        (fine, fine),
        (poor, fine),
        (lost, fine),
        (lost | {"unsafe_steps": 2}, fine),
        (lost | {"diverged": True}, poor),
    ]
    runs = pd.DataFrame(
        {"point": point, "settings": json.dumps(sample[point]), "platform": "arm", "seed": point, "controller": who}
        | {"experiment": "arm_shapes", "case": "petal", "group": "petal"}
        | fate
        for point, pair in enumerate(fates)
        for who, fate in zip(("sack", "oracle"), pair, strict=True)
    )
    claims = [made_up_claim(starred=True)]
    verdicts = pd.DataFrame(point_rows(full_config, runs, claims)).replace("", None)
    assert verdicts["failure"].fillna("").tolist() == ["", "inaccurate", "stalled", "unsafe", "diverged"]
    (row,) = robustness_rows(full_config, claims, {}, verdicts)
    assert (row["share"], row["fair_points"], row["fair_share"]) == (1 / 5, 4, 1 / 4)
    assert [row[kind] for kind in ("inaccurate", "stalled", "unsafe", "diverged")] == [1] * 4


def test_exploration_has_a_share_over_dosed_points_and_a_pass_is_marked_where_sack_is_inaccurate(full_config):
    doses, passes, accurate = [0.01, 0.2, 0.5, 3.0], [False, False, True, True], [True, True, True, False]
    sample = pd.concat(
        pd.DataFrame(
            {"id": name, "point": range(4), "robot": "arm", "measured": "", "dose": doses, "benefit": 1.0}
        ).assign(verdict=np.where(holds, "reproduced", "not reproduced"))
        for name, holds in (("C13", passes), ("C11", accurate))
    )
    (row,) = robustness_rows(full_config, [CLAIMS["C13"]], {}, sample.reset_index(drop=True))
    assert (row["share"], row["dosed_points"], row["dosed_share"], row["marked_passes"]) == (0.5, 3, 2 / 3, 1)
