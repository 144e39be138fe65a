"""Telling a stale measurement, which is handed over again until the next arrives, from a robot that stands still.

A reading is stale if it repeats the last in every entry, though the plans since then have expected it to move, or if it
repeated as briefly the last time. A coarse sensor repeats too, but is known by its ticks: it changes by just the
smallest change that it has shown before, or by two of them. A reading that repeats for much longer than before is
believed after all, since the robot may be held.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array
from sack.kernels import bind, in_place

MOVED = 1e-3  # In standard deviations.
ON_GRID = 1e-4  # Of a tick.
PATIENCE, MOST_PATIENCE = 10, 50  # Repeats are doubted for twice as long as the last time, within these many steps.


class RepeatMemory(NamedTuple):
    reading: Array  # (nx,): the last one
    tick: Array  # (nx,): its smallest change, or zero
    expected: Array  # (nx,): the motion that plans have expected since then
    runs: Array  # (2,): how often it has been repeated, and how often the one before was
    coarse: Array  # (1,): 1 if its last change was by ticks


class Repeats:
    """Tells whether each reading is stale."""

    def __init__(self, state_scale: Array) -> None:
        reading, tick, expected = np.zeros((3, len(state_scale)))
        self._arrays = RepeatMemory(reading, tick, expected, runs=np.zeros(2), coarse=np.zeros(1))
        self.memory = self._arrays._asdict()
        self._least = MOVED * state_scale

    def take(self, planned: Array, reading: Array, first: bool) -> bool:
        """Remember a reading, and return whether it is stale. `planned` has the states of the last step's plan."""
        return bool(self._bound_take(planned, reading, first))

    @cached_property
    def _bound_take(self) -> Callable[[Array, Array, bool], bool]:
        """Compiled at the first reading, since the paper's controllers never ask."""
        return bind(_take, self._arrays, self._least, then=(np.zeros((0, 0)), self._least, True))

    @property
    def as_usual(self) -> bool:
        """Whether the reading has stood still for no longer than it did before."""
        return bool(self._arrays.runs[0] <= min(self._arrays.runs[1] + 1, MOST_PATIENCE))


@in_place
def _take(memory: RepeatMemory, least: Array, planned: Array, reading: Array, first: bool) -> bool:
    repeated, moved = not first, False
    for i in range(len(reading)):
        repeated &= reading[i] == memory.reading[i]
    if not repeated:
        _take_change(memory, reading, first)
        return False
    for i in range(len(reading)):
        motion = planned[1, i] - planned[0, i]
        memory.expected[i] += motion if abs(motion) < 1e100 else 0.0
        moved |= abs(memory.expected[i]) > least[i]
    memory.runs[0] += 1.0
    habitual = memory.runs[0] <= memory.runs[1] <= PATIENCE
    return (
        (moved or habitual)
        and not memory.coarse[0]
        and memory.runs[0] <= min(max(PATIENCE, 2.0 * memory.runs[1]), MOST_PATIENCE)
    )


@in_place
def _take_change(memory: RepeatMemory, reading: Array, first: bool) -> None:
    by_ticks = not first
    for i in range(len(reading)):
        change, tick = abs(reading[i] - memory.reading[i]), memory.tick[i]
        if not first and 0.0 < change < np.inf:
            by_ticks &= min(abs(change - tick), abs(change - 2.0 * tick)) < ON_GRID * tick
            memory.tick[i] = min(change, tick) if tick else change
        memory.reading[i], memory.expected[i] = reading[i], 0.0
    memory.runs[0], memory.runs[1], memory.coarse[0] = 0.0, memory.runs[0], by_ticks
