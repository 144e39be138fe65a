"""The committed logs from Gazebo, what is trained on them, and what a result says of its origin."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sack import SackError
from sack.config.resolved import load_config
from sack.core.errors import SackWarning
from sack.experiments import collection, origins
from sack.experiments.collection import collect
from sack.experiments.gazebo_record import committed_folder, read_record
from sack.experiments.origin_text import describe
from sack.experiments.studies.gazebo.training_logs import compare_logs, make_logs
from sack.figures.registry import ARTIFACTS
from sack.gazebo import lock
from sack.logs import find_logs
from sack.plants import make_plant, registry

FOLDER = committed_folder()


def turtlebot(*overrides):
    return load_config(overrides=["training.trajectories=2", *overrides]).platform("turtlebot")


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(FOLDER, tmp_path / "copy")


def test_the_committed_logs_are_small_and_their_record_is_true():
    record = read_record(FOLDER)
    assert find_logs(FOLDER) == record.paths(FOLDER) == origins.committed_logs(load_config().platform("turtlebot"))
    for path in record.paths(FOLDER):
        record.check(path)
    assert (record.lock, record.versions) == (lock.lock_digest(), lock.versions())
    assert sum(path.stat().st_size for path in FOLDER.iterdir()) < 2e6


def test_a_record_of_format_1_is_read_and_a_newer_one_is_refused(copy):
    record = read_record(Path(__file__).parents[1] / "fixtures" / "gazebo_record_v1")
    assert (record.dt, record.versions["gz-sim"], list(record.sha256)) == (0.1, "10.1.0", ["run_000.csv"])
    (copy / "record.json").write_text((FOLDER / "record.json").read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(SackError, match="format"):
        read_record(copy)


def test_their_commands_span_the_range_of_appendix_a():
    commands = pd.concat(map(pd.read_csv, find_logs(FOLDER)))[["v_cmd", "w_cmd"]]
    assert commands.max().tolist() == (-commands.min()).tolist() == [0.176, 2.272]


def test_training_reads_them_with_no_gazebo_and_they_agree_with_mujoco(tmp_path, monkeypatch):
    monkeypatch.setenv("SACK_GAZEBO_DIR", str(tmp_path))
    simulated = make_plant("turtlebot").training_data(0, 2, 30.0)
    for ours, theirs in zip(collect(turtlebot()), simulated, strict=True):
        np.testing.assert_allclose(ours.inputs[:300], theirs.inputs, atol=1e-6)
        difference = np.diff(ours.states[:301] - theirs.states, axis=0)
        assert 1e-5 < np.abs(difference).max() < 0.01


@pytest.mark.parametrize("change", ["training.seed=1", "training.duration=3", "plant.dt=0.2"])
def test_other_data_come_from_mujoco_and_say_so(tmp_path, change):
    settings = turtlebot(change, "training.bags=false")
    with pytest.warns(SackWarning, match="simulated in MuJoCo"):
        first = collect(settings)[0]
    training = settings.training
    expected = make_plant("turtlebot", **settings.plant.keywords).training_data(training.seed, 1, training.duration)
    np.testing.assert_array_equal(first.states, expected[0].states)
    assert origins.training_source(settings) == "MuJoCo"


@pytest.mark.parametrize(
    ("change", "simulator", "source"),
    [
        ("seeds=1", "MuJoCo", "Gazebo's logs"),
        ("training.trajectories=61", "MuJoCo", "MuJoCo"),
        ("training.gazebo_logs=false", "MuJoCo", "MuJoCo"),
        ("training.logs=mine", "MuJoCo", "the user's logs"),
        ("plant.name=turtlebot_gazebo", "Gazebo", "Gazebo"),
        ("plant.name=mine:Robot", "the user's plant", "the user's plant"),
    ],
)
def test_a_platform_s_origin(change, simulator, source):
    settings = turtlebot(change)
    assert (origins.simulator_of(settings), origins.training_source(settings)) == (simulator, source)


def test_every_plant_has_its_simulator_and_every_figure_of_runs_names_it():
    config = load_config()
    assert origins.PLANTS.keys() == registry._NAMED.keys()
    unsimulated = {name for name, each in ARTIFACTS.items() if "Simulated in" not in each.note(config, bool)}
    assert unsimulated == {
        *("fig01", "fig09", "table2", "fig_theory", "table_simulators"),
        *("fig_replay", "table_replay", "fig_machines", "table_machines"),
    }
    assert ARTIFACTS["fig08"].note(config, bool).startswith("Simulated in MuJoCo (FR3).")
    assert ARTIFACTS["fig08_gazebo"].note(config, bool) == "Simulated in Gazebo (FR3)."
    assert describe(config, ["turtlebot"]).endswith("training data: Gazebo's logs.")
    assert describe(load_config(overrides=["training.seed=1"]), ["turtlebot"]).endswith("training data: MuJoCo.")


def test_an_altered_log_is_not_trained_on(copy, tmp_path, monkeypatch):
    for module in (collection, origins):
        monkeypatch.setattr(module, "committed_folder", lambda: copy)
    log = copy / "run_001.csv"
    log.write_bytes(log.read_bytes().replace(b"\n", b"\r\n"))
    assert len(collect(turtlebot())) == 2
    log.write_text(log.read_text().replace("0.100000,", "0.100001,", 1))
    with pytest.raises(SackError, match=r"run_001\.csv is not the log"):
        collect(turtlebot())


@pytest.mark.parametrize(("column", "name"), [("x", "position"), ("theta", "yaw"), ("w_cmd", "command")])
def test_the_comparison_finds_a_changed_log(copy, column, name):
    table = pd.read_csv(copy / "run_001.csv")
    table.loc[100, column] += 0.002
    table.to_csv(copy / "run_001.csv", index=False)
    with pytest.raises(SackError, match=rf"run_001\.csv differs .* in its {name}, by 0\.002"):
        compare_logs(copy, FOLDER)


def test_gazebo_makes_the_committed_logs_again(gazebo, tmp_path):
    make_logs(load_config(overrides=["training.trajectories=2"]), tmp_path)
    assert [row["log"] for row in compare_logs(tmp_path, FOLDER)] == ["run_000.csv", "run_001.csv"]
