"""A user's margin, checked at every step."""

import copy
from typing import Any

import numpy as np

from sack.control.mpc.margin import PredictionError
from sack.control.mpc.own_parts import OwnPart
from sack.core.arrays import Array, as_array
from sack.core.errors import SackError

TRIAL_ERROR = 1e-3  # In each state. Zero could divide by zero in a sound margin.


class OwnMargin(OwnPart):
    """The part needs `value` and `update(error)`. Without `stages` of its own, every stage gets its `value`."""

    def __init__(self, part: Any, horizon: int, nx: int) -> None:
        super().__init__(part, "margin", "update", "(error)")
        self._horizon = horizon
        self._stages_of(part)
        try:
            trial = copy.deepcopy(part)
        except Exception:  # The part holds something like an open file. Its first real update is its trial.
            return
        self.call(trial, PredictionError.of(np.full(nx, TRIAL_ERROR)))
        self._stages_of(trial)

    @property
    def value(self) -> float:
        return float(self._read(self.part, "value", ()))

    @property
    def stages(self) -> Array:
        return self._stages_of(self.part)

    def update(self, error: PredictionError) -> None:
        self.call(self.part, copy.deepcopy(error))

    def _stages_of(self, part: Any) -> Array:
        value = self._read(part, "value", ())
        if hasattr(type(part), "stages") or hasattr(part, "stages"):
            return self._read(part, "stages", (self._horizon,))
        return np.full(self._horizon, value)

    def _read(self, part: Any, name: str, shape: tuple[int, ...]) -> Array:
        try:
            found = getattr(part, name)
        except Exception as error:  # It may be a property, which may raise anything.
            raise SackError(f"{self.label}: cannot read its {name}: {type(error).__name__}: {error}") from error
        sizes = as_array(found, f"{self.label}: {name}", shape)
        if (sizes < 0).any():
            raise SackError(f"{self.label}: {name} cannot be negative, got {sizes.min():g}")
        return sizes
