"""Summaries over seeds. A diverged run has an infinite error: it stays in medians, and is counted beside means."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sack.arrays import Array

__all__ = ["bootstrap", "finite_mean", "median", "number", "pooled_coverage", "ratio", "spread", "sweep_errors"]

RESAMPLES = 2000
LEVEL = 0.95


def median(values: ArrayLike) -> float:
    """The median, which is NaN if there are no values or any is NaN."""
    array = np.asarray(values, dtype=float)
    return float(np.median(array)) if array.size else math.nan


def finite_mean(values: ArrayLike) -> float:
    """The mean over the runs that did not diverge, which is infinite if all did."""
    array = np.asarray(values, dtype=float)
    kept = array[~np.isinf(array)]
    return float(kept.mean()) if kept.size else (math.inf if array.size else math.nan)


def ratio(top: float, bottom: float) -> float:
    """top / bottom. It is NaN for 0 / 0 and inf / inf, where neither is the larger."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.float64(top) / np.float64(bottom))


def bootstrap(statistic: Callable[..., float], *samples: Array) -> tuple[float, float]:
    """A 95 % percentile interval, resampling each sample's rows (seeds) by itself. NaN with fewer than 2 seeds.

    The ends are order statistics, so that infinite values pass through. An undefined resample widens the interval.
    """
    if not samples or min(map(len, samples)) < 2:
        return math.nan, math.nan
    rng = np.random.default_rng(0)
    drawn = [sample[rng.integers(len(sample), size=(RESAMPLES, len(sample)))] for sample in samples]
    values = np.array([statistic(*rows) for rows in zip(*drawn, strict=True)])
    undefined, tail = np.isnan(values), (1 - LEVEL) / 2
    if undefined.all():
        return math.nan, math.nan
    low = np.quantile(np.where(undefined, 0.0, values), tail, method="lower")
    return float(low), float(np.quantile(np.where(undefined, np.inf, values), 1 - tail, method="higher"))


def spread(rows: pd.DataFrame, by: Sequence[str], column: str = "rmse") -> pd.DataFrame:
    """For each group: the median, least and greatest of `column`, and the counts of runs of each kind."""
    return (
        rows.assign(unsafe=rows["unsafe_steps"] > 0)
        .groupby(list(by), sort=False)
        .agg(
            median=(column, median),
            least=(column, "min"),
            greatest=(column, "max"),
            runs=(column, "size"),
            unsafe_runs=("unsafe", "sum"),
            diverged_runs=("diverged", "sum"),
        )
        .reset_index()
    )


def sweep_errors(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each controller, mass shift and seed: the root mean square of the shapes' RMSEs."""
    return (
        rows.groupby(["controller", "mass_shift", "seed"])
        .agg(
            rmse=("rmse", lambda errors: math.sqrt(np.mean(errors.to_numpy() ** 2))),
            unsafe_steps=("unsafe_steps", "sum"),
            diverged=("diverged", "any"),
        )
        .reset_index()
    )


def pooled_coverage(rows: pd.DataFrame) -> float:
    """The share of steps after warm-up, over all these runs, whose residual was within the margin."""
    return ratio(rows["covered_steps"].sum(), rows["coverage_steps"].sum())


def number(value: float, digits: int = 3) -> str:
    """A number for people to read."""
    if math.isnan(value):
        return "undefined"
    if math.isfinite(value) and 10**digits <= abs(value) < 1e6:
        return f"{value:.0f}"
    return f"{value:.{digits}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
