"""The checks on those arguments of `sack.fit` that are more than a number or a list of indices."""

from collections.abc import Iterable, Sequence, Sized
from typing import Any

from sack.core.arrays import Indices, as_count, as_indices, indices
from sack.core.errors import SackError
from sack.core.labels import default_names
from sack.model.disturbances import Disturbances
from sack.model.koopman import FAMILIES
from sack.model.model_file import MAX_DEAD_TIME, MAX_HISTORY


def as_history(history: Any, families: Sequence[str]) -> int | None:
    """None stands for "auto"."""
    if isinstance(history, str):
        if history != "auto":
            raise SackError(f'history must be "auto" or a number of steps, got {history!r}')
        return None
    if as_count(history, "history", 0, MAX_HISTORY) and "bilinear" not in families:
        raise SackError("history belongs to SACK+'s model, so families must include 'bilinear'")
    return int(history)


def as_dead_time(dead_time: Any, nu: int) -> Indices | None:
    """None stands for "auto"."""
    if isinstance(dead_time, str) and dead_time == "auto":
        return None
    each = list(dead_time) if isinstance(dead_time, Iterable) else [dead_time] * nu
    if isinstance(dead_time, str) or len(each) != nu:
        raise SackError(f'dead_time must be "auto", a number of steps, or {nu} such numbers, got {dead_time!r}')
    return indices(as_count(steps, "dead_time", 0, MAX_DEAD_TIME) for steps in each)


def as_disturbances(given: Any, input_names: tuple[str, ...]) -> Disturbances:
    named = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for name in named:
        if isinstance(name, str) and name not in input_names:
            raise SackError(f"disturbances names {name!r}, but the inputs are {list(input_names)}")
    numbers = [input_names.index(each) if isinstance(each, str) else each for each in named]
    columns = tuple(as_indices(numbers, "disturbances", len(input_names)))
    if len(columns) == len(input_names):
        raise SackError("disturbances names every input, which leaves the controller none")
    return Disturbances(columns, tuple(input_names[j] for j in columns))


def as_families(families: Any) -> list[str]:
    named = list(families) if isinstance(families, Iterable) and not isinstance(families, str) else [families]
    if not named or not all(isinstance(name, str) and name in FAMILIES for name in named):
        raise SackError(f"families must name one or more of {', '.join(FAMILIES)}, got {families!r}")
    return named


def as_names(names: Sequence[str] | None, what: str, letter: str, count: int) -> tuple[str, ...]:
    if names is None:
        return default_names(letter, count)
    if isinstance(names, str) or not isinstance(names, Sized) or len(names) != count:
        raise SackError(f"{what} must be a list of {count} names, got {names!r}")
    return tuple(str(name) for name in names)
