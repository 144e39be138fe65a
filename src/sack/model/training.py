"""Learning features by gradient descent. The only module that imports torch."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from rich.console import Console
from rich.progress import track

from sack.arrays import Array
from sack.model.dataset import spread
from sack.model.encoder import Encoder

PATIENCE = 15  # Epochs without a better held-out loss before training stops.
EPOCH_BATCHES = (40, 400)  # A small set is passed over several times in an epoch, and a large one in part.
DECORRELATION = 0.05


@dataclass(frozen=True)
class Schedule:
    """How to train."""

    hidden: tuple[int, ...]
    batch_size: int
    epochs: int
    learning_rate: float
    seed: int
    progress: bool


class _Features(torch.nn.Module):
    """A tanh network whose outputs are standardised over the batch, so that none can collapse to a constant."""

    def __init__(self, sizes: Sequence[int]) -> None:
        super().__init__()
        self.layers = torch.nn.ModuleList(torch.nn.Linear(a, b) for a, b in pairwise(sizes))
        self.standardise = torch.nn.BatchNorm1d(sizes[-1], eps=1e-10, momentum=1.0, affine=False)

    def forward(self, signal: torch.Tensor) -> torch.Tensor:
        *hidden, last = self.layers
        for layer in hidden:
            signal = torch.tanh(layer(signal))
        return self.standardise(last(signal))

    def export(self, signals: Array) -> Encoder:
        """Freeze, with the standardisation over `signals` folded into the last layer."""
        values = [parameter.detach().double().numpy() for parameter in self.parameters()]
        layers = list(zip(values[::2], values[1::2], strict=True))
        outputs = Encoder.pack(layers)(signals)
        scale, (weights, bias) = spread(outputs), layers[-1]
        return Encoder.pack([*layers[:-1], (weights / scale[:, None], (bias - outputs.mean(axis=0)) / scale)])


def train_lifting(
    train: Sequence[Array],
    held: Sequence[Array],
    nx: int,
    n_features: int,
    loss_weights: Array,
    penalties: Array,
    schedule: Schedule,
) -> tuple[Encoder, int]:
    """The autoencoder of Appendix A, on (signal, input, next signal). Returns the encoder and its best epoch.

    The state is part of z, so the reconstruction loss is zero whatever its weight. The linear layer learns the
    increment of z. A penalty on the features' correlations keeps them from collapsing onto each other or the state.
    """
    size = float(np.sqrt(np.mean((train[2] - train[0])[:, :nx] ** 2))) or 1.0
    with _seeded(schedule.seed):
        features = _Features([train[0].shape[1], *schedule.hidden, n_features])
        linear = torch.nn.Linear(nx + n_features + train[1].shape[1], nx + n_features)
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

        epoch = _descend(network, loss, train, held, schedule, "Lifting")
    return features.export(train[0]), epoch


def train_bilinear(train: Sequence[Array], held: Sequence[Array], n_features: int, schedule: Schedule) -> Encoder:
    """Features for the bilinear model, on (signal, input, standardised error that known features leave)."""
    n_signal, nu, nx = (part.shape[1] for part in train)
    with _seeded(schedule.seed):
        features = _Features([n_signal, *schedule.hidden, n_features])
        linear = torch.nn.Linear(n_signal + n_features, (1 + nu) * nx)
        torch.nn.init.zeros_(linear.weight)
        torch.nn.init.zeros_(linear.bias)

        def loss(signal: torch.Tensor, drive: torch.Tensor, target: torch.Tensor) -> torch.Tensor:
            columns = linear(torch.cat([signal, features(signal)], dim=1)).view(-1, 1 + nu, nx)
            return ((columns[:, 0] + (columns[:, 1:] * drive[:, :, None]).sum(dim=1) - target) ** 2).mean()

        _descend(torch.nn.ModuleList([features, linear]), loss, train, held, schedule, "Bilinear features")
    return features.export(train[0])


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """One thread and a private random stream: the result repeats, and the caller's torch is left as it was."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]), torch.enable_grad():
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def _descend(
    network: torch.nn.Module,
    loss: Callable[..., torch.Tensor],
    train: Sequence[Array],
    held: Sequence[Array],
    schedule: Schedule,
    title: str,
) -> int:
    """Adam with a cosine schedule and early stopping. Leaves the best weights in place, and returns their epoch."""
    train_data, held_data = (
        [torch.tensor(part, dtype=torch.get_default_dtype()) for part in parts] for parts in (train, held)
    )
    batches = int(np.clip(len(train[0]) // schedule.batch_size, *EPOCH_BATCHES))
    optimiser = torch.optim.Adam(network.parameters(), lr=schedule.learning_rate, fused=True)
    best, best_epoch, best_weights = np.inf, 0, copy.deepcopy(network.state_dict())
    for epoch in track(range(schedule.epochs), title, console=Console(stderr=True), disable=not schedule.progress):
        optimiser.param_groups[0]["lr"] = schedule.learning_rate * (1 + np.cos(np.pi * epoch / schedule.epochs)) / 2
        for rows in torch.randint(len(train[0]), (batches, schedule.batch_size)):
            optimiser.zero_grad()
            loss(*(part[rows] for part in train_data)).backward()
            optimiser.step()
        with torch.no_grad():
            loss(*(part[:: 1 + len(part) // 10_000] for part in train_data))  # Sets the features' standardisation.
            network.eval()
            score = float(loss(*(part[:: 1 + len(part) // 10_000] for part in held_data)))
            network.train()
        if score < best:
            best, best_epoch, best_weights = score, epoch + 1, copy.deepcopy(network.state_dict())
        elif epoch + 1 - best_epoch >= PATIENCE:
            break
    network.load_state_dict(best_weights)
    return best_epoch
