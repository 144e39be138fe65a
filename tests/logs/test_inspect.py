"""`sack inspect`, the command that it prints, and the files that commands must not overwrite."""

import json
import os
import shlex
import subprocess

import numpy as np
import pytest
from making import TIME, U, X, header, joints, make, write_entries, write_table
from typer.testing import CliRunner

import sack
from sack.cli.main import app

pytestmark = pytest.mark.filterwarnings("ignore::sack.SackWarning")


def command(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False).stdout


def fit_as_printed(text):
    """Let a shell split the command, which shows that no name in it is run or expanded."""
    line = next(line for line in text.splitlines() if line.startswith("sack fit "))
    words = subprocess.run(["bash", "-c", "printf '%s\\0' " + line], capture_output=True, check=True).stdout
    command(*os.fsdecode(words).split("\0")[1:-1], "--epochs", 1, "--family", "bilinear")
    return sack.load_model("model.npz")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_table_with_a_gap_and_awkward_names(tmp_path):
    stamps = (1000 * TIME + 3000 * (TIME > 10)).round().astype(int)
    write_table(tmp_path / "-a\tb.csv", 'time,"$(touch a), it\'s (mm)",pump; *,note', stamps, X, U, ["ok"] * 200)
    text = command("inspect", "--plot", "signals.png", "--", "-a\tb.csv")
    row = next(line for line in text.splitlines() if line.startswith("pump"))
    assert row.split()[2:] == ["-", "200", "10", "1,", "up", "to", "3.1", "s", "0", "-1.5", "2.5"]
    model = fit_as_printed(text)
    assert (model.dt, model.state_names, model.input_names) == (0.1, ("$(touch a), it's (mm)",), ("pump; *",))
    assert (tmp_path / "signals.png").read_bytes().startswith(b"\x89PNG") and not (tmp_path / "a").exists()


def test_a_table_with_no_header_is_timed_by_its_rising_column(tmp_path):
    words = shlex.split(command("inspect", write_table(tmp_path / "a.txt", "", TIME, U, X)).splitlines()[-1])
    assert words[3:11] == ["--dt", "0.1", "--time", "0", "--states", "2", "--inputs", "1"]


def test_an_arms_bag_is_listed_fitted_and_replayed(tmp_path):
    image = make("sensor_msgs/msg/CompressedImage", header(0), "png", np.zeros(9, np.uint8))
    entries = [(1 + t, "/joint_states", joints(1 + t, ["elbow"], [x], [u])) for t, x, u in zip(TIME, X, U, strict=True)]
    path = write_entries(tmp_path / "arm", [*entries, (1, "/camera", image)])
    model = fit_as_printed(command("inspect", path))
    assert (*model.state_names, *model.input_names) == ("/joint_states/elbow/position", "/joint_states/elbow/effort")
    (row,) = json.loads(command("replay", "model.npz", path, "--json"))
    assert list(row["state_errors"]) == ["/joint_states/elbow/position"]
    assert "position" not in command("inspect", path, "--match", "effort")


def test_joined_files_and_replay_in_the_models_units(tmp_path):
    files = write_table(tmp_path / "x.csv", "t,x (m)", TIME, X), write_table(tmp_path / "u.csv", "t,u", TIME, U)
    options = ["--dt", 0.1, "--states", "x", "--inputs", "u", "--out", "m.npz", "--epochs", 1, "--family", "bilinear"]
    assert "1 log(s)" in command("fit", *files, "--join", *options)
    same, other = (
        write_table(tmp_path / f"{unit}.csv", f"t,x ({unit}),u", TIME, size * X, U)
        for unit, size in (("m", 1), ("mm", 1e3))
    )
    first, second = json.loads(command("replay", "m.npz", same, other, "--json"))
    assert second["state_errors"] == pytest.approx(first["state_errors"], rel=1e-4)


@pytest.mark.parametrize(
    ("log", "arguments"),
    [
        ("log.dat", ["fit", "--dt", 0.1, "--out", "./log.dat"]),
        ("log.dat", ["fit", "--dt", 0.1, "--out", "link.npz"]),
        ("log.png", ["fit", "--dt", 0.1, "--out", "log.npz"]),
        ("log.png", ["inspect", "--plot", "log.png"]),
    ],
)
def test_no_command_overwrites_its_input(tmp_path, log, arguments):
    before = write_table(tmp_path / log, "t,x,u", TIME, X, U).read_bytes()
    (tmp_path / "link.npz").symlink_to(log)
    with pytest.raises(sack.SackError, match="would overwrite the log"):
        command(*arguments, log)
    assert (tmp_path / log).read_bytes() == before
