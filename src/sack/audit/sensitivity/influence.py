"""Which settings decide whether a claim holds.

For each setting, the points are split in two where the shares that hold differ most, by a two-sample z statistic.
A setting counts if its statistic beats what the best of all settings reaches in 95 % of shuffles of the verdicts.
So a claim that depends on no setting names one in 5 % of studies. Settings that act only together can be missed.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from sack.config.sensitivity import Value

SHUFFLES, LEVEL = 2000, 0.95
SMALLEST_SIDE = 1 / 8  # of the points


class Split(NamedTuple):
    """`inside` are the points at which a number is at most `boundary`, or a word is `boundary`."""

    setting: str
    boundary: Value
    strength: float
    inside: tuple[int, int]  # how many hold, of how many
    outside: tuple[int, int]

    def describe(self, label: str) -> str:
        where = f"{self.boundary}" if isinstance(self.boundary, str) else f"up to {self.boundary:g}"
        rest = "otherwise" if isinstance(self.boundary, str) else "above"
        inside, outside = ("{} of {}".format(*side) for side in (self.inside, self.outside))
        return f"{label} {where}: holds at {inside}, and {rest} at {outside}"


def deciding_settings(settings: Mapping[str, pd.Series], holds: pd.Series) -> list[Split]:
    """The settings that count, the strongest first. Each series has an entry for each point."""
    outcome, n = holds.to_numpy(dtype=float), len(holds)
    sides: list[tuple[str, Value, np.ndarray]] = []
    for name, values in settings.items():
        for boundary in sorted(values.unique()):
            inside = (values == boundary if isinstance(boundary, str) else values <= boundary).to_numpy()
            if SMALLEST_SIDE * n <= inside.sum() <= (1 - SMALLEST_SIDE) * n:
                sides.append((name, boundary, inside))
    if not sides or outcome.std() == 0:
        return []
    masks = np.array([inside for _, _, inside in sides], dtype=float)
    contrasts = (masks - masks.mean(axis=1, keepdims=True)) / (
        masks.std(axis=1, keepdims=True) * outcome.std() * n**0.5
    )
    shuffled = np.random.default_rng(0).permuted(np.tile(outcome, (SHUFFLES, 1)), axis=1)
    by_chance = np.quantile(abs(shuffled @ contrasts.T).max(axis=1), LEVEL, method="higher")
    strengths, found = abs(contrasts @ outcome).round(9), dict[str, Split]()
    for index in np.argsort(-strengths, kind="stable"):
        name, boundary, inside = sides[index]
        if strengths[index] > by_chance + 1e-9 and name not in found:
            within, beyond = ((int(outcome[side].sum()), int(side.sum())) for side in (inside, ~inside))
            found[name] = Split(name, boundary, float(strengths[index]), within, beyond)
    return list(found.values())
