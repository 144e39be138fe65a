"""`sack.fit`: from recordings to a model."""

import warnings
from collections.abc import Iterable, Iterator, Sequence, Sized
from typing import Any

import numpy as np

from sack.core.arrays import Array, as_array, as_count, as_indices, as_positive, indices
from sack.core.errors import SackError, SackWarning
from sack.core.labels import INPUT_LETTER, STATE_LETTER, default_names
from sack.model.dataset import check_recordings, names_in, split
from sack.model.koopman import FAMILIES, KoopmanModel
from sack.model.schedule import Schedule
from sack.model.screening import cut_wild_samples, find_gaps, find_unmarked_angles
from sack.model.standardising import choose_coordinates
from sack.model.units import compare_units

MAX_LIFTED_DIM = 1000
REPORT_STEPS = 20


def fit(
    trajectories: Any,
    dt: float,
    lifted_dim: int | None = None,
    seed: int = 0,
    *,
    families: str | Sequence[str] = FAMILIES,
    angles: Sequence[int] = (),
    frame: Sequence[int] | None = None,
    hidden: Sequence[int] = (30, 30),
    loss_weights: Sequence[float] = (1.0, 0.3, 1.0),
    penalties: Sequence[float] = (0.0, 0.0),
    constant_feature: bool = True,
    standardise: bool = True,
    batch_size: int = 256,
    epochs: int = 40,
    learning_rate: float = 3e-3,
    state_names: Sequence[str] | None = None,
    input_names: Sequence[str] | None = None,
    progress: bool = False,
) -> KoopmanModel:
    """Learn a model from recordings in the user's own units. A fifth of the data is held out.

    Args:
        trajectories: (states, inputs) pairs of shapes (T + 1, nx) or (T, nx), and (T, nu); or `Trajectory`s.
        dt: the time between samples, in seconds.
        lifted_dim: the size of z, which holds the states, a constant and the learned features. By default nx + 11.
        seed: the same seed gives the same model on one machine.
        families: which models to train. The preset "sack_plus" needs "bilinear", and the others need "lifted".
        angles: the states that are angles in radians and may wrap.
        frame: the states (x, y, yaw) of a vehicle that behaves alike wherever it is and whichever way it faces.
        hidden: the widths of the encoder's hidden layers.
        loss_weights: on reconstruction, prediction and lifted prediction (alpha 1 to 3 in Appendix A).
        penalties: on the L1 and the L2 norm of the network's parameters (gamma 1 and 2 there).
        constant_feature, standardise: the paper mentions neither. Turn them off only to study it.
        batch_size, epochs, learning_rate: Adam's. Training stops early once the held-out loss stops falling.
        state_names, input_names: by default, the columns of DataFrames. Labelled values are later matched with them.
        progress: show a progress bar on standard error.
    """
    dt, wanted = as_positive(dt, "dt"), _families(families)
    trajectories = list(trajectories) if isinstance(trajectories, Iterator) else trajectories  # it is read twice
    recordings = check_recordings(trajectories, dt)
    nx, nu = recordings[0][0].shape[1], recordings[0][1].shape[1]
    lifted_dim = as_count(nx + 11 if lifted_dim is None else lifted_dim, "lifted_dim", nx + 1, MAX_LIFTED_DIM)
    pose = as_indices(() if frame is None else frame, "frame", nx)
    if frame is not None and len(pose) != 3:
        raise SackError(f"frame must name three states (x, y, yaw), got {frame!r}")
    wrapped = sorted({*as_indices(angles, "angles", nx), *pose[2:]})
    if set(wrapped) & set(pose[:2]):
        raise SackError("the position in frame cannot also be in angles")
    weights, norms = as_array(loss_weights, "loss_weights", (3,)), as_array(penalties, "penalties", (2,))
    if (weights < 0).any() or (norms < 0).any():
        raise SackError("loss_weights and penalties cannot be negative")
    settings: dict[str, Any] = {
        "hidden": tuple(as_count(width, "each of hidden", 1, 2048) for width in np.atleast_1d(hidden)),
        "batch_size": as_count(batch_size, "batch_size", 2, 2**20),
        "epochs": as_count(epochs, "epochs", 1, 100_000),
        "learning_rate": as_positive(learning_rate, "learning_rate"),
        "seed": as_count(seed, "seed", 0, 2**63 - 1),
    }
    state_columns, input_columns = names_in(trajectories)
    states = _names(state_columns if state_names is None else state_names, "state_names", STATE_LETTER, nx)
    inputs = _names(input_columns if input_names is None else input_names, "input_names", INPUT_LETTER, nu)
    for recorded, _ in recordings:
        recorded[:, wrapped] = np.unwrap(recorded[:, wrapped], axis=0)
    messages = compare_units(trajectories) + find_unmarked_angles(recordings, states)
    recordings, cut = cut_wild_samples(recordings, states, inputs)
    recordings = check_recordings(recordings, dt) if cut else recordings
    messages += cut + find_gaps(recordings, states, inputs)
    for message in messages:
        warnings.warn(message, SackWarning, stacklevel=2)

    schedule = Schedule(**settings, progress=progress)
    train, held = split(recordings, np.random.default_rng(seed))
    coordinates, train_pairs, held_pairs = choose_coordinates(train, held, indices(wrapped), indices(pose), seed)
    coordinates = coordinates._replace(constant=bool(constant_feature))
    if not standardise:
        coordinates = coordinates._replace(
            state_mean=np.zeros(nx), state_scale=np.ones(nx), input_mean=np.zeros(nu), input_scale=np.ones(nu)
        )
    n_features = lifted_dim - nx - coordinates.constant
    lifted, bilinear, facts = None, None, dict[str, Any]()
    errors: dict[str, Array] = {}  # for each model, (starts, steps ahead, nx) on held-out data, in the user's units
    # Each family is imported here because it loads torch, which `import sack` and the control loop never do.
    if "lifted" in wanted:
        from sack.model.lifted import fit as lifted_fit

        lifted, linear, facts = lifted_fit.fit_lifted(
            (train, train_pairs), (held, held_pairs), coordinates, n_features, weights, norms, schedule
        )
        errors["linear"] = lifted_fit.look_ahead(linear, coordinates, held, REPORT_STEPS)
        errors["koopman"] = lifted_fit.look_ahead(lifted, coordinates, held, REPORT_STEPS)
    if "bilinear" in wanted:
        from sack.model.bilinear import fit as bilinear_fit

        bilinear = bilinear_fit.fit_bilinear(train, held, coordinates, schedule)
        errors["bilinear"] = bilinear_fit.look_ahead(bilinear, coordinates, held, REPORT_STEPS)
    report = {
        **facts,
        "settings": {**settings, "hidden": list(settings["hidden"]), "loss_weights": weights.tolist()},
        "samples": {"training": len(train.at), "held_out": len(held.at)},
        "warnings": messages,
        "held_out_rmse": {name: _rms(error) for name, error in errors.items()},
    }
    residuals = np.random.default_rng(seed).permutation(errors["bilinear" if lifted is None else "koopman"][:, 0])
    return KoopmanModel(dt, coordinates, lifted, bilinear, residuals, states, inputs, report)


def _families(families: Any) -> list[str]:
    named = list(families) if isinstance(families, Iterable) and not isinstance(families, str) else [families]
    if not named or not all(isinstance(name, str) and name in FAMILIES for name in named):
        raise SackError(f"families must name one or more of {', '.join(FAMILIES)}, got {families!r}")
    return named


def _names(names: Sequence[str] | None, what: str, letter: str, count: int) -> tuple[str, ...]:
    if names is None:
        return default_names(letter, count)
    if isinstance(names, str) or not isinstance(names, Sized) or len(names) != count:
        raise SackError(f"{what} must be a list of {count} names, got {names!r}")
    return tuple(str(name) for name in names)


def _rms(errors: Array) -> list[list[float]]:
    return np.sqrt(np.mean(errors**2, axis=0)).tolist()
