"""The runner and the stages, on a user's own plant and experiment file."""

import json
import os
import subprocess
import sys
from dataclasses import fields
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

import sack
from sack.cli.run import run as run_command
from sack.config.resolved import load_config
from sack.config.schema import Faults
from sack.experiments.collection import collect
from sack.experiments.controllers import Pilot
from sack.experiments.data_file import read_data
from sack.experiments.loop import close_loop, sensor_errors
from sack.experiments.options import resolve_options
from sack.experiments.records import load_runs, read_metrics, read_runs, write_rows
from sack.experiments.runs import run_case
from sack.experiments.scenario import build_scenario
from sack.experiments.stamps import Stamp, checksum, write_stamp
from sack.logs import write_bag
from sack.pipeline.model_cache import cached_model
from sack.pipeline.stages import data as data_stage
from sack.pipeline.stages import metrics as metrics_stage
from sack.pipeline.stages import simulate as simulate_stage

FIXTURES = Path(__file__).parent.parent / "fixtures"
PLANT = """
from sack.plants import Plant

class Puck(Plant):
    nx, nu, dt = 4, 2, 0.05
    input_bounds = ([-5, -5], [5, 5])
    position_states = (0, 1)
    keywords = ("push",)
    push = 0.0

    def dynamics(self, x, u):
        return [x[2], x[3], u[0], u[1] + self.push]
"""
EXPERIMENT = """
platforms:
  puck:
    plant: {name: "puck.py:Puck"}
    training: {trajectories: 10, duration: 5}
    model: {lifted_dim: 7, epochs: 2}
    mpc: {horizon: 15, state_weights: [100, 100, 1, 1], input_weights: 0.1}
    paper: {exploration_weight: 0.01}
    faults: {noise: 1e-4}
    courses:
      line:
        paths: [{points: [[-1, 0], [1, 0]]}]
        duration: 6
        ease: 1
        start_spread: 0.01
        obstacles: [{at: 0.5, radius: 0.3, depth: 0.1}]
      pair:
        paths: [{points: [[-1, 0.1], [1, 0.1]]}, {points: [[1, -0.1], [-1, -0.1]]}]
        duration: 6
        ease: 1
        separation: 0.4
variants:
  blind: {method: nk, barrier: never}
platform: puck
controllers: [sack, blind]
seeds: 2
cases:
  line: {course: line}
  pair: {course: pair}
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A user's folder after the data and training stages."""
    folder = tmp_path_factory.mktemp("user")
    (folder / "puck.py").write_text(PLANT)
    (folder / "slide.yaml").write_text(EXPERIMENT)
    command = [sys.executable, "-m", "sack.cli", "reproduce", "results/models/puck.npz", "--out", folder]
    subprocess.run([*command, "--set", f"include=[{folder}]"], check=True, env=os.environ | {"SLURM_CONF": os.devnull})
    return folder


@pytest.fixture(scope="module")
def model(home):
    return sack.load_model(configure(home).model_file("puck"))


def configure(home, *overrides):
    return load_config(overrides=[f"results={home}/results", f"data={home}/data", *overrides], include=[home])


class Script:
    """Commands a fixed sequence, and forecasts that the state stays where it is."""

    def __init__(self, commands):
        self.commands, self.seen = iter(commands), []

    def step(self, x, reference):
        self.seen.append(x)
        return SimpleNamespace(input=next(self.commands))

    def forecaster(self):
        return lambda x, inputs: np.tile(x, (len(inputs) + 1, 1))


def scripted(home, commands, *overrides):
    scenario = build_scenario(configure(home, *overrides).case("slide", "line").settings, 0, len(commands))
    script = Script(commands)
    (log,), diverged = close_loop(scenario, [Pilot(script, {})], np.ones(4))
    return log, script, diverged


def test_a_delayed_command_arrives_that_many_steps_late(home):
    commands = np.arange(20.0).reshape(10, 2) / 10
    log, _, _ = scripted(home, commands, "faults.delay=2")
    assert np.array_equal(log.inputs, commands[[0, 0, *range(8)]])
    assert np.diff(log.states[:, 2:], axis=0) == pytest.approx(0.05 * log.inputs)


