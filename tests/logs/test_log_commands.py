"""`sack fit`, `sack replay` and the replay experiment, from files to output."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import sack
from sack.cli.main import app
from sack.config.resolved import load_config
from sack.experiments.studies.replay import CONTROLLERS, unicycle
from sack.experiments.studies.turtlebot_replay import log_folder
from sack.logs import write_bag
from sack.pipeline.stages import replay as replay_stage


def command(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False).stdout


def drive(seed, steps, gain=1.0):
    inputs = np.repeat(np.random.default_rng(seed).uniform([0.05, -1], [0.2, 1], (steps // 5, 2)), 5, axis=0)
    return sack.Trajectory(0.1 * np.arange(steps + 1), unicycle(np.zeros(3), gain * inputs, 0.1), inputs)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Bags of an ideal robot and of a slower one, and a model of the first."""
    folder = tmp_path_factory.mktemp("robot")
    for seed in range(3):
        write_bag(folder / f"ideal/run{seed}", drive(seed, 300))
    write_bag(folder / "slow", drive(9, 200, gain=0.8))
    command("fit", folder / "ideal", "--dt", 0.1, "--out", folder / "robot.npz", "--epochs", 3)
    return folder


def test_a_turtlebot_log_gets_its_angle_and_frame(folder, tmp_path):
    model = sack.load_model(folder / "robot.npz")
    assert (model.angles, model.frame) == ((2,), (0, 1, 2))
    assert (folder / "robot.png").read_bytes().startswith(b"\x89PNG")
    command("fit", folder / "slow", "--dt", 0.1, "--out", tmp_path / "world.npz", "--epochs", 1, "--world-frame")
    world = sack.load_model(tmp_path / "world.npz")
    assert (world.angles, world.frame) == ((2,), None)


def test_a_model_of_one_family_is_reported_and_replayed_as_far_as_it_goes(folder, tmp_path):
    out = tmp_path / "plus.npz"
    text = command("fit", folder / "ideal", "--dt", 0.1, "--out", out, "--epochs", 1, "--family", "bilinear")
    assert "sack_plus" in text and "lifted" not in text
    rows = json.loads(command("replay", out, folder / "slow", "--json"))
    assert [row["controller"] for row in rows] == ["unicycle", "sack_plus"]


def test_replay_prints_frozen_against_adapted(folder):
    rows = json.loads(command("replay", folder / "robot.npz", folder / "slow", "--json"))
    error = {row["controller"]: row["position_error"] for row in rows}
    assert tuple(error) == CONTROLLERS
    assert error["sack"] < error["nk"] and error["sack_plus"] < error["unicycle"]
    assert [row["coverage"] is None for row in rows] == [name == "unicycle" for name in CONTROLLERS]
    text = command("replay", folder / "robot.npz", folder / "slow", "--controller", "nk")
    assert "frozen" in text and f"{1e3 * error['nk']:.3g}" in text


def test_fit_says_what_it_found_and_a_model_with_a_disturbance_replays(tmp_path):
    rng, heater, water, readings = np.random.default_rng(0), 0.0, 0.0, []
    power, room = rng.uniform([0, 10], [1, 25], (120, 2)).repeat(5, axis=0).T
    for k in range(600):
        readings.append(water + 0.01 * rng.normal())
        heater += 0.2 * (30 * power[max(k - 8, 0)] - heater)
        water += 0.1 * (heater + room[k] - water)
    columns = {"time": 2.0 * np.arange(600), "water": readings, "room": room, "power": power}
    pd.DataFrame(columns).to_csv(log := tmp_path / "tank.csv", index=False)
    options = ["--states", "water", "--inputs", "room,power", "--disturbances", "room", "--history", 3, "--epochs", 1]
    text = command("fit", log, "--dt", 2, "--out", tmp_path / "tank.npz", *options)
    assert "History: 3 steps (6 s)." in text and "Dead time: power 8 steps (16 s)." in text
    rows = json.loads(command("replay", tmp_path / "tank.npz", log, "--json", "--look-ahead", 20))
    error = {row["controller"]: row["state_errors"]["water"] for row in rows}
    assert error["sack_plus"] < 0.1 < error["nk"]


