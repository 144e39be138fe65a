"""What would run again after each kind of edit."""

import re
import shutil

import pytest
from project_copy import finished

from sack.figures.registry import ARTIFACTS

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return finished(tmp_path_factory.mktemp("workflow"), "--quick")


@pytest.fixture(scope="module")
def full_project(tmp_path_factory):
    """At the full size, each controller has a job of its own."""
    return finished(tmp_path_factory.mktemp("workflow"), "fig02", "fig08_extras", "theory")


def test_a_second_run_does_nothing(project):
    assert "Nothing to be done" in project.reproduce("--quick", "--dry-run")


def test_a_controller_edit_reruns_the_experiments_but_not_the_training(project):
    with project.edited("src/sack/control/algorithm.py"):
        planned = project.planned("--quick")
    assert {"simulate", "timing", "metrics", "fig05", "claims", "report"} <= planned.keys()
    assert not {"data", "train", "bags", "fig01"} & planned.keys()


def test_only_what_runs_in_gazebo_installs_it(project):
    assert not [rule for rule in project.planned("all", "models") if "gazebo" in rule]
    assert "gazebo_ready" in project.planned("fr3_gazebo")
    planned = project.planned("gazebo")
    assert {"gazebo_ready", "gazebo_log_check", "gazebo_claims", "fig08_gazebo", "table_simulators"} <= planned.keys()


def test_an_edit_to_a_gazebo_log_retrains_only_the_turtlebot(project):
    with project.edited("data/gazebo/run_000.csv"):
        text = project.reproduce("--quick", "--dry-run")
    assert set(re.findall(r"Training a model: (\w+)", text)) == {"turtlebot", "turtlebot_world"}


@pytest.mark.parametrize("edited", ["control/plus/kalman.py", "model/bilinear/fit.py", "model/history/model.py"])
def test_an_edit_to_sack_plus_reruns_none_of_the_papers_jobs(full_project, edited):
    with full_project.edited(f"src/sack/{edited}"):
        text = full_project.reproduce("--dry-run", "figures/fig02_arm_obstacles.png", "fig08_extras", "theory")
    assert set(re.findall(r"Simulating \w+/(\w+)", text)) == {"sack_plus", "oracle", "sack_equipped"}
    assert not re.search("Training the paper's|Collecting|Theorems|analytic margin|Drawing fig02", text)


def test_a_plot_edit_reruns_only_plots_and_the_report(project):
    with project.edited("src/sack/figures/arm_mass_sweep.py"):
        planned = project.planned("--quick")
    assert {"fig05", "report"} <= planned.keys() <= {*ARTIFACTS, "report"} - {"fig02", "table1"}


def test_an_edit_to_training_retrains_on_the_same_data(project):
    with project.edited("src/sack/model/training.py"):
        planned = project.planned("--quick")
    assert planned["train"] >= 4
    assert "data" not in planned


def test_an_edit_to_how_metrics_are_merged_runs_nothing_before_it(project):
    with project.edited("src/sack/pipeline/stages/join.py"):
        planned = project.planned("--quick")
    assert "metrics" in planned
    assert not {"data", "train", "simulate", "kernels"} & planned.keys()


def test_an_edit_to_one_robot_retrains_no_other(project):
    with project.edited("src/sack/plants/quadrotor.py"):
        text = project.reproduce("--quick", "--dry-run")
    assert set(re.findall(r"Training a model: (\w+)", text)) == {"quadrotor"}
    assert "Simulating quad_pair" in text and "Simulating arm_shapes" not in text


def test_a_new_daqp_reruns_the_closed_loops_and_trains_nothing(project):
    with project.upgraded("daqp"):
        planned = project.planned("--quick")
    assert {"simulate", "timing", "claims"} <= planned.keys()
    assert not {"data", "train"} & planned.keys()


def test_a_new_torch_retrains_on_the_same_data(project):
    with project.upgraded("torch"):
        planned = project.planned("--quick")
    assert planned["train"] >= 4
    assert not {"data", "theorems"} & planned.keys()


def test_a_new_mujoco_reruns_only_its_robots(project):
    with project.upgraded("mujoco"):
        text = project.reproduce("--quick", "--dry-run")
    assert set(re.findall(r"Collecting training data: (\w+)", text)) == {
        "fr3",
        "fr3_uncompensated",
        "turtlebot",
        "turtlebot_world",
    }
    assert "Simulating arm_shapes" not in text


def test_a_changed_setting_reruns_only_what_reads_it(project):
    planned = project.planned("--quick", "--set", "experiments.quad_pair.seeds=2")
    assert planned["simulate"] == 1
    assert "fig06" in planned
    assert not {"train", "fig05", "timing"} & planned.keys()


