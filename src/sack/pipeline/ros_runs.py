"""Which runs the target `ros` makes, and where their files go."""

import os
import shlex
from itertools import product
from pathlib import Path
from typing import NamedTuple

from sack.config.resolved import Config
from sack.pipeline.environment import SET_ASIDE

EXPERIMENT, PLATFORM = "turtlebot_courses", "turtlebot"
SEEDS = 3  # One for each wheel. The runs take real time.
KNOWN, LIDAR = "known", "lidar"
SETUPS = (("sack", KNOWN), ("sack_plus", KNOWN), ("sack_plus", LIDAR))


class RosRun(NamedTuple):
    """`obstacles` says how the node learns of them: as a parameter, as the in-process controller does, or by lidar."""

    course: str
    controller: str
    obstacles: str
    seed: int

    @property
    def name(self) -> str:
        return "-".join(map(str, self))


def ros_runs(config: Config) -> dict[str, RosRun]:
    seeds = config.seeds_of(EXPERIMENT, "sack")[:SEEDS]
    runs = (RosRun(case.name, *setup, seed) for case, setup, seed in product(config.cases(EXPERIMENT), SETUPS, seeds))
    return {run.name: run for run in runs}


def steps_file(config: Config, name: str) -> Path:
    return config.results / "ros" / "steps" / f"{name}.csv"


def ros_file(config: Config, name: str) -> Path:
    return config.results / "ros" / name


def launcher() -> str:
    """What goes before a job's command: the user's PYTHONPATH, where their ROS may be, and a network of its own."""
    path = os.pathsep.join(filter(None, map(os.environ.get, ("PYTHONPATH", SET_ASIDE))))
    return shlex.join(["env", f"PYTHONPATH={path}", "python", "-m", "sack.ros.loopback"])