def test_any_table_fits_warns_by_name_and_replays_with_no_options(tmp_path):
    push = np.random.default_rng(0).normal(size=300)
    level = np.concatenate([[0], np.cumsum(push[:-1])])
    columns = {"clock": np.arange(300) / 2, "[/b]$^level": level, "lid": 1.0, "pump": push, "valve": 0.0}
    pd.DataFrame(columns).to_csv(log := tmp_path / "tank.csv", sep=";", decimal=",", index=False)
    options = ["--time", "clock", "--states", "[/b]$^level,lid", "--inputs", "pump", "--inputs", "valve"]
    with pytest.warns(sack.SackWarning, match="'valve' was never"), pytest.warns(sack.SackWarning, match="'lid' never"):
        text = command("fit", log, "--dt", 0.5, "--out", tmp_path / "tank.npz", "--epochs", 1, *options)
    assert "[/b]$^level" in text
    (row,) = json.loads(command("replay", tmp_path / "tank.npz", log, "--json", "--controller", "nk"))
    assert row["steps_ahead"] == 2 and row["position_error"] is None
    assert row["state_errors"]["[/b]$^level"] < 0.01
    assert "[/b]$^level" in command("replay", tmp_path / "tank.npz", log, "--controller", "nk")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--out", "run.csv"], "must name a model file"),
        (["--angles", "phi"], "not among the states"),
        (["--input-bounds", "1,2"], "LOW:HIGH"),
        (["--states", "a", "--inputs", "b"], "no signal 'a', 'b'"),
    ],
)
def test_fit_refuses_before_it_trains(folder, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(sack.SackError, match=cause):
        command("fit", folder / "slow", "--dt", 0.1, "--out", "model.npz", *options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["model.npz", "model.png"])
def test_fit_writes_over_its_own_files_and_no_others(folder, tmp_path, name):
    fit = ("fit", folder / "slow", "--dt", 0.1, "--out", tmp_path / "model.npz", "--family", "bilinear", "--history", 0)
    for suffix in (".npz", ".png"):
        shutil.copy(folder / f"robot{suffix}", tmp_path / f"model{suffix}")
    assert "Wrote" in command(*fit)
    with (tmp_path / name).open("wb") as file:
        np.savez(file, q=np.arange(5)) if name.endswith(".npz") else Figure().savefig(file)
    mine = (tmp_path / name).read_bytes()
    with pytest.raises(sack.SackError, match=f"{name} exists"):
        command(*fit)
    assert (tmp_path / name).read_bytes() == mine


def replay_experiment(folder, scratch):
    write_bag(scratch / "bags" / "nominal", drive(5, 100))
    replay_stage.run(load_config(), folder / "robot.npz", scratch / "bags", scratch / "replay.csv")
    return pd.read_csv(scratch / "replay.csv")


def test_the_experiment_labels_each_logs_source(folder, tmp_path, monkeypatch):
    monkeypatch.delenv("SACK_LOGS", raising=False)
    table = replay_experiment(folder, tmp_path)
    assert set(table.source) == {"simulated"} and len(table) == 10 * len(CONTROLLERS)
    assert table.query("controller == 'unicycle'").position_error.max() < 1e-12
    monkeypatch.setenv("SACK_LOGS", str(folder / "slow"))
    table = replay_experiment(folder, tmp_path)
    assert set(zip(table.source, table.log, strict=True)) == {("simulated", "nominal"), ("user", "slow")}
    assert log_folder(load_config(overrides={"replay.logs": str(folder)})) == folder


def test_a_public_log_is_known_by_its_checksum(folder, tmp_path, monkeypatch, public_logs):
    monkeypatch.setenv("SACK_LOGS", str(public_logs / "real/rosbag2_2026_02_02-14_33_55"))
    real = replay_experiment(folder, tmp_path).query("source == 'real' and steps_ahead == 10").set_index("controller")
    assert "Robust-Autonomous-Systems-Laboratory" in real.credit["sack"]
    assert real.position_error["sack_plus"] < real.position_error["nk"]
