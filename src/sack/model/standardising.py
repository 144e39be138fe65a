"""Choosing a model's coordinates from its training data, and putting samples into them."""

from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices
from sack.model.coordinates import Coordinates, localise
from sack.model.dataset import Samples, spread

# A pose is seen from a frame at a random offset, of about this many steps' motion in x, y and yaw. An offset along the
# recording itself would let the model read the velocity off the pose.
ANCHOR_SPREAD = (10.0, 10.0, 3.0)


class LocalPairs(NamedTuple):
    """The state before and after each sample's step, both in one chart."""

    before: Array
    after: Array


def choose_coordinates(
    train: Samples, held: Samples, angles: Indices, frame: Indices, seed: int
) -> tuple[Coordinates, LocalPairs, LocalPairs]:
    """The coordinates, and the training and the held-out samples in their charts."""
    rng = np.random.default_rng(seed)
    centre = np.angle(np.exp(1j * train.states).mean(axis=0))

    def local_pairs(samples: Samples) -> LocalPairs:
        anchors = samples.states[samples.at]
        if len(frame):
            moves = np.mean(np.diff(train.states, axis=0)[train.at][:, frame] ** 2, axis=0)
            moves[:2] = moves[:2].sum()
            anchors[:, frame] += rng.normal(size=(len(anchors), 3)) * np.sqrt(moves) * ANCHOR_SPREAD
        before, after = (localise(samples.states[samples.at + k], anchors, centre, angles, frame) for k in (0, 1))
        return LocalPairs(before, after)

    train_pairs, held_pairs = local_pairs(train), local_pairs(held)
    mean, inputs = train_pairs.before.mean(axis=0), train.inputs[train.at]
    mean[angles] = centre[angles]  # The chart of an angle is centred on its mean.
    mean[frame] = 0.0
    coordinates = Coordinates(mean, spread(train_pairs.before), inputs.mean(axis=0), spread(inputs), angles, frame)
    return coordinates, train_pairs, held_pairs
