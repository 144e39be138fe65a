"""Steps on which some or all of the state is not measured.

A missing entry is taken to be as the model expects. An error that is seen after a gap has built up over the whole gap,
so the gate and the margin judge it for each step of the gap, and the margin is multiplied back up while one lasts.
"""

from dataclasses import dataclass

import numpy as np

from sack.core.arrays import Array, Indices, Mask


@dataclass
class GapMemory:
    ages: Array  # for each state, the steps that have passed with no measurement of it
    step_error: Array  # its last error, for each step over which that built up
    any_old: bool = False  # whether any age is above zero


class Gaps:
    """`missing` says which entries of a measurement are absent, or is None if it is whole."""

    def __init__(self, nx: int) -> None:
        self.memory, self._none = GapMemory(np.zeros(nx), np.zeros(nx)), np.zeros(nx, dtype=bool)

    def across(self, missing: Mask | None) -> Mask | None:
        """`missing`, but None only if the last measurement was whole too."""
        return self._none if missing is None and self.memory.any_old else missing

    def widening(self, covered: Indices) -> float:
        """The factor on a margin that covers these states."""
        return 1.0 + float(self.memory.ages[covered].max()) if self.memory.any_old else 1.0

    def per_step(self, error: Array, missing: Mask) -> Array:
        """A missing entry has its last error again."""
        memory = self.memory
        with np.errstate(all="ignore"):
            shares = np.where(missing, memory.step_error, error / (1.0 + memory.ages))
        memory.step_error[:] = np.where(np.isfinite(shares), shares, 0.0)
        return shares

    def count(self, missing: Mask) -> None:
        """Move on a step."""
        memory = self.memory
        memory.ages[:], memory.any_old = (memory.ages + 1.0) * missing, bool(missing.any())

    def close(self) -> None:
        self.count(self._none)
