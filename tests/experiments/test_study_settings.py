"""What a point of the sensitivity study, and a reading of the paper, change in the config."""

import math
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sack import SackError
from sack.audit.claims import sources
from sack.config.resolved import load_config
from sack.config.resources import config_folder
from sack.config.sensitivity import Target
from sack.control.presets import PRESETS
from sack.experiments import metrics
from sack.experiments.options import resolve_options
from sack.experiments.records import Trace
from sack.experiments.scenario import build_scenario
from sack.experiments.studies.sensitivity import layout, trial
from sack.experiments.studies.sensitivity.closest import distance
from sack.experiments.studies.sensitivity.points import overlay_at, values_at
from sack.figures.registry import artifacts_of

CONFIG = load_config()
STUDY = CONFIG.sensitivity


def at(robot, **values):
    return CONFIG.changed(overlay_at(CONFIG, robot, values))


@pytest.mark.parametrize("robot", STUDY.robots)
def test_the_reference_values_give_the_reference(robot):
    values = {name: each.reference for name, each in STUDY.settings_of(robot).items() if each.reference is not None}
    changed = at(robot, **values)
    for experiment in STUDY.robots[robot].runs:
        ours, usual = (config.cases(experiment)[0].settings for config in (changed, CONFIG))
        assert ours.model_dump(exclude={"paper"}) == usual.model_dump(exclude={"paper"})
        assert PRESETS["sack"].options(ours.paper) == PRESETS["sack"].options(usual.paper)
    assert layout.model_file(CONFIG, changed, robot) == CONFIG.lifted_model_file(robot)


def test_the_sample_fills_each_range_evenly_and_every_point_has_a_model():
    sample = pd.DataFrame(values_at(CONFIG, "fr3", point) for point in range(64))
    assert sample["noise"].value_counts().to_dict() == {0: 16, 0.1: 16, 1: 16, 10: 16}
    assert np.histogram(np.log10(sample["weight_ratio"]), bins=4, range=(-3, 1))[0].tolist() == [16] * 4
    assert "obstacle_radius" not in sample
    changed = [CONFIG.changed(layout.model_overlay(CONFIG, "fr3", values)) for values in sample.to_dict("records")]
    assert {layout.model_file(CONFIG, each, "fr3") for each in changed} == set(layout.sample_models(CONFIG, "fr3"))


def test_each_setting_changes_what_it_says():
    values = {"noise": 10, "weight_ratio": 0.1, "cost_scale": 0.01, "rate_weights": "equal", "slack_weight": 77}
    config = at("arm", **values, horizon=2, time_step=2, speed=2, obstacle_radius=0.5, room=0.5)
    settings = config.case("arm_obstacles", "main").settings
    assert (settings.mpc.state_weights, settings.mpc.input_weights) == ([1e5] * 6, 10)
    assert settings.mpc.horizon * settings.plant.keywords["dt"] == pytest.approx(2 * 15 * 0.01)
    course = settings.courses["obstacles"]
    assert (settings.faults.noise, course.duration, course.half_width) == (1e-3, 10, pytest.approx(0.05, abs=1e-3))
    assert {(each.radius, each.depth) for each in course.obstacles} == {(0.075, 0.02)}
    for controller in ("sack", "sack_n", "nk", "nak"):
        options = resolve_options(settings, config.variant(controller), config.tuned_options("arm", controller))
        assert options["slack_weight"] == 77


def test_the_settings_of_exploration_reach_sack_and_the_half_life_only_where_beta_decays():
    config = at("arm", epsilon=0.01, half_life=5, sqp_iterations=3)
    sweep, corridor = (config.cases(name)[0].settings.paper for name in ("arm_mass_sweep", "arm_corridor"))
    assert (sweep["exploration_epsilon"], sweep["exploration_half_life"], sweep["sqp_iterations"]) == (0.01, 5, 3)
    assert "exploration_half_life" not in corridor


def test_the_room_of_a_corridor_is_what_the_reference_leaves_free():
    def least_clearance(config):
        built = build_scenario(config.case("fr3_corridor", "nominal").settings, 0)
        footprints = built.plants[0].footprints(built.references[0][: built.steps])
        return metrics.clearance(built.scene, footprints).min(), built.scene.ceiling - built.scene.floor

    np.testing.assert_allclose(least_clearance(at("fr3", room=0.3)), 0.3 * np.array(least_clearance(CONFIG)), rtol=0.01)


