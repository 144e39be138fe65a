"""The settings of gradient descent."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Schedule:
    """How to train a network of features."""

    hidden: tuple[int, ...]
    batch_size: int
    epochs: int
    learning_rate: float
    seed: int
    progress: bool
