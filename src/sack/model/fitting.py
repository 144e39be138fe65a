"""`sack.fit`: from recordings to a model."""

import warnings
from collections.abc import Iterable, Iterator, Sequence, Sized
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sack.core.arrays import Indices, as_array, as_count, as_indices, as_positive, indices
from sack.core.errors import SackError, SackWarning
from sack.core.labels import INPUT_LETTER, STATE_LETTER, default_names
from sack.model.assessment import LookAhead, example, poor_prediction, rms, too_little_data
from sack.model.attitude import align_recordings
from sack.model.dataset import Samples, check_recordings, names_in, split
from sack.model.disturbances import Disturbances
from sack.model.koopman import FAMILIES, KoopmanModel
from sack.model.model_file import MAX_DEAD_TIME, MAX_HISTORY
from sack.model.schedule import Schedule
from sack.model.screening import cut_wild_samples, find_gaps, find_unmarked_angles
from sack.model.standardising import choose_coordinates
from sack.model.units import compare_units

MAX_LIFTED_DIM = 1000
REPORT_STEPS, REPORT_STARTS = 20, 400


def fit(
    trajectories: Any,
    dt: float,
    lifted_dim: int | None = None,
    seed: int = 0,
    *,
    families: str | Sequence[str] = FAMILIES,
    angles: Sequence[int] = (),
    frame: Sequence[int] | None = None,
    quaternion: Sequence[int] | None = None,
    disturbances: Sequence[int | str] = (),
    history: int | str = "auto",
    dead_time: int | Sequence[int] | str = "auto",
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
        quaternion: the four states (w, x, y, z) of an attitude, for which q and -q are the same.
        disturbances: the inputs, by number or by name, that are measured and not the controller's to choose.
        history: how many past measurements SACK+'s model reads. "auto" uses some if they help on held-out data.
        dead_time: the steps before the inputs act: one number, or one for each. "auto" finds up to 30.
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
    attitude = as_indices(() if quaternion is None else quaternion, "quaternion", nx)
    if quaternion is not None and (len(attitude) != 4 or set(attitude) & {*wrapped, *pose}):
        raise SackError(f"quaternion must name four states that are not in angles or frame, got {quaternion!r}")
    past, late = _history(history, wanted), _dead_time(dead_time, nu)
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
    outside = _disturbances(disturbances, inputs)
    for recorded, _ in recordings:
        recorded[:, wrapped] = np.unwrap(recorded[:, wrapped], axis=0)
    if attitude:
        align_recordings(recordings, attitude)
    messages = compare_units(trajectories) + find_unmarked_angles(recordings, states)
    recordings, cut = cut_wild_samples(recordings, states, inputs)
    recordings = check_recordings(recordings, dt) if cut else recordings
    gaps = find_gaps(recordings, states, inputs)
    messages += cut + gaps
    if late is None and any(message.startswith("input") for message in gaps):  # It shows no delay either.
        late = np.zeros(nu, np.int64)
    for message in messages:
        warnings.warn(message, SackWarning, stacklevel=2)

    controlled = nu - len(outside.columns)
    order = outside.order(controlled)
    recordings = [(recorded, np.ascontiguousarray(sent[:, order])) for recorded, sent in recordings]
    train, held = split(recordings, np.random.default_rng(seed))
    coordinates, train_pairs, held_pairs = choose_coordinates(train, held, indices(wrapped), indices(pose), seed)
    coordinates = coordinates._replace(constant=bool(constant_feature))
    if not standardise:
        coordinates = coordinates._replace(
            state_mean=np.zeros(nx), state_scale=np.ones(nx), input_mean=np.zeros(nu), input_scale=np.ones(nu)
        )
    mean, scale = coordinates.input_mean, coordinates.input_scale
    own = coordinates._replace(input_mean=mean[:controlled].copy(), input_scale=scale[:controlled].copy())
    schedule, lifted, plus, facts = Schedule(**settings, progress=progress), None, None, dict[str, Any]()
    looks: dict[str, LookAhead] = {}  # for each model, its errors on held-out data in the user's units
    scored = held
    # Each family is imported here because it loads torch, which `import sack` and the control loop never do.
    if "bilinear" in wanted:
        from sack.model.plus import fit_plus

        samples = (Samples.join(recordings), train, held)
        plus = fit_plus(samples, coordinates, past, None if late is None else late[order], schedule, REPORT_STEPS)
        scored = plus.scored
    if "lifted" in wanted:
        from sack.model.lifted import fit as lifted_fit

        train, held = (replace(part, inputs=part.inputs[:, :controlled].copy()) for part in (train, held))
        n_features = lifted_dim - nx - coordinates.constant
        lifted, linear, facts = lifted_fit.fit_lifted(
            (train, train_pairs), (held, held_pairs), own, n_features, weights, norms, schedule
        )
        for name, model in (("linear", linear), ("koopman", lifted)):
            looks[name] = partial(lifted_fit.look_ahead, model, own, replace(scored, inputs=held.inputs))
    baselines: dict[str, LookAhead] = {"unchanged": scored.moves}
    if plus is not None:
        looks, baselines = looks | plus.looks, baselines | plus.baselines
    elif "linear" in looks:
        baselines["linear"] = looks["linear"]

    windows, default = scored.windows(REPORT_STEPS, REPORT_STARTS), list(looks)[-1]
    errors = {name: look(*windows) for name, look in looks.items()}
    report = {
        **facts,
        "settings": {**settings, "hidden": list(settings["hidden"]), "loss_weights": weights.tolist()},
        "samples": {"training": len(train.at), "held_out": len(held.at)},
        "held_out_rmse": {name: rms(error) for name, error in errors.items()},
        "baseline_rmse": {name: rms(look(*windows)) for name, look in baselines.items()},
        "example": example(scored, looks[default], windows[1]),
    }
    bilinear, with_history = (None, None) if plus is None else (plus.bilinear, plus.with_history)
    remembered = 0 if with_history is None else with_history.history
    doubts = too_little_data(len(train.at) + len(held.at), 1 + (1 + remembered) * (nx + nu))
    doubts += poor_prediction(report["held_out_rmse"][default], report["baseline_rmse"])
    for message in doubts:
        warnings.warn(message, SackWarning, stacklevel=2)
    return KoopmanModel(
        dt=dt,
        coordinates=own,
        lifted=lifted,
        bilinear=bilinear,
        residuals=np.random.default_rng(seed).permutation(errors[default if lifted is None else "koopman"][:, 0]),
        state_names=states,
        input_names=tuple(inputs[j] for j in order[:controlled]),
        report=report | {"warnings": messages + doubts},
        with_history=with_history,
        outside=outside._replace(mean=mean[controlled:].copy(), scale=scale[controlled:].copy()),
        quaternion=tuple(attitude) or None,
    )


def _history(history: Any, families: Sequence[str]) -> int | None:
    """None stands for "auto"."""
    if isinstance(history, str):
        if history != "auto":
            raise SackError(f'history must be "auto" or a number of steps, got {history!r}')
        return None
    if as_count(history, "history", 0, MAX_HISTORY) and "bilinear" not in families:
        raise SackError("history belongs to SACK+'s model, so families must include 'bilinear'")
    return int(history)


def _dead_time(dead_time: Any, nu: int) -> Indices | None:
    """None stands for "auto"."""
    if isinstance(dead_time, str) and dead_time == "auto":
        return None
    each = list(dead_time) if isinstance(dead_time, Iterable) else [dead_time] * nu
    if isinstance(dead_time, str) or len(each) != nu:
        raise SackError(f'dead_time must be "auto", a number of steps, or {nu} such numbers, got {dead_time!r}')
    return indices(as_count(steps, "dead_time", 0, MAX_DEAD_TIME) for steps in each)


def _disturbances(given: Any, input_names: tuple[str, ...]) -> Disturbances:
    named = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for name in named:
        if isinstance(name, str) and name not in input_names:
            raise SackError(f"disturbances names {name!r}, but the inputs are {list(input_names)}")
    numbers = [input_names.index(each) if isinstance(each, str) else each for each in named]
    columns = tuple(as_indices(numbers, "disturbances", len(input_names)))
    if len(columns) == len(input_names):
        raise SackError("disturbances names every input, which leaves the controller none")
    return Disturbances(columns, tuple(input_names[j] for j in columns))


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
