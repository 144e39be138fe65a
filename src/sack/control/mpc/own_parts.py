"""What the checks of a user's cost, limit and margin share."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sack.core.errors import SackError


class OwnPart:
    """Stands between the controller and a user's part, so that a fault in the part is reported by its name."""

    def __init__(self, part: Any, place: str, method: str, signature: str) -> None:
        if isinstance(part, type):
            raise SackError(f"{place} is the class {part.__name__}: pass an instance of it, {part.__name__}(...)")
        self.part, self.label, self._method = part, f"{place} ({type(part).__name__})", method
        if not callable(getattr(part, method, None)):
            raise SackError(f"{self.label} needs a method {method}{signature}")
        if not isinstance(self.memory, Mapping) or not all(map(_is_numeric_array, self.memory.values())):
            raise SackError(f"{self.label}: its memory must be a dict of NumPy arrays of numbers")

    @property
    def memory(self) -> Any:
        return getattr(self.part, "memory", {})

    def call(self, part: Any, *arguments: Any) -> Any:
        """Call the method on the user's part, or on a copy of it."""
        try:
            return getattr(part, self._method)(*arguments)
        except SackError as error:
            raise SackError(f"{self.label}: {error}") from error
        except Exception as error:  # The part is the user's own, and may raise anything.
            raise SackError(f"{self.label}: {self._method} raised {type(error).__name__}: {error}") from error


def _is_numeric_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiub"
