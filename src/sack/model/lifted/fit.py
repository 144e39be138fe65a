"""Fitting the paper's linear lifted model: features by gradient descent, then A and B by least squares."""

from typing import Any, NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices
from sack.model.coordinates import Coordinates
from sack.model.dataset import Samples
from sack.model.encoder import Encoder
from sack.model.lifted.features import train_lifting
from sack.model.lifted.model import LiftedModel, forecast, lift_rows
from sack.model.regression import Regression
from sack.model.schedule import Schedule
from sack.model.standardising import LocalPairs

RIDGES = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)  # On the learned features.
BASE_RIDGE = 1e-10
LOOK_AHEAD = 10


class LiftedFit(NamedTuple):
    """The model, a plain linear one to compare it with, and facts for the report."""

    model: LiftedModel
    linear: LiftedModel
    facts: dict[str, Any]


def fit_lifted(
    train: tuple[Samples, LocalPairs],
    held: tuple[Samples, LocalPairs],
    coordinates: Coordinates,
    n_features: int,
    loss_weights: Array,
    penalties: Array,
    schedule: Schedule,
) -> LiftedFit:
    """`train` and `held` each give the samples, and the same in their charts."""
    nx, (_, pairs), (held_samples, _) = len(coordinates.state_mean), train, held

    def signal(states: Array) -> Array:
        waves = [wave(states[:, i]) for i in coordinates.angles for wave in (np.cos, np.sin)]
        return np.column_stack([(states - coordinates.state_mean) / coordinates.state_scale, *waves])

    def triples(samples: Samples, local: LocalPairs) -> tuple[Array, Array, Array]:
        inputs = (samples.inputs[samples.at] - coordinates.input_mean) / coordinates.input_scale
        return signal(local.before), inputs, signal(local.after)

    signals, inputs, _ = data = triples(*train)
    encoder, epoch = Encoder.empty(signals.shape[1]), 0
    if n_features:
        encoder, epoch = train_lifting(
            data, triples(*held), nx, n_features, coordinates.constant, loss_weights, penalties, schedule
        )

    z, z_next = (lift_rows(coordinates, encoder, states) for states in pairs)
    regression = Regression(lambda rows: np.hstack([z[rows], inputs[rows]]), z_next - z)

    def model(ridge: float) -> LiftedModel:
        ridges = np.full(len(regression.gram), BASE_RIDGE)
        ridges[nx + coordinates.constant : z.shape[1]] = ridge
        return LiftedModel(encoder, np.eye(z.shape[1], len(ridges)) + regression.solve(ridges))

    def score(ridge: float) -> float:
        errors = look_ahead(model(ridge), coordinates, held_samples, *held_samples.windows(LOOK_AHEAD, 400))
        return float(np.mean((errors / coordinates.state_scale) ** 2))

    # Large, cancelling weights make a model fragile once it adapts: take the strongest ridge that is nearly the best.
    scores = np.nan_to_num([score(ridge) for ridge in RIDGES], nan=np.inf)
    ridge = RIDGES[np.flatnonzero(scores <= 1.2 * scores.min())[-1]]
    facts = {"best_epoch": epoch, "ridge": ridge, "feature_std": z[:, nx + coordinates.constant :].std(axis=0).tolist()}
    return LiftedFit(model(ridge), model(np.inf), facts)


def look_ahead(model: LiftedModel, coordinates: Coordinates, samples: Samples, starts: Indices, steps: int) -> Array:
    """Errors (starts, steps, nx) of predictions that begin at these samples."""
    states, inputs = samples.states, samples.inputs
    return np.array(
        [
            states[k + 1 : k + steps + 1]
            - forecast(coordinates, model.encoder, model.operator, states[k], inputs[k : k + steps])[1:]
            for k in samples.at[starts]
        ]
    )