def test_a_method_takes_the_best_of_its_four_sets_on_a_seed_that_is_not_the_points(monkeypatch):
    config, calls = CONFIG.changed({"tuned": {"turtlebot": {"sack": {"window": 3, "step_size": 0.9}}}}), []

    def run_case(used, experiment, case, controller, seed, model, options, **_):
        calls.append((controller, seed, options.get("step_size")))
        row = {"rmse": abs(math.log(options.get("step_size", 1) / 2)), "controller": controller, "seed": seed}
        return type("Run", (), {"metrics": row | {"completed": True, "diverged": False, "unsafe_steps": 0}})

    monkeypatch.setattr(trial, "run_case", run_case)
    monkeypatch.setattr(trial, "load_model", lambda path: None)
    rows = trial.run_point(config, "turtlebot", 5)
    assert [step for who, seed, step in calls if who == "sack" and seed != 2005] == [0.9, 0.3, 0.3, 1.9]
    assert [step for who, seed, step in calls if who == "sack" and seed == 2005] == [1.9, 1.9]
    assert {row["seed"] for row in rows} == {2005}
    assert not any(who == "nk" and seed != 2005 for who, seed, _ in calls)


def test_the_distance_to_the_paper_is_in_decades_and_a_lost_run_is_far():
    rows = pd.DataFrame({"experiment": "e", "group": "g", "controller": ["sack", "nk", "nk"], "completed": True})
    targets = [Target(runs="e/sack", paper=0.1), Target(runs="e/nk/g", paper=3)]
    assert distance(rows.assign(rmse=[0.01, 0.1, 3]), targets) == pytest.approx(0.5)
    assert distance(rows.assign(rmse=[0.1, 3, math.inf]), targets) == pytest.approx(1.5)
    assert distance(rows.assign(rmse=[0.1, 3, 3], completed=False), targets) == pytest.approx(1.5)


def test_the_literal_reading_undoes_every_listed_departure_in_folders_of_its_own():
    literal = load_config(overrides=["reading=literal"])
    assert (literal.results.as_posix(), literal.data.as_posix()) == ("results/literal", "data/literal")
    for robot in STUDY.robots:
        each = [layout.departure_overlay(literal, robot, name) for name in STUDY.departures]
        assert all(literal.changed(overlay).platform(robot) == literal.platform(robot) for overlay in each)
    assert len(artifacts_of(literal)) == 13
    controllers = {name for job in literal.jobs() for name in job.controllers}
    assert controllers == {"sack", "sack_n", "nk", "nak", "ack", "gmpc"}
    with pytest.raises(SackError, match="unknown reading 'loose'; choose from reference"):
        load_config(overrides=["reading=loose"])


def test_a_config_folder_without_the_study_still_serves_the_claims(tmp_path):
    ignored = shutil.ignore_patterns("sensitivity.yaml", "readings", "*_seeds.yaml")
    config = load_config(shutil.copytree(config_folder(), tmp_path / "config", ignore=ignored))
    assert config.sensitivity is None
    assert not [path for path in sources(config).paths(config) if "_seeds" in str(path)]
    with pytest.raises(SackError, match=r"no sensitivity\.yaml"):
        layout.study_of(config)


def test_further_seeds_continue_an_experiment():
    for name in ("arm_obstacles", "turtlebot_courses"):
        assert CONFIG.seeds_of(name, "sack") + CONFIG.seeds_of(f"{name}_seeds", "sack") == list(range(60))
        assert CONFIG.cases(name) == CONFIG.cases(f"{name}_seeds")


def test_a_slack_weight_that_a_user_sets_goes_before_the_tuned_one():
    settings = load_config(overrides=["paper.slack_weight=123"]).case("arm_corridor", "main").settings
    assert resolve_options(settings, CONFIG.variant("nak"), {"slack_weight": 9.0})["slack_weight"] == 123


def test_effort_shows_an_input_that_bangs_between_its_limits():
    blank = Trace(*[np.zeros(0)] * 11)
    banging = replace(blank, inputs=np.column_stack([np.tile([-2.0, 2.0], 5), np.ones(10)]))
    low, high = np.array([-2.0, 0]), np.array([2.0, 4])
    assert metrics.effort([banging], low, high) == {"saturated_share": 1, "input_variation": 0.5}
    calm = replace(blank, inputs=np.column_stack([np.zeros(10), [4, *np.ones(9)]]))
    assert metrics.effort([calm], low, high) == {"saturated_share": 0.1, "input_variation": pytest.approx(0.75 / 18)}
