"""Both simulators under the same inputs, against each other and against public logs."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.core.trajectory import Trajectory
from sack.experiments.records import Row
from sack.logs import read_log
from sack.logs.download import read_manifest
from sack.plants import Plant, make_plant
from sack.plants.turtlebot_model import WHEELS

__all__ = ["bag_error", "bag_rows", "drive", "open_loop_rows"]

AHEAD = 1.0  # s, over which each move is taken
RUNS, DRIVE_SECONDS = 10, 10.0
BAG_DT = 0.05  # s, the period of a TurtleBot3's odometry
FULL_COMMAND = np.array([0.22, 2.84])  # m/s and rad/s. A log may use more of the robot's range than the paper does.
BAGS = {  # The manifest's `robot` and `use`. The other real bags are those that the lag was fitted to.
    "Public Gazebo bag": ("gazebo", "reader check"),
    "Real robots' bags, held out": ("real", "held out"),
}


def drive(plant: Plant, start: Array, inputs: Array, seed: int = 0) -> Array:
    """The states, from `start` on."""
    plant.reset(start, seed)
    try:
        return np.array([start, *map(plant.step, inputs)])
    finally:
        plant.end_run()


def open_loop_rows(seed: int) -> list[Row]:
    """How far each robot moves in `AHEAD` seconds under training inputs, and how far apart the two end."""
    rows = []
    commands = make_plant("turtlebot").training_data(seed, RUNS, DRIVE_SECONDS)
    for wheel in WHEELS:
        plants = [make_plant(name, wheel=wheel, gap=False) for name in ("turtlebot", "turtlebot_gazebo")]
        moves = [
            np.vstack([_moves(drive(plant, run.states[0], run.inputs, i), plant.dt) for i, run in enumerate(commands)])
            for plant in plants
        ]
        rows.append(_side_by_side(f"TurtleBot, {wheel} wheel", *moves))
    arms = [make_plant(name) for name in ("fr3_compensated", "fr3_gazebo")]
    torques = arms[0].training_data(seed, RUNS, AHEAD)
    ends = [[arm.positions(drive(arm, run.states[0], run.inputs)[[0, -1]]) for run in torques] for arm in arms]
    return [*rows, _side_by_side("FR3's palm", *(np.diff(each, axis=1)[:, 0] for each in ends))]


def bag_rows(manifest: Path, folder: Path) -> Iterator[Row]:
    """Each simulator's error on each kind of public bag. The values are NaN unless `folder` has all of that kind."""
    robots = {"mujoco": ("turtlebot", False), "gazebo": ("turtlebot_gazebo", False), "mujoco_lag": ("turtlebot", True)}
    for label, kind in BAGS.items():
        logs = {folder / log.file: log for log in read_manifest(manifest) if (log.robot, log.use) == kind}
        row = _row("bags", label)
        if all(path.is_file() for path in logs):
            for path, log in logs.items():
                if not log.matches(path):
                    raise SackError(f"{path} is not the file in the manifest: delete it, and run download_logs again")
            pieces = [piece for path in logs for piece in read_log(path, BAG_DT)]
            row |= {column: 1000 * bag_error(name, pieces, gap) for column, (name, gap) in robots.items()}
        yield row


def bag_error(name: str, logged: Sequence[Trajectory], gap: bool = False) -> float:
    """The RMS distance in metres between a logged move of `AHEAD` seconds and the plant's, under its commands."""
    plant = make_plant(name, dt=BAG_DT, gap=gap)
    plant.input_bounds = (-FULL_COMMAND, FULL_COMMAND)
    errors = [
        _moves(drive(plant, states[0], inputs[: len(states) - 1]), BAG_DT) - _moves(states, BAG_DT)
        for _, states, inputs in logged
    ]
    return _rms(np.vstack(errors))


def _moves(poses: Array, dt: float) -> Array:
    """From each pose, the move over the next `AHEAD` seconds: forward, and to the left."""
    steps = round(AHEAD / dt)
    east, north = (poses[steps:, :2] - poses[:-steps, :2]).T
    cos, sin = np.cos(poses[:-steps, 2]), np.sin(poses[:-steps, 2])
    return np.column_stack([cos * east + sin * north, cos * north - sin * east])


def _rms(vectors: Array) -> float:
    return float(np.sqrt((vectors**2).sum(axis=1).mean()))


def _side_by_side(label: str, mujoco: Array, gazebo: Array) -> Row:
    sizes = {"mujoco": _rms(mujoco), "gazebo": _rms(gazebo), "apart": _rms(mujoco - gazebo)}
    return _row("open loop", label) | {name: 1000 * size for name, size in sizes.items()}


def _row(kind: str, label: str) -> Row:
    """Lengths are in millimetres."""
    return {"kind": kind, "subject": label} | dict.fromkeys(("mujoco", "gazebo", "apart", "mujoco_lag"), np.nan)
