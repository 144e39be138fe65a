"""Fitting the paper's linear lifted model: features by gradient descent, then A and B by least squares."""

from typing import Any

import numpy as np

from sack.arrays import Array, Indices
from sack.model.chart import localise
from sack.model.dataset import Samples, spread
from sack.model.encoder import Encoder
from sack.model.lifted import Lifting, forecast, lift_rows
from sack.model.regression import Regression
from sack.model.training import Schedule, train_lifting

# A pose is seen from a frame at a random offset, of about this many steps' motion in x, y and yaw. An offset along the
# recording itself would let the model read the velocity off the pose.
ANCHOR_SPREAD = (10.0, 10.0, 3.0)
RIDGES = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)  # On the learned features.
BASE_RIDGE = 1e-10
LOOK_AHEAD = 10


def fit_lifted(
    train: Samples,
    held: Samples,
    angles: Indices,
    frame: Indices,
    n_features: int,
    loss_weights: Array,
    penalties: Array,
    schedule: Schedule,
) -> tuple[Lifting, Array, Array, dict[str, Any]]:
    """Returns the lifting, [A B], the [A B] of a plain linear model on the same lifting, and facts for the report."""
    rng = np.random.default_rng(schedule.seed)
    nx = train.states.shape[1]
    centre = np.angle(np.exp(1j * train.states).mean(axis=0))

    def local_pairs(samples: Samples) -> list[Array]:
        anchors = samples.states[samples.at]
        if len(frame):
            moves = np.mean(np.diff(train.states, axis=0)[train.at][:, frame] ** 2, axis=0)
            moves[:2] = moves[:2].sum()
            anchors[:, frame] += rng.normal(size=(len(anchors), 3)) * np.sqrt(moves) * ANCHOR_SPREAD
        return [localise(samples.states[samples.at + step], anchors, centre, angles, frame) for step in (0, 1)]

    local, held_local = local_pairs(train), local_pairs(held)
    mean, scale, inputs = local[0].mean(axis=0), spread(local[0]), train.inputs[train.at]
    mean[angles] = centre[angles]  # The chart of an angle is centred on its mean.
    mean[frame] = 0.0
    input_mean, input_scale = inputs.mean(axis=0), spread(inputs)

    def signal(states: Array) -> Array:
        waves = [wave(states[:, i]) for i in angles for wave in (np.cos, np.sin)]
        return np.column_stack([(states - mean) / scale, *waves])

    def triples(samples: Samples, pairs: list[Array]) -> list[Array]:
        return [signal(pairs[0]), (samples.inputs[samples.at] - input_mean) / input_scale, signal(pairs[1])]

    data = triples(train, local)
    encoder, epoch = Encoder.empty(data[0].shape[1]), 0
    if n_features:
        held_data = triples(held, held_local)
        encoder, epoch = train_lifting(data, held_data, nx, n_features, loss_weights, penalties, schedule)
    lifting = Lifting(mean, scale, input_mean, input_scale, angles, frame, encoder.sizes, encoder.values)

    z = lift_rows(lifting, local[0])
    regression = Regression(lambda rows: np.hstack([z[rows], data[1][rows]]), lift_rows(lifting, local[1]) - z)

    def operator(ridge: float) -> Array:
        ridges = np.full(len(regression.gram), BASE_RIDGE)
        ridges[nx + 1 : z.shape[1]] = ridge
        return np.eye(z.shape[1], len(ridges)) + regression.solve(ridges)

    # Large, cancelling weights make a model fragile once it adapts: take the strongest ridge that is nearly the best.
    scores = np.array([np.mean((look_ahead(lifting, operator(ridge), held) / scale) ** 2) for ridge in RIDGES])
    scores = np.nan_to_num(scores, nan=np.inf)
    ridge = RIDGES[np.flatnonzero(scores <= 1.2 * scores.min())[-1]]
    facts = {"best_epoch": epoch, "ridge": ridge, "feature_std": z[:, nx + 1 :].std(axis=0).tolist()}
    return lifting, operator(ridge), operator(np.inf), facts


def look_ahead(lifting: Lifting, operator: Array, samples: Samples, steps: int = LOOK_AHEAD) -> Array:
    """Errors (starts, steps, nx) of predictions that begin within the samples."""
    steps = min(steps, int((samples.last - samples.first).max()))
    rows = samples.at[samples.starts(steps, 400)]
    return np.array(
        [
            samples.states[k + 1 : k + steps + 1]
            - forecast(lifting, operator, samples.states[k], samples.inputs[k : k + steps])[1:]
            for k in rows
        ]
    )
