"""Run the simulated robot, `sack node` and `sack goal` as three processes, and read what they logged."""

import os
import subprocess
import sys
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import yaml

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.storage.files import write_text

GRACE = 10.0  # s for a process to end by itself


class Drive(NamedTuple):
    """`truth` is the simulator's log, and `steps` the node's."""

    arrived: bool
    outcome: str
    truth: pd.DataFrame
    steps: pd.DataFrame


def drive(folder: Path, sim: Mapping[str, Any], node: Mapping[str, Any], goal: Sequence[str]) -> Drive:
    """`sim` and `node` are parameters, and `goal` has the arguments of `sack goal`. The logs go in `folder`.

    The processes keep to this machine and to a namespace of their own, so that no real robot hears them.
    """
    namespace = f"/sack_{uuid.uuid4().hex[:12]}"
    apart = ["--ros-args", "-r", f"__ns:={namespace}", "-r", f"/clock:={namespace}/clock"]
    with ExitStack() as running:
        servers = {}
        for name, parameters in (("node", node), ("sim", sim)):
            file = folder / f"{name}.yaml"
            values = {**parameters, "log": str(folder / f"{name}.csv")}
            write_text(file, yaml.safe_dump({"/**": {"ros__parameters": values}}))
            servers[name] = running.enter_context(_process([name, *apart, "--params-file", str(file)]))
        client = running.enter_context(_process(["goal", *goal, *apart, "--log-level", "warn"], subprocess.PIPE))
        outcome = _outcome_of(client, servers)
    truth, steps = (pd.read_csv(folder / f"{name}.csv", skiprows=1) for name in ("sim", "node"))
    return Drive(client.returncode == 0, outcome, truth, steps)


def _outcome_of(client: "subprocess.Popen[str]", servers: Mapping[str, "subprocess.Popen[str]"]) -> str:
    while True:
        try:
            outcome = client.communicate(timeout=0.2)[0].strip()
        except subprocess.TimeoutExpired:
            for name, server in servers.items():
                if server.poll() is not None:
                    raise SackError(f"sack {name} ended with status {server.returncode}: see above") from None
        else:
            if client.returncode not in (0, 1):
                raise SackError(f"sack goal ended with status {client.returncode}: see above")
            return outcome


@contextmanager
def _process(arguments: Sequence[str], output: int | None = None) -> Iterator["subprocess.Popen[str]"]:
    environment = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
    if "ROS_DISTRO" in os.environ and os.environ["ROS_DISTRO"] < "iron":
        environment["ROS_LOCALHOST_ONLY"] = "1"
    command = [sys.executable, "-m", "sack.cli.runtime", *arguments]
    with subprocess.Popen(command, env=environment, stdout=output, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(GRACE)
            except subprocess.TimeoutExpired:
                process.kill()


def latencies(drive: Drive, steps: pd.DataFrame) -> Array:
    """For each step, the seconds from the instant of its odometry until its command reached the robot.

    A command is known by its values. One that never acted, being lost or overtaken, gives NaN.
    """
    heard = drive.truth.drop_duplicates("command_time")
    pairs = pd.merge_asof(
        steps[["t"]].assign(key=_keys(steps)),
        heard[["command_time"]].assign(key=_keys(heard)),
        left_on="t",
        right_on="command_time",
        by="key",
        direction="forward",
        tolerance=1.0,
    )
    return (pairs.command_time - pairs.t).to_numpy()


def _keys(table: pd.DataFrame) -> pd.Series:
    return table.v_cmd.astype(str) + " " + table.w_cmd.astype(str)