def test_noise_reaches_the_controller_and_not_the_plant(home):
    log, script, _ = scripted(home, np.zeros((100, 2)), "faults.noise=0.1")
    assert np.std(script.seen - log.states[:-1]) == pytest.approx(0.1, rel=0.15)
    assert np.ptp(log.states[:, 2]) == 0


def test_outliers_hit_one_state_at_the_stated_rate():
    errors = sensor_errors(Faults(outlier_rate=0.1, outlier_size=3), 5000, np.array([1.0, 2]), np.random.default_rng(0))
    assert np.count_nonzero(errors, axis=1).max() == 1
    assert errors.any(axis=1).mean() == pytest.approx(0.1, abs=0.015)
    assert set(errors[:, 1]) == {-6, 0, 6}


def test_a_shift_comes_at_its_fraction_of_the_course_after_the_rest(home):
    log, _, _ = scripted(home, np.zeros((40, 2)), "faults.rest=1", "faults.shift={at: 0.5, plant: {push: 1}}")
    assert np.diff(log.states[:, 3]) / 0.05 == pytest.approx([0] * 30 + [1] * 10)


def test_a_rest_holds_the_reference_still(home):
    scenario = build_scenario(configure(home, "faults.rest=1").case("slide", "line").settings, 0)
    assert scenario.steps == 20 + 121
    assert np.ptp(scenario.references[0][:21], axis=0).max() == 0


def test_the_prediction_error_is_the_papers_formula(home):
    log, _, _ = scripted(home, np.zeros((30, 2)))
    speed = np.linalg.norm(log.states[0, 2:])
    assert log.e_dyn[:21] == pytest.approx(speed * 0.05 * np.sqrt(np.mean(np.arange(1, 11) ** 2)))
    assert np.isnan(log.e_dyn[21:]).all()


def test_a_diverged_run_stops_and_is_still_a_row(home, model):
    result = run_case(configure(home, "plant.push=100"), "slide", "line", "blind", 0, model)
    assert (result.metrics["diverged"], result.metrics["rmse"]) == (True, np.inf)
    assert result.metrics["unsafe_steps"] >= 1
    assert len(result.trace.time) == result.metrics["steps"] < 30


@pytest.mark.parametrize("case", ["line", "pair"])
def test_the_barrier_prevents_a_collision_that_happens_without_it(home, model, case):
    guarded, blind = (run_case(configure(home), "slide", case, who, 0, model).metrics for who in ("sack", "blind"))
    assert (guarded["unsafe_steps"], guarded["completed"]) == (0, True)
    assert blind["min_clearance"] < -0.05


@pytest.mark.parametrize("controller", ["sack", "sack_plus"])
def test_one_seed_gives_identical_results_twice(home, model, controller):
    first, other, again = (run_case(configure(home), "slide", "line", controller, seed, model) for seed in (3, 4, 3))
    assert json.dumps(first.metrics) == json.dumps(again.metrics)
    for field in fields(first.trace):
        np.testing.assert_array_equal(getattr(first.trace, field.name), getattr(again.trace, field.name))
    assert other.metrics["rmse"] != first.metrics["rmse"]


def test_stored_trajectories_give_back_the_table(home):
    config = configure(home)
    for job in config.jobs("slide"):
        simulate_stage.run(config, job.name, [config.model_file("puck")], config.run_file(job), config.rows_file(job))
    stale, mine = config.run_file("slide/removed"), config.run_file("slide/my_copy")
    for path in (stale, mine):
        path.write_bytes(config.run_file("slide/sack").read_bytes())
    write_stamp(stale, Stamp(label="", sha256=checksum(stale), reading="reference", quick=False, jobs={}))
    metrics_stage.run(config, list(map(config.rows_file, config.jobs("slide"))), config.metrics_file)
    table = read_metrics(config.metrics_file).set_index(["case", "controller", "seed"])
    runs = load_runs(config.results, "slide")
    assert len(runs) == len(table) == 8
    assert mine.exists() and not stale.exists()
    for run in runs:
        row = table.loc[run.case, run.controller, run.seed]
        assert np.sqrt(np.mean([trace.error**2 for trace in run.traces])) == pytest.approx(row.rmse, rel=1e-4)
        assert (np.min([trace.clearance for trace in run.traces], axis=0) < 0).sum() == row.unsafe_steps


