"""What a part of a claim measures, and the runs that it is measured on."""

import math
from dataclasses import dataclass

import pandas as pd

from sack.core.errors import SackError
from sack.experiments.results import Results
from sack.experiments.sources import MORE_SEEDS

__all__ = ["Measurement", "select"]


@dataclass(frozen=True)
class Measurement:
    """`value` meets the bound, and `text` says it in words. `interval` is over seeds, at 95 %.

    `is_ratio` marks a ratio that the claim says is large. `seeds` is given by measures that name no runs.
    """

    value: float
    text: str
    interval: tuple[float, float] = (math.nan, math.nan)
    is_ratio: bool = False
    remark: str = ""
    seeds: int | None = None


def select(results: Results, runs: str, more_seeds: bool = False) -> pd.DataFrame:
    """The rows that "experiment/controller" or "experiment/controller/case" names, with or without further seeds."""
    experiment, controller, *case = runs.split("/")
    rows = results.metrics(experiment)
    if more_seeds and experiment + MORE_SEEDS in results.experiments:
        rows = pd.concat([rows, results.metrics(experiment + MORE_SEEDS)]).drop_duplicates(
            ["case", "controller", "seed"]
        )
    rows = rows[(rows["controller"] == controller) & (rows["group"].isin(case) if case else True)]
    if rows.empty:
        raise SackError(f"the claims need the runs {runs}, which this config does not make")
    return rows
