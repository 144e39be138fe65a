"""The TurtleBot's training logs, made in Gazebo as the paper's Appendix A describes."""

import io
from pathlib import Path

import numpy as np

from sack.config.resolved import Config
from sack.core.errors import SackError
from sack.experiments.gazebo_record import RECORD, Record, read_record
from sack.experiments.records import Row
from sack.experiments.stamps import checksum
from sack.gazebo import lock
from sack.logs import read_log
from sack.plants.turtlebot_gazebo import GazeboTurtleBot
from sack.storage.files import write_text

__all__ = ["compare_logs", "make_logs"]

# The most by which a log may differ from the committed one, anywhere in it. Only rounding should set them apart.
TOLERANCE = {"position": 1e-3, "yaw": 1e-3, "command": 2e-6}  # m, rad, and m/s or rad/s


def make_logs(config: Config, folder: Path) -> None:
    """Write a table for each of the TurtleBot's training trajectories, which ends with a stop, and their record."""
    settings = config.platform("turtlebot")
    plant, training = GazeboTurtleBot(**settings.plant.keywords), settings.training
    header, checksums = ",".join(["t", *plant.state_names, *plant.input_names]), {}
    for index, (time, states, inputs) in enumerate(
        plant.training_data(training.seed, training.trajectories, training.duration)
    ):
        path, text = folder / f"run_{index:03d}.csv", io.StringIO()
        rows = np.column_stack([time, states, np.vstack([inputs, np.zeros(plant.nu)])])
        np.savetxt(text, rows, fmt="%.6f", delimiter=",", header=header, comments="")
        write_text(path, text.getvalue())
        checksums[path.name] = checksum(path)
    record = Record(
        command="./reproduce gazebo_logs",
        plant="turtlebot_gazebo",
        seed=training.seed,
        duration=training.duration,
        dt=plant.dt,
        physics_step=plant.tick,
        versions=lock.versions(),
        lock=lock.lock_digest(),
        sha256=checksums,
    )
    write_text(folder / RECORD, record.model_dump_json(indent=1) + "\n")


def compare_logs(made: Path, committed: Path) -> list[Row]:
    """For each log in `made`, its largest differences from the committed one. One over `TOLERANCE` is an error."""
    record, rows = read_record(made), []
    for path in record.paths(made):
        ours, theirs = (read_log(folder / path.name, record.dt) for folder in (made, committed))
        if [each.states.shape for each in ours] != [each.states.shape for each in theirs]:
            raise SackError(f"{path} is not as long as {committed / path.name}")
        states = np.vstack([np.abs(one.states - other.states) for one, other in zip(ours, theirs, strict=True)])
        inputs = np.vstack([np.abs(one.inputs - other.inputs) for one, other in zip(ours, theirs, strict=True)])
        gaps = {"position": np.hypot(*states[:, :2].T).max(), "yaw": states[:, 2].max(), "command": inputs.max()}
        for name, gap in gaps.items():
            if not gap <= TOLERANCE[name]:
                raise SackError(
                    f"{path} differs from the committed log in its {name}, by {gap:.3g}, where {TOLERANCE[name]:g} is "
                    f"allowed. If you changed the robot on purpose, copy {made} over {committed}"
                )
        identical = checksum(path) == checksum(committed / path.name)
        rows.append({"log": path.name, "identical": identical} | {name: float(gap) for name, gap in gaps.items()})
    return rows
