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
        others = torch.tril(torch.ones(nx + n_features, nx + n_features), -1)[nx:]

        def loss(signal: torch.Tensor, drive: torch.Tensor, following: torch.Tensor) -> torch.Tensor:
            both = torch.cat([signal, following])
            z, z_next = torch.cat([both[:, :nx], features(both)], dim=1).chunk(2)
            squares = (((z_next - z) / size - linear(torch.cat([z, drive], dim=1))) ** 2).mean(dim=0)
            total = loss_weights[1] * squares[:nx].sum() + loss_weights[2] * squares.sum()
            if network.training:
                total = total + DECORRELATION * ((z[:, nx:].T @ z / len(z) * others) ** 2).sum()
            if penalties.any():
                flat = torch.nn.utils.parameters_to_vector(network.parameters())
                total = total + (penalties[0] * flat.abs().sum() + penalties[1] * flat.norm()) / size**2
            return total

        epoch = descend(network, loss, train, held, schedule, "Lifting")
    return features.export(train[0]), epoch
