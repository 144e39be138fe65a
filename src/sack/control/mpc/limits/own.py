"""A user's limit, checked at every call."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sack.control.mpc.own_parts import OwnPart
from sack.control.mpc.plan import Plan
from sack.control.mpc.solver.objective import slope_array
from sack.control.mpc.solver.rows import HARD, NO_SLOPE, SOFT, Rows
from sack.core.arrays import Array, as_array, as_shaped
from sack.core.errors import SackError


class OwnLimit(OwnPart):
    """The part needs `names` and `rows(plan)`. It is hard unless it has `soft = True`."""

    curved = True

    def __init__(self, part: Any, place: str, state_scale: Array, input_scale: Array) -> None:
        super().__init__(part, place, "rows", "(plan)")
        names, soft = getattr(part, "names", None), getattr(part, "soft", False)
        if not isinstance(names, list | tuple) or not names or not all(isinstance(name, str) for name in names):
            raise SackError(f"{self.label} needs `names`, a list with a name for each of its rows, got {names!r}")
        if not isinstance(soft, bool | np.bool_):
            raise SackError(f"{self.label}: `soft` must be True or False, got {soft!r}")
        self.names: Sequence[str] = list(names)
        self.kinds: Sequence[int] = [SOFT if soft else HARD] * len(names)
        self._spreads = {"by_state": state_scale, "by_input": input_scale}
        self._spreads |= {"by_previous_state": state_scale, "by_previous_input": input_scale}

    def rows(self, plan: Plan) -> Rows | None:
        rows = self.call(self.part, plan.for_user())
        try:
            return None if rows is None else self._completed(rows, len(plan.margins))
        except SackError as error:
            raise SackError(f"{self.label}: {error}") from None

    def _completed(self, rows: Any, horizon: int) -> Rows:
        """The same rows in the form that the solver's kernels take. NaN passes, and makes the solve fail."""
        if not isinstance(rows, Rows):
            raise SackError(f"rows must return a sack.Rows or None, got a {type(rows).__name__}")
        m = len(self.names)
        value = as_shaped(rows.value, f"value, with a column for each of its {m} names,", (horizon, m))
        given = {name: None if getattr(rows, name) is NO_SLOPE else getattr(rows, name) for name in self._spreads}
        if all(slope is None for slope in given.values()):
            raise SackError("its rows need a slope, such as by_state or by_input: without one, no plan can keep them")
        slopes: dict[str, Any] = {
            name: slope_array(given[name], name, horizon, m, len(each)) for name, each in self._spreads.items()
        }
        low, high = (np.full(m, as_array(getattr(rows, end), end, (m,), (), finite=False)) for end in ("low", "high"))
        for name, lowest, highest in zip(self.names, low, high, strict=True):
            if lowest > highest or lowest == np.inf or highest == -np.inf:
                raise SackError(f"there is no room for {name!r}: low is {lowest:g} and high is {highest:g}")
        # A row's scale is what one standard deviation of the states and inputs does to it, so its units do not matter.
        with np.errstate(all="ignore"):
            effects = np.concatenate([slopes[name] * spread for name, spread in self._spreads.items()], axis=2)
            scale = np.fmax(np.linalg.norm(effects, axis=2).max(axis=0), 1e-6 * abs(value).max(axis=0))
        return Rows(value, low=low, high=high, scale=np.where(scale > 1e-300, scale, 1.0), **slopes)
