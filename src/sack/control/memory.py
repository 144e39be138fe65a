"""Copying the parts' memories out and back in, for `reset` and for the state file.

All that a part carries from one step to the next is in its `memory`: a dataclass, or a dict, of arrays, counts, flags
and further memories. Arrays are restored in place, because kernels are bound to them.
"""

from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np

Snapshot = dict[str, Any]  # A copy of each entry, by its dotted name. Counts are ints, and flags are bools.


def snapshot(memory: Any) -> Snapshot:
    """A copy of every entry."""
    values = {name: holder[key] for name, holder, key in _entries(memory)}
    return {name: value.copy() if isinstance(value, np.ndarray) else value for name, value in values.items()}


def restore(memory: Any, saved: Mapping[str, Any]) -> None:
    """Put back the entries that `saved` has."""
    for name, holder, key in _entries(memory):
        if name not in saved:
            continue
        if isinstance(holder[key], np.ndarray):
            holder[key][...] = saved[name]
        else:
            holder[key] = saved[name]


def _entries(memory: Any, prefix: str = "") -> Iterator[tuple[str, dict[str, Any], str]]:
    holder = memory if isinstance(memory, Mapping) else vars(memory)
    for key, value in holder.items():
        if isinstance(value, Mapping) or is_dataclass(value):
            yield from _entries(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", holder, key  # type: ignore[misc]