def test_changed_criteria_rerun_what_judges_and_no_simulation(project):
    with project.edited("config/claims.yaml"):
        planned = project.planned("--quick")
    assert {"claims", "robustness", "fig_robustness", "audit", "report"} <= planned.keys()
    assert not {"simulate", "fig05", "train"} & planned.keys()


def test_a_whole_run_copied_without_its_data_trains_and_simulates_nothing(project, tmp_path):
    for folder in ("results", "figures"):
        shutil.copytree(project.out / folder, tmp_path / folder, copy_function=shutil.copy)
    assert not {"data", "train", "simulate"} & project.planned("--quick", "--out", tmp_path).keys()


def test_one_figure_needs_only_its_own_experiment_and_robot(project):
    text = project.reproduce("--dry-run", "fig05")
    assert set(re.findall(r"Simulating (\w+)", text)) == {"arm_mass_sweep"}
    assert set(re.findall(r"Training .* model: (\w+)", text)) == {"arm"}


def test_the_sensitivity_study_runs_only_when_named_and_needs_none_of_the_papers_experiments(project):
    assert not {"sample_points", "study_model", "undo_departure"} & project.planned().keys()
    planned = project.planned("sensitivity", "--set", "sensitivity.points=20")
    assert planned["sample_points"] == 4 * 3
    assert {"sample_verdicts", "robustness", "fig_robustness"} <= planned.keys()
    assert not {"simulate", "undo_departure"} & planned.keys()
    assert {"undo_departure", "table_departures"} <= project.planned("departures", "table_departures").keys()


def test_the_long_runs_are_made_when_they_or_their_figures_are_named_and_not_otherwise(project):
    def simulated(*targets):
        return set(re.findall(r"Simulating (\w+)", project.reproduce("--dry-run", *targets)))

    assert "arm_corridor" in (default := simulated()) and not {"stress", "ablation"} & default
    assert simulated("fig_stress", "ablation") == {"stress", "ablation"}


def test_a_reading_makes_the_papers_figures_and_nothing_of_sack_plus(project):
    text = project.reproduce("--dry-run", "--reading", "literal")
    assert "figures/literal/fig05_arm_mass_sweep.png" in text and "results/literal/claims.csv" in text
    assert "sack_plus" not in text and "results/models" not in text


def test_the_target_paper_runs_no_extra_controller_but_the_controls(project):
    text = project.reproduce("--dry-run", "paper")
    controllers = {"sack", "sack_n", "nk", "nak", "ack", "gmpc", "nk_conformal", "oracle"}
    assert set(re.findall(r"Simulating \w+/(\w+)", text)) == controllers
    assert set(re.findall(r"Drawing (\w+)", text)) == {name for name, each in ARTIFACTS.items() if each.is_the_papers}


@pytest.mark.parametrize("arguments", [["bridge"], ["--reading", "authors"]])
def test_without_the_authors_file_a_run_that_needs_it_says_so_at_the_start(project, arguments):
    assert "the authors' model is missing: run `./reproduce download_authors`" in project.reproduce(
        *arguments, status=2
    )


def test_a_reading_with_its_own_search_does_not_run_on_the_references_tuned_options(project):
    reading = project.root / "config" / "readings" / "wider.yaml"
    reading.write_text("search: {trials: 30}")
    try:
        assert "--reading wider search" in project.reproduce("--dry-run", "--set", "reading=wider", status=2)
        assert "results/wider/search/tuned.yaml" in project.reproduce("--dry-run", "--reading", "wider", "search")
    finally:
        reading.unlink()


def test_every_documented_target_exists(project):
    targets = set(re.findall(r"^\w+", project.reproduce("--list-target-rules"), re.MULTILINE))
    experiments = {path.stem for path in (project.root / "config" / "experiments").glob("*.yaml")}
    paper = {*(f"fig{number:02}" for number in range(1, 12)), "table1", "table2", "turtlebot_replay", "theory"}
    assert {*paper, *ARTIFACTS, *experiments, "claims", "report", "search", "reference", "download_logs"} <= targets


def test_the_workflow_passes_snakemakes_lint(project):
    assert "good condition" in project.reproduce("--lint")


def test_an_experiment_cannot_take_a_rules_name(project):
    own = project.root / "train.yaml"
    shutil.copy(project.root / "config" / "experiments" / "arm_obstacles.yaml", own)
    text = project.reproduce("--dry-run", "--set", "include=[train.yaml]", status=2)
    assert "error: an experiment cannot be named train" in text
    assert "Traceback" not in text
