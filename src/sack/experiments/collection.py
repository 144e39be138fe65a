"""Collecting a platform's training data."""

import tempfile
import warnings
from pathlib import Path

from sack.config.schema import Settings
from sack.core.errors import SackError, SackWarning
from sack.core.trajectory import Trajectory
from sack.experiments.gazebo_record import committed_folder, read_record
from sack.experiments.origins import committed_logs, wants_gazebo_logs
from sack.model.units import compare_units
from sack.plants import make_plant


def collect(settings: Settings) -> list[Trajectory]:
    """The authors' data, the user's logs or Gazebo's, if the platform asks for any of those.

    Otherwise they are runs of the nominal plant, which pass through bags if `training.bags` is set.
    """
    training = settings.training
    plant = make_plant(settings.plant.name, **settings.plant.keywords)
    if training.archive is not None:
        from sack.experiments.studies.authors.network import their_data

        return their_data(training.archive, plant)
    if from_gazebo := _gazebo_logs(settings):
        from sack.logs import read_log

        return [piece for path in from_gazebo for piece in read_log(path, plant.dt)]
    if training.logs is None:
        simulated = plant.training_data(training.seed, training.trajectories, training.duration)
        if not training.bags:
            return simulated
    from sack.logs import find_logs, read_log, write_bag

    with tempfile.TemporaryDirectory() as bags:
        if training.logs is None:
            paths = [Path(bags, f"run_{index:03d}") for index in range(len(simulated))]
            for path, trajectory in zip(paths, simulated, strict=True):
                write_bag(path, trajectory)
        else:
            paths = find_logs(training.logs.expanduser())
        reader = training.reader.model_dump(exclude_none=True)
        trajectories = [piece for path in paths for piece in read_log(path, plant.dt, **reader)]
    for _, states, inputs in trajectories:
        if (states.shape[1], inputs.shape[1]) != (plant.nx, plant.nu):
            raise SackError(
                f"the logs in {training.logs} have {states.shape[1]} states and {inputs.shape[1]} inputs, "
                f"but the plant has {plant.nx} and {plant.nu}: name the columns under training.reader"
            )
    for message in compare_units(trajectories):  # the data file that the model is trained from keeps no units
        warnings.warn(message, SackWarning, stacklevel=2)
    return trajectories


def _gazebo_logs(settings: Settings) -> list[Path]:
    """The committed logs that the platform trains on, checked against their record."""
    if not wants_gazebo_logs(settings):
        return []
    record, paths = read_record(committed_folder()), committed_logs(settings)
    for path in paths:
        record.check(path)
    if not paths:
        warnings.warn(
            f"the project's logs from Gazebo are {len(record.sha256)} runs of {record.duration:g} s, with seed "
            f"{record.seed} and dt {record.dt:g}. The config asks for others, so they are simulated in MuJoCo",
            SackWarning,
            stacklevel=3,
        )
    return paths
