"""The authors' trained network and its training data, in this project's terms."""

from pathlib import Path

import numpy as np

from sack.core.arrays import Array, indices
from sack.core.errors import SackError
from sack.core.trajectory import Trajectory
from sack.experiments.studies.authors.archive import Archive
from sack.experiments.studies.authors.layout import require_download
from sack.model.coordinates import Coordinates
from sack.model.encoder import Encoder
from sack.model.koopman import KoopmanModel
from sack.model.lifted.model import LiftedModel
from sack.plants import Plant

__all__ = ["one_step_errors", "their_data", "their_model"]


def their_data(path: Path, plant: Plant, part: str = "train") -> list[Trajectory]:
    """`part` is "train", or "val" for the data that they held out."""
    archive = _open(path, plant)
    states, inputs = (archive.array(archive.root[f"{name}_{part}"]) for name in "xu")
    time = plant.dt * np.arange(states.shape[1], dtype=float)
    return [Trajectory(time, *recording) for recording in zip(states, inputs, strict=True)]


def their_model(path: Path, plant: Plant) -> KoopmanModel:
    """Its coordinates are raw. Their lifted state is [1; x; features], and ours is [x; 1; features]."""
    archive = _open(path, plant)
    net, nx, nu = archive.root["net"], plant.nx, plant.nu
    layers = [net["encoder_fc_in"], net["encoder_fc_hid"]["0"], net["encoder_fc_out"]]
    encoder = Encoder.pack([(archive.array(layer["weight"]), archive.array(layer["bias"])) for layer in layers])
    a, b = archive.array(archive.root["A"]), archive.array(archive.root["B"])
    order = [*range(1, nx + 1), 0, *range(nx + 1, len(a))]
    lifted = LiftedModel(encoder, np.hstack([a[np.ix_(order, order)], b[order]]))
    raw = Coordinates(np.zeros(nx), np.ones(nx), np.zeros(nu), np.ones(nu), indices(()), indices(()))
    residuals = np.random.default_rng(0).permutation(one_step_errors(lifted, their_data(path, plant, "val")))
    return KoopmanModel(plant.dt, raw, lifted, None, residuals, plant.state_names, plant.input_names)


def one_step_errors(model: LiftedModel, data: list[Trajectory]) -> Array:
    """Of a model in raw coordinates: a row for each step, and a column for each state."""
    states, following = np.vstack([each.states[:-1] for each in data]), np.vstack([each.states[1:] for each in data])
    inputs = np.vstack([each.inputs for each in data])
    regressors = np.column_stack([states, np.ones(len(states)), model.encoder(states), inputs])
    return following - regressors @ model.operator[: states.shape[1]].T


def _open(path: Path, plant: Plant) -> Archive:
    require_download(path)
    archive = Archive(path.expanduser())
    sizes = archive.root["net"]["net_params"]
    if (theirs := (sizes["state_dim"], sizes["ctrl_dim"], sizes["dt"])) != (plant.nx, plant.nu, plant.dt):
        raise SackError("the authors' model has {} states, {} inputs and dt {}, and the plant does not".format(*theirs))
    return archive
