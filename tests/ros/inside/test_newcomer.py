"""The README's commands, as they stand there, but on the simulator's clock, so that they take seconds."""

import json
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
from peers import LIMIT, ros_args

from sack.ros.sim.drawing import gaps
from sack.ros.sim.settings import CYLINDERS

README = (Path(__file__).parents[3] / "README.md").read_text("utf-8")
SACK = [sys.executable, "-m", "sack.cli"]
ADDED = {
    "sim": ros_args(use_sim_time=True, log="truth.csv"),
    "record": ros_args(use_sim_time=True, seed=0),
    "fit": ["--family", "bilinear"],  # The node uses no other, and this one comes out the same.
    "node": ros_args(use_sim_time=True, log="node.csv"),
}


def sack(*arguments, folder):
    done = subprocess.run([*SACK, *arguments], cwd=folder, capture_output=True, text=True, timeout=LIMIT)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_record_fit_and_drive_past_obstacles_that_only_the_lidar_sees(tmp_path):
    script = re.search(r"^```sh\n(sack sim .*?)^```", README, re.MULTILINE | re.DOTALL)[1]
    with ExitStack() as background:
        for line in script.splitlines():
            _, command, *arguments = shlex.split(line, comments=True)
            if arguments[-1] == "&":
                words = [*SACK, command, *arguments[:-1], *ADDED[command]]
                background.callback(background.enter_context(subprocess.Popen(words, cwd=tmp_path)).terminate)
            else:
                said = sack(command, *arguments, *ADDED.get(command, ()), folder=tmp_path)
    assert said == "Arrived.\n"

    positions = pd.read_csv(tmp_path / "truth.csv", skiprows=1)[["x", "y"]].to_numpy()
    start, cylinders = (
        pd.read_csv(tmp_path / "node.csv", skiprows=1)[["x", "y"]].iloc[0],
        np.reshape(CYLINDERS, (-1, 3)),
    )
    assert np.hypot(*(positions[-1] - (3, 0))) < 0.08
    assert gaps(positions, cylinders).min() > 0.03
    assert gaps(np.linspace(start, (3, 0), 100), cylinders).min() < 0  # The straight way was blocked.

    (row,) = json.loads(sack("replay", "robot.npz", "node.csv", "--controller", "sack_plus", "--json", folder=tmp_path))
    assert row["state_errors"]["x"] < 0.03


def test_one_command_starts_both_and_draws_the_run(turtlebot_model, tmp_path):
    said = sack("demo", turtlebot_model, "--fast", "--goal", "0.4", "-0.1", folder=tmp_path)
    assert said.startswith("Arrived.")
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")
