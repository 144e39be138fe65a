"""Inputs that are measured, and not the controller's to choose."""

from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array


class Disturbances(NamedTuple):
    """SACK+'s models take them after the controller's inputs. The paper's model leaves them out."""

    columns: tuple[int, ...] = ()  # their places among the logs' inputs
    names: tuple[str, ...] = ()
    mean: Array = np.zeros(0)
    scale: Array = np.zeros(0)

    def order(self, controlled: int) -> list[int]:
        """The logs' inputs in the order in which a model takes them."""
        return [j for j in range(controlled + len(self.columns)) if j not in self.columns] + list(self.columns)
