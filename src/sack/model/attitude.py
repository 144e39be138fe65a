"""An attitude that is given as a quaternion, of which q and -q are the same."""

from collections.abc import Sequence

import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError

OFF_UNIT = 0.1  # A logged quaternion's length may differ from 1 by this much.
TUMBLING = 0.3  # Logs in which a quaternion's cosine with the usual one falls below this use both signs.


def align_recordings(recordings: Sequence[tuple[Array, Array]], quaternion: Sequence[int]) -> None:
    """Choose the signs in place: no recording jumps, and all lie near one attitude if the robot stayed near one."""
    where = list(quaternion)
    for number, (states, _) in enumerate(recordings):
        length = float(np.median(np.linalg.norm(states[:, where], axis=1)))
        if abs(length - 1.0) > OFF_UNIT:
            raise SackError(
                f"in trajectory {number} the states {where} are no quaternion: their length is {length:.3g}"
            )
        face(states, states[0].copy(), where)
    every = np.concatenate([states[:, where] for states, _ in recordings])
    usual = np.linalg.eigh(every.T @ every)[1][:, -1]
    usual *= np.sign(usual[np.argmax(abs(usual))])
    tumbling = abs(every @ usual).min() < TUMBLING
    for number, (states, _) in enumerate(recordings):
        if (states[:, where].mean(axis=0) @ usual < 0) != (tumbling and number % 2 == 1):
            states[:, where] *= -1.0


def face(states: Array, near: Array, quaternion: Sequence[int]) -> bool:
    """Give the first row the sign that is nearer to the state `near`, and each later row that of the one before.

    `states` is changed in place, and may be a single one. Returns whether the first row's sign was.
    """
    rows, where = np.atleast_2d(states), list(quaternion)
    given = rows[:, where]
    with np.errstate(all="ignore"):
        signs = np.cumprod(np.where(np.sum(given * np.vstack([near[where], given[:-1]]), axis=1) < 0, -1.0, 1.0))
    rows[:, where] = signs[:, None] * given
    return bool(signs[0] < 0)
