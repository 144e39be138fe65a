"""The measured disturbances, as a predictor gets them."""

import numpy as np

from sack.core.arrays import Array
from sack.model.koopman import KoopmanModel


class DisturbanceFeed:
    """Puts the disturbances after the controller's inputs. With none, it leaves those as they are."""

    def __init__(self, model: KoopmanModel, stages: int) -> None:
        outside = model.outside
        self.mean, self.scale = np.append(model.input_mean, outside.mean), np.append(model.input_scale, outside.scale)
        self.last, self.ahead = outside.mean.copy(), np.tile(outside.mean, (stages, 1))
        self.memory = {"last": self.last, "ahead": self.ahead} if outside.columns else {}

    def take(self, forecast: Array) -> None:
        """Move on a step. The forecast's first row acts from now on, and its last is held."""
        self.last[:], rows = self.ahead[0], forecast[: len(self.ahead)]
        self.ahead[: len(rows)], self.ahead[len(rows) :] = rows, rows[-1]

    def hold(self, acted: Array) -> None:
        """Take those of the last step from a log, which has no forecast."""
        self.last[:] = self.ahead[:] = acted

    def after_applied(self, applied: Array) -> Array:
        return np.append(applied, self.last) if len(self.last) else applied

    def after_planned(self, inputs: Array) -> Array:
        return np.hstack([inputs, self.ahead]) if len(self.last) else inputs


def completed(inputs: Array, ahead: Array, width: int) -> Array:
    """A forecaster's inputs, with the disturbances `ahead` after them unless they have that `width` already."""
    if inputs.shape[1] == width:
        return inputs
    return np.hstack([inputs, ahead[np.minimum(np.arange(len(inputs)), len(ahead) - 1)]])
