"""The reference in SACK+'s tail, and the approach to a far one by stages."""

import numpy as np

from sack.control.mpc.targets import Targets
from sack.core.arrays import Array
from sack.kernels import bind, in_place
from sack.model.koopman import KoopmanModel

WELL_WITHIN = 0.25  # Of a state's reach.


class TailTargets(Targets):
    """If `reach` is given, a reference that is further off than that in a state is brought in to there."""

    def __init__(self, model: KoopmanModel, horizon: int, tail: int, reach: Array | None) -> None:
        super().__init__(model, horizon, tail)
        self._nearer, reach = np.zeros_like(self._all), np.full(model.nx, np.inf) if reach is None else reach
        self._complete = bind(_complete, self._all, horizon, reach, self._nearer, then=(reach,))

    def of(self, reference: Array, state: Array) -> Array:
        super().of(reference, state)
        is_far = self._complete(state)
        return self._nearer if is_far else self._all


@in_place
def _complete(reference: Array, horizon: int, reach: Array, nearer: Array, state: Array) -> bool:
    extend(reference, horizon)
    return bring_near(reference, state, reach, nearer)


@in_place
def bring_near(reference: Array, state: Array, reach: Array, out: Array) -> bool:
    """If the reference starts beyond `reach` in some state, write it moved in to there, and return True.

    States that are well within their reach, such as a tilt, keep their reference. The others keep their proportions.
    """
    furthest = 1.0
    for i in range(len(state)):
        furthest = max(furthest, abs(reference[0, i] - state[i]) / reach[i])
    for i in range(len(state) if furthest > 1.0 else 0):
        gap = reference[0, i] - state[i]
        nearer = np.sign(gap) * max(abs(gap) / furthest, min(abs(gap), WELL_WITHIN * reach[i]))
        for k in range(len(reference)):
            out[k, i] = state[i] + nearer + (reference[k, i] - reference[0, i])
    return furthest > 1.0


@in_place
def extend(reference: Array, horizon: int) -> None:
    """Fill the tail's rows. They move on as the horizon's last did, if that was steadily and no mere jump."""
    for i in range(reference.shape[1]):
        last, earlier = reference[horizon, i], reference[horizon - 1, i]
        step, before = last - earlier, earlier - reference[max(horizon - 2, 0), i]
        steady = (step if abs(step) < abs(before) else before) if step * before > 0.0 else 0.0
        for k in range(horizon + 1, len(reference)):
            reference[k, i] = last + (k - horizon) * steady