def test_sack_run_prints_strict_json_and_writes_no_results(home, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    app = typer.Typer()
    app.command()(run_command)
    before = {path: path.stat().st_mtime_ns for path in (home / "results").rglob("*")}
    arguments = [str(home / "slide.yaml"), "--controller", "nk", "--seed", "7", "--set", f"results={home}/results"]
    result = CliRunner().invoke(app, [*arguments, "--json"], catch_exceptions=False)
    rows = json.loads(result.stdout, parse_constant=pytest.fail)
    assert [(row["case"], row["controller"], row["seed"]) for row in rows] == [("line", "nk", 7), ("pair", "nk", 7)]
    assert "RMSE" in CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    assert before == {path: path.stat().st_mtime_ns for path in (home / "results").rglob("*")}
    assert not list(tmp_path.iterdir())  # The pipeline's model was up to date, and was used.


def test_a_changed_network_is_trained_anew_into_the_cache(home, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cached_model(configure(home, "model.lifted_dim=6"), "puck").lifted_dim == 6
    assert len(list(tmp_path.rglob("*.npz"))) == 1


@pytest.mark.parametrize("key", ["horizon", "widow"])
def test_an_option_that_is_none_is_refused_by_name(home, model, key):
    with pytest.raises(sack.SackError, match=key):
        run_case(configure(home, f"options.{key}=3"), "slide", "line", "sack", 0, model)


def test_sack_plus_takes_none_of_the_platforms_options():
    config = load_config()
    for name, settings in config.platforms.items():
        assert resolve_options(settings, config.variant("sack_plus"), config.tuned_options(name, "sack_plus")) == {}


def test_turtlebot_data_pass_through_bags_and_can_be_replaced_by_them(tmp_path):
    config = load_config(overrides=["training.trajectories=2", "training.duration=3"])
    data_stage.run(config, "turtlebot", tmp_path / "data.npz")
    simulated = read_data(tmp_path / "data.npz")
    write_bag(tmp_path / "run", simulated[1])
    replaced = load_config(overrides=[f"platforms.turtlebot.training.logs={tmp_path}/run"])
    (read,) = collect(replaced.platforms["turtlebot"])
    assert len(simulated) == 2
    assert read.states == pytest.approx(simulated[1].states, abs=1e-12)


def test_files_of_format_1_still_load():
    (run,) = read_runs(FIXTURES / "runs_v1.npz")
    assert (run.controller, run.trace.states.shape, run.scene.radii.tolist()) == ("sack", (12, 4), [0.25])
    assert run.trace.status[0] == "ok"
    assert read_data(FIXTURES / "training_data_v1.npz")[0].states.shape == (6, 4)


def test_runs_of_format_2_have_their_floor_and_ceiling():
    (run,) = read_runs(FIXTURES / "runs_v2.npz")
    assert (run.scene.floor, run.scene.ceiling) == pytest.approx((0.3215, 0.3785))
    assert run.trace.heights.shape == (4, 6)


@pytest.mark.parametrize("reader", [read_runs, read_data])
def test_newer_and_corrupt_files_are_refused(tmp_path, reader):
    np.savez(tmp_path / "newer.npz", format=3)
    (tmp_path / "cut.npz").write_bytes((FIXTURES / "runs_v1.npz").read_bytes()[:300])
    with pytest.raises(sack.SackError, match="format 3"):
        reader(tmp_path / "newer.npz")
    with pytest.raises(sack.SackError, match=r"cut\.npz"):
        reader(tmp_path / "cut.npz")


def test_a_case_named_like_a_formula_stays_text(tmp_path):
    write_rows(tmp_path / "rows.csv", [{"case": "=1+1", "mass_shift": -0.6}])
    assert (tmp_path / "rows.csv").read_text() == "case,mass_shift\n'=1+1,-0.6\n"
