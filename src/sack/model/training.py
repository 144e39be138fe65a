"""What the model families share in learning features by gradient descent."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from rich.console import Console
from rich.progress import track
from torch.optim.adam import adam

from sack.core.arrays import Array
from sack.model.dataset import spread
from sack.model.encoder import Encoder
from sack.model.schedule import Schedule

PATIENCE = 15  # Epochs without a better held-out loss before training stops.
EPOCH_BATCHES = (40, 400)  # A small set is passed over several times in an epoch, and a large one in part.


class FeatureNetwork(torch.nn.Module):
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


class _Adam:
    """torch's Adam at its defaults, in its functional form. Its class takes two seconds to load torch's compiler."""

    def __init__(self, parameters: list[torch.nn.Parameter]) -> None:
        self._parameters: list[torch.Tensor] = list(parameters)
        self._means, self._squares = ([torch.zeros_like(each) for each in parameters] for _ in range(2))
        self._steps = [torch.zeros((), dtype=torch.float32) for _ in parameters]

    def step(self, loss: torch.Tensor, rate: float) -> None:
        gradients = [each.contiguous() for each in torch.autograd.grad(loss, self._parameters)]
        settings: dict[str, Any] = {"beta1": 0.9, "beta2": 0.999, "eps": 1e-8, "weight_decay": 0.0}
        settings |= {"fused": True, "amsgrad": False, "maximize": False}
        with torch.no_grad():
            adam(self._parameters, gradients, self._means, self._squares, [], self._steps, lr=rate, **settings)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """One thread and a private random stream: the result repeats, and the caller's torch is left as it was."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]), torch.enable_grad():
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def descend(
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
    optimiser = _Adam(list(network.parameters()))
    best, best_epoch, best_weights = np.inf, 0, copy.deepcopy(network.state_dict())
    for epoch in track(range(schedule.epochs), title, console=Console(stderr=True), disable=not schedule.progress):
        rate = schedule.learning_rate * (1 + np.cos(np.pi * epoch / schedule.epochs)) / 2
        for rows in torch.randint(len(train[0]), (batches, schedule.batch_size)):
            optimiser.step(loss(*(part[rows] for part in train_data)), float(rate))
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
