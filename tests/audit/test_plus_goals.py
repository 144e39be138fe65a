"""The table of SACK+'s goals follows its data."""

import pytest

from sack.figures.plus_goals import GAIN_ERROR, goals

PLUS = "controller == 'sack_plus'"
RATIO = "RMSE / SACK's"


def unmet(results):
    return {(goal.goal, goal.where) for goal in goals(results) if goal.met == "no"}


def test_ideal_results_meet_every_goal_that_was_run(ideal):
    found = goals(ideal)
    assert {goal.goal for goal in found if goal.met != "yes"} == {
        "Unsafe or diverged runs",
        "Look-ahead error / unicycle's",
    }
    assert {goal.met for goal in found} == {"yes", "not run"}
    beyond = next(goal for goal in found if goal.where == "one quadrotor")
    assert beyond.value == pytest.approx((0.003 - 0.001) / (0.01 - 0.001))


@pytest.mark.parametrize(
    ("experiment", "where", "values", "expected"),
    [
        ("arm_mass_sweep", " and mass_shift == 0.9", {"rmse": 0.006}, ("RMSE (m)", "arm sweep, worst shift")),
        ("fr3_corridor", " and case == 'nominal'", {"rmse": 0.0051}, (RATIO, "FR3, nominal")),
        ("fr3_corridor", " and case == 'nominal' and seed == 1", {"completed": False}, (RATIO, "FR3, nominal")),
        ("turtlebot_courses", " and case == 'open' and seed == 1", {"rmse": 0.2}, (RATIO, "TurtleBot, open")),
        ("quad_pair", "", {"rmse": 0.0056}, ("RMSE beyond the true-plant MPC's / SACK's", "two quadrotors")),
        ("fr3_corridor", "", {"covered_steps": 969}, ("Coverage", "FR3")),
        ("stress", " and case == 'fr3_noise_1e-2'", {"rmse": 5.1}, ("RMSE with noise / frozen model's", "FR3")),
        (
            "safety",
            " and case == 'fr3' and seed == 99",
            {"unsafe_steps": 1},
            ("Unsafe or diverged runs", "FR3, hardest case"),
        ),
    ],
)
def test_one_bad_result_fails_just_its_goal(ideal, experiment, where, values, expected):
    ideal.change(experiment, PLUS + where, **values)
    assert unmet(ideal) == {expected}


@pytest.mark.parametrize(
    ("log", "error", "met"), [(GAIN_ERROR[0], 0.006, False), ("other", 0.0109, True), ("other", 0.0111, False)]
)
def test_a_bag_with_a_gain_error_has_the_stricter_goal(ideal, log, error, met):
    ideal.change("replay", source="real", log=log)
    ideal.change("replay", PLUS, position_error=error)
    assert (not unmet(ideal)) == met
