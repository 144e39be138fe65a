"""Values that name their entries, as pandas' Series and DataFrames do. pandas itself is never imported."""

from collections.abc import Sequence
from typing import Any

from sack.core.errors import SackError

STATE_LETTER, INPUT_LETTER = "x", "u"


def default_names(letter: str, count: int) -> tuple[str, ...]:
    return tuple(f"{letter}{i}" for i in range(count))


def column_names(table: Any) -> tuple[str, ...] | None:
    """Of a DataFrame, or of a Series that stands for one column. Mere numbers are no names."""
    if not hasattr(table, "iloc"):
        return None
    return _names(table.columns if table.ndim == 2 else [table.name])


def by_name(value: Any, names: Sequence[str], what: str) -> Any:
    """A Series' entries, or a DataFrame's columns, in the order of `names`. Any other value is left as it is.

    So is one with other labels, if the names are only the default ones: there is then nothing to match them with.
    """
    labels = _names(value.axes[-1]) if hasattr(value, "iloc") else None
    if labels is None or labels == tuple(names):
        return value
    if sorted(labels) == sorted(set(names)):
        return value.take([labels.index(name) for name in names], axis=value.ndim - 1)
    if tuple(names) in (default_names(letter, len(names)) for letter in (STATE_LETTER, INPUT_LETTER)):
        return value
    raise SackError(f"{what} is labelled {list(labels)}, but the names are {list(names)}")


def _names(labels: Any) -> tuple[str, ...] | None:
    return tuple(labels) if len(labels) and all(isinstance(label, str) for label in labels) else None
