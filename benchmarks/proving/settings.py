"""What is tuned for each controller on each task."""

from typing import NamedTuple

import numpy as np

from benchmarks.proving.task import Task
from sack.control.plus.targets import extend
from sack.core.arrays import Array

SLACK_COST = 1e4  # The peers pay this many times the greatest state weight for a unit of slack, and for its square.


class Settings(NamedTuple):
    """SACK+ has only the first."""

    input_weight: float = 1.0  # a factor on the task's
    drift: float = 0.01  # as in `OffsetObserver`
    back_off: float = 0.0  # the clearance that is planned for
    order: int = 1  # of the linear model
    longer: int = 1  # a factor on the task's horizon, since SACK+ too plans past its own

    def stages(self, task: Task) -> int:
        return self.longer * task.horizon


def extended(reference: Array, stages: int) -> Array:
    """No controller sees the reference past the task's horizon. The peers carry it on as SACK+ does."""
    longer = np.resize(reference, (stages + 1, reference.shape[1]))
    extend(longer, len(reference) - 1)
    return longer
