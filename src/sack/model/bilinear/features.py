"""Learning the bilinear model's features by gradient descent."""

from collections.abc import Sequence

import torch

from sack.core.arrays import Array
from sack.model.encoder import Encoder
from sack.model.schedule import Schedule
from sack.model.training import FeatureNetwork, descend, seeded


def train_bilinear(train: Sequence[Array], held: Sequence[Array], n_features: int, schedule: Schedule) -> Encoder:
    """Features for the bilinear model, on (signal, input, standardised error that known features leave)."""
    n_signal, nu, nx = (part.shape[1] for part in train)
    with seeded(schedule.seed):
        features = FeatureNetwork([n_signal, *schedule.hidden, n_features])
        linear = torch.nn.Linear(n_signal + n_features, (1 + nu) * nx)
        torch.nn.init.zeros_(linear.weight)
        torch.nn.init.zeros_(linear.bias)

        def loss(signal: torch.Tensor, drive: torch.Tensor, target: torch.Tensor) -> torch.Tensor:
            columns = linear(torch.cat([signal, features(signal)], dim=1)).view(-1, 1 + nu, nx)
            return ((columns[:, 0] + (columns[:, 1:] * drive[:, :, None]).sum(dim=1) - target) ** 2).mean()

        descend(torch.nn.ModuleList([features, linear]), loss, train, held, schedule, "Bilinear features")
    return features.export(train[0])
