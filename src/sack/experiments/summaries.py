"""Summaries over seeds. A diverged run has an infinite error: it stays in medians, and is counted beside means."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from sack.core.arrays import Array

__all__ = [
    "bootstrap",
    "finite_mean",
    "median",
    "number",
    "pooled_coverage",
    "ratio",
    "share_interval",
    "spread",
    "sweep_errors",
]

RESAMPLES = 2000
TAIL = 0.025


def median(values: ArrayLike) -> Any:
    """The median along the last axis. It is NaN if there are no values, or if any is NaN."""
    array = np.asarray(values, dtype=float)
    return np.median(array, axis=-1) if array.size else math.nan


def finite_mean(values: ArrayLike) -> Any:
    """The mean along the last axis over the runs that did not diverge. It is infinite if all did."""
    array = np.asarray(values, dtype=float)
    kept = ~np.isinf(array)
    mean = ratio(np.where(kept, array, 0).sum(axis=-1), kept.sum(axis=-1))
    return np.where(kept.any(axis=-1), mean, math.inf)[()] if array.size else math.nan


def ratio(top: ArrayLike, bottom: ArrayLike) -> Any:
    """top / bottom. It is NaN for 0 / 0 and inf / inf, where neither is the larger."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.divide(top, bottom, dtype=float)


def bootstrap(statistic: Callable[..., Any], *samples: Array) -> tuple[float, float]:
    """A 95 % percentile interval of a statistic that reduces the last axis (seeds), resampling each sample by itself.

    The ends are order statistics, so that infinite values pass through. With fewer than 2 seeds they are NaN.
    """
    if min(sample.shape[-1] for sample in samples) < 2:
        return math.nan, math.nan
    rng = np.random.default_rng(0)
    values = statistic(*(s[..., rng.integers(s.shape[-1], size=(RESAMPLES, s.shape[-1]))] for s in samples))
    undefined = np.isnan(values)  # Such a resample could lie anywhere, so it counts against both ends.
    if undefined.all():
        return math.nan, math.nan
    low = np.quantile(np.where(undefined, 0.0, values), TAIL, method="lower")
    return float(low), float(np.quantile(np.where(undefined, np.inf, values), 1 - TAIL, method="higher"))


def share_interval(count: int, total: int) -> tuple[float, float]:
    """Clopper and Pearson's exact 95 % interval for a share."""
    low = betaincinv(count, total - count + 1, TAIL) if count else 0.0
    return float(low), float(betaincinv(count + 1, total - count, 1 - TAIL)) if count < total else 1.0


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
    if math.isinf(value):
        return "infinite"
    if 10**digits <= abs(value) < 1e6:
        return f"{value:.0f}"
    return f"{value:.{digits}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
