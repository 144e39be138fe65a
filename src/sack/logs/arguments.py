"""The checks of `read_log`'s arguments."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sack.core.arrays import Array, as_array, as_indices, as_positive
from sack.core.errors import SackError
from sack.logs.signals import PLANAR_INPUTS, PLANAR_STATES, Name
from sack.logs.tables import cells
from sack.logs.units import PLANAR_UNITS


def state_indices(chosen: Sequence[str | int] | None, states: Sequence[str], option: str) -> tuple[int, ...]:
    """The positions among `states` of those chosen by name or by position."""
    positions: list[int] = []
    for item in () if chosen is None else [chosen] if isinstance(chosen, str | int) else chosen:
        position = _position(item, states) if isinstance(item, str) else item
        if position is None:
            raise SackError(f"{option} names {item!r}, which is not among the states: {', '.join(states)}")
        positions.append(position)
    return as_indices(positions, option, len(states))


class Wanted(NamedTuple):
    """The signals that the caller asks for."""

    names: tuple[Name, ...]  # the states, then the inputs
    nx: int
    angles: tuple[int, ...]
    units: dict[int, str]  # by position in `names`
    planar: bool


def as_wanted(states: Any, inputs: Any, angles: Any, units: Any) -> Wanted:
    if (states is None) != (inputs is None):
        raise SackError("name both `states` and `inputs`, or neither for the columns x, y, theta, v_cmd and w_cmd")
    if states is None:
        if units:
            raise SackError("`units` needs `states` and `inputs`: a mobile robot's log is always read in SI units")
        return Wanted((*PLANAR_STATES, *PLANAR_INPUTS), 3, (2,), dict(enumerate(PLANAR_UNITS)), True)
    state_names = as_names(states, "states")
    names, nx = (*state_names, *as_names(inputs, "inputs")), len(state_names)
    if len(set(names)) < len(names):
        raise SackError(f"{max(names, key=names.count)!r} is asked for twice")
    texts, targets = [str(name) for name in names], {}
    if not isinstance(units, Mapping | None):
        raise SackError(f'units must give a unit for each name, as in {{"x": "m"}}, got {units!r}')
    for name, unit in (units or {}).items():
        position = _position(str(name), texts)
        if position is None or not isinstance(unit, str):
            raise SackError(f"units must give a unit for some of {', '.join(texts)}, got {name!r}: {unit!r}")
        targets[position] = cells.usual_spelling(unit)
    return Wanted(names, nx, state_indices(angles, texts[:nx], "angles"), targets, False)


def _position(name: str, names: Sequence[str]) -> int | None:
    """Where the name is: to the letter, or else in any case, or else without its unit."""
    spellings = [[*names], [*map(cells.fold, names)], [cells.parse_heading(each).name for each in names]]
    keys = (name, cells.fold(name), cells.fold(name))
    return next((each.index(key) for each, key in zip(spellings, keys, strict=True) if key in each), None)


def as_names(value: Any, option: str) -> list[Name]:
    names = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    names = [int(name) if isinstance(name, np.integer) else name for name in names]
    if not names or not all(
        name.strip() if isinstance(name, str) else type(name) is int and name >= 0 for name in names
    ):
        raise SackError(f"{option} must name columns or signals, or number columns from 0, got {value!r}")
    return names


def check_choice(value: str | None, option: str, choices: list[str]) -> None:
    if value is not None and value not in choices:
        raise SackError(f"{option} must be one of {', '.join(map(repr, choices))}, got {value!r}")


def as_bounds(bounds: Any, count: int) -> Array | None:
    if bounds is None:
        return None
    low, high = array = as_array(bounds, "input_bounds", (2, count), finite=False)
    if (low > high).any():
        raise SackError(f"input_bounds has a low bound above its high one: {low.tolist()}, {high.tolist()}")
    return array


def as_timeout(value: Any) -> float | None:
    if value is None or (isinstance(value, float) and value == math.inf):
        return value
    return as_positive(value, "input_timeout")
