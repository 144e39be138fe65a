"""Learning the lifting by gradient descent."""

from collections.abc import Sequence

import numpy as np
import torch

from sack.core.arrays import Array
from sack.model.encoder import Encoder
from sack.model.schedule import Schedule
from sack.model.training import FeatureNetwork, descend, seeded

DECORRELATION = 0.05


def train_lifting(
    train: Sequence[Array],
    held: Sequence[Array],
    nx: int,
    n_features: int,
    constant: bool,
    loss_weights: Array,
    penalties: Array,
    schedule: Schedule,
) -> tuple[Encoder, int]:
    """The autoencoder of Appendix A, on (signal, input, next signal). Returns the encoder and its best epoch.

    The state is part of z, so the reconstruction loss is zero whatever its weight. The linear layer learns the
    increment of z. A penalty on the features' correlations keeps them from collapsing onto each other or the state.
    """
    size = float(np.sqrt(np.mean((train[2] - train[0])[:, :nx] ** 2))) or 1.0
    with seeded(schedule.seed):
        features = FeatureNetwork([train[0].shape[1], *schedule.hidden, n_features])
        linear = torch.nn.Linear(nx + n_features + train[1].shape[1], nx + n_features, bias=constant)
        network = torch.nn.ModuleList([features, linear])

        def loss(signal: torch.Tensor, drive: torch.Tensor, following: torch.Tensor) -> torch.Tensor:
            both = torch.cat([signal, following])
            z, z_next = torch.cat([both[:, :nx], features(both)], dim=1).chunk(2)
            total = prediction_loss((z_next - z) / size, linear(torch.cat([z, drive], dim=1)), nx, loss_weights)
            if network.training:
                total = total + DECORRELATION * correlation(z, nx)
            if penalties.any():
                total = total + penalty(torch.nn.utils.parameters_to_vector(network.parameters()), penalties) / size**2
            return total

        epoch = descend(network, loss, train, held, schedule, "Lifting")
    return features.export(train[0]), epoch


def prediction_loss(increments: torch.Tensor, predicted: torch.Tensor, nx: int, weights: Array) -> torch.Tensor:
    """The terms of (65) in alpha 2 and alpha 3, from the increments of z, one a row."""
    squares = ((increments - predicted) ** 2).mean(dim=0)
    total: torch.Tensor = weights[1] * squares[:nx].sum() + weights[2] * squares.sum()
    return total


def penalty(parameters: torch.Tensor, weights: Array) -> torch.Tensor:
    """Its terms in gamma 1 and gamma 2."""
    total: torch.Tensor = weights[0] * parameters.abs().sum() + weights[1] * parameters.norm()
    return total


def correlation(z: torch.Tensor, nx: int) -> torch.Tensor:
    earlier = torch.tril(torch.ones(z.shape[1], z.shape[1]), -1)[nx:]
    return ((z[:, nx:].T @ z / len(z) * earlier) ** 2).sum()
