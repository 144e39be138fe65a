"""The check that logs to be fitted together are in the same units."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from sack.core.errors import SackError
from sack.core.trajectory import LoggedTrajectory

_SUSPECT_RATIO = 30  # degrees to radians is 57, the smallest step between usual units


def compare_units(trajectories: Iterable[Any]) -> list[str]:
    """Refuse logs that state different units. Return a warning for each signal whose size alone suggests them."""
    logs: dict[str, list[LoggedTrajectory]] = defaultdict(list)
    for each in trajectories:
        if isinstance(each, LoggedTrajectory) and each.labels:
            logs[each.source].append(each)
    if len(logs) < 2:
        return []
    sizes = {source: _sizes(pieces) for source, pieces in logs.items()}
    messages = []
    for i, labels in enumerate(zip(*(pieces[0].labels for pieces in logs.values()), strict=True)):
        name, stated = labels[0].name, {label.unit: source for source, label in zip(logs, labels, strict=True)}
        if len(known := [unit for unit in stated if unit]) > 1:
            raise SackError(
                f"{name!r} is in {known[0]} in {stated[known[0]]}, and in {known[1]} in {stated[known[1]]}. Read both "
                f"in one unit, with `units={{{name!r}: {known[0]!r}}}` or `--units {name}={known[0]}`"
            )
        moving = {source: size[i] for source, size in sizes.items() if size[i] > 0}
        if None in stated and moving and (ratio := max(moving.values()) / min(moving.values())) > _SUSPECT_RATIO:
            order = sorted(moving, key=moving.__getitem__)
            messages.append(
                f"{name!r} is {ratio:.3g} times as large in {order[-1]} as in {order[0]}: is it in the same unit?"
            )
    return messages


def _sizes(pieces: list[LoggedTrajectory]) -> list[float]:
    """The RMS of each state and input, or 0 for one that never changes."""
    columns = [*np.vstack([piece.states for piece in pieces]).T, *np.vstack([piece.inputs for piece in pieces]).T]
    return [float(np.sqrt(np.mean(column**2))) if np.ptp(column) else 0.0 for column in columns]
