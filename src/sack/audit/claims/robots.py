"""The measures of claims C01 to C23, on the robots' runs."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sack.audit.claims.measurement import Measurement, select
from sack.audit.claims.spec import Part
from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.experiments.metrics import SAFE_WINDOW
from sack.experiments.results import Results
from sack.experiments.summaries import bootstrap, finite_mean, median, number, ratio, share_interval, sweep_errors

__all__ = ["MEASURES"]

LARGE_SHIFT = 0.5


def _samples(results: Results, part: Part) -> list[Array]:
    return [select(results, runs)[part.of].to_numpy(dtype=float) for runs in part.runs]


def _quantity(value: float, column: str) -> str:
    if math.isinf(value):
        return "diverged" if column == "rmse" else "never settled"
    return number(value) + ("" if math.isnan(value) else " m" if column == "rmse" else " s")


def _value(statistic: Callable[[Array], Any]) -> Callable[[Results, Part], Measurement]:
    def measure(results: Results, part: Part) -> Measurement:
        (sample,) = _samples(results, part)
        value = float(statistic(sample))
        remark = _before_obstacle(select(results, part.runs[0])) if part.of == "settling_time" else ""
        return Measurement(value, _quantity(value, part.of), bootstrap(statistic, sample), remark=remark)

    return measure


def _before_obstacle(rows: pd.DataFrame) -> str:
    """It stands beside the settling time, and changes no verdict."""
    early = float(median(rows.get("settling_before_obstacle", [])))
    return "" if math.isnan(early) else f"Up to the first obstacle: {_quantity(early, 'settling_time')}."


def _ratio_of(statistic: Callable[[Array], Any]) -> Callable[[Results, Part], Measurement]:
    def compare(top: Array, bottom: Array) -> Any:
        return ratio(statistic(top), statistic(bottom))

    def measure(results: Results, part: Part) -> Measurement:
        samples = _samples(results, part)
        value, terms = float(compare(*samples)), " / ".join(_quantity(statistic(s), part.of) for s in samples)
        return Measurement(value, f"{number(value)} ({terms})", bootstrap(compare, *samples), is_ratio=True)

    return measure


def _unsafe(rows: pd.DataFrame) -> int:
    return int(((rows["unsafe_steps"] > 0) | rows["diverged"]).sum())


def unsafe_runs(results: Results, part: Part) -> Measurement:
    """The share of seeds with an unsafe step. A diverged run is unsafe."""
    rows = select(results, part.runs[0], more_seeds=True)
    count = _unsafe(rows)
    return Measurement(count / len(rows), f"{count} of {len(rows)} runs unsafe", share_interval(count, len(rows)))


def mean_unsafe_steps(results: Results, part: Part) -> Measurement:
    rows = select(results, part.runs[0])
    steps = np.maximum(rows["unsafe_steps"], rows["diverged"]).to_numpy(dtype=float)
    text = f"{number(steps.mean())} unsafe steps on average ({_unsafe(rows)} of {len(rows)} runs)"
    return Measurement(float(steps.mean()), text, bootstrap(finite_mean, steps))


def margin_fall(results: Results, part: Part) -> Measurement:
    """The margin's peak in the first 0.5 s over its median in the second half. In a diverged run it has not fallen."""
    rows = select(results, part.runs[0])
    falls = np.where(rows["diverged"], 0.0, ratio(rows["margin_early_peak"], rows["margin_late_median"]))
    return Measurement(float(median(falls)), number(median(falls)), bootstrap(median, falls), is_ratio=True)


def _step_times(results: Results, part: Part) -> tuple[float, float]:
    timing = results.timing()
    times = dict(zip(timing["experiment"] + "/" + timing["controller"], timing["median_ms"], strict=True))
    if missing := [runs for runs in part.runs if runs not in times]:
        raise SackError(f"the claims need the step time of {missing[0]}: add it to `timing` in the config")
    return times[part.runs[0]], times[part.runs[1]]


def step_time_ratio(results: Results, part: Part) -> Measurement:
    top, bottom = _step_times(results, part)
    return Measurement(top / bottom, f"{number(top / bottom)} ({number(top)} ms / {number(bottom)} ms)", is_ratio=True)


def step_time_gap(results: Results, part: Part) -> Measurement:
    """The larger median step time over the smaller, whichever controller is the faster."""
    one, other = _step_times(results, part)
    gap = max(one / other, other / one)
    return Measurement(gap, f"{number(gap)} times apart ({number(one)} ms, {number(other)} ms)")


def _sweep(results: Results, runs: str) -> pd.DataFrame:
    """Shifts down and seeds across, with the shapes pooled."""
    return sweep_errors(select(results, runs)).pivot(index="mass_shift", columns="seed", values="rmse")


def worst_shift(results: Results, part: Part) -> Measurement:
    """The greatest, over shifts, of the median RMSE."""
    table = _sweep(results, part.runs[0])
    medians = median(table)
    value, shift = float(medians.max()), table.index[medians.argmax()]
    remark = ""
    if math.isinf(value) and np.isfinite(medians).any():
        remark = f"Where most runs did not diverge, the worst median is {number(medians[medians < math.inf].max())} m."
    interval = bootstrap(lambda errors: median(errors).max(axis=0), table.to_numpy())
    return Measurement(value, f"{_quantity(value, 'rmse')} at {100 * shift:+.0f} %", interval, remark=remark)


def large_shift_ratio(results: Results, part: Part) -> Measurement:
    """The mean, over shifts of 50 % or more either way, of the ratio of median RMSEs. Two divergences are a tie."""
    tables = [_sweep(results, runs) for runs in part.runs]
    samples = [table[np.abs(table.index) >= LARGE_SHIFT].to_numpy() for table in tables]
    if not samples[0].size:
        return Measurement(math.nan, "undefined: the sweep has no large shift")

    def ratios(top: Array, bottom: Array) -> Array:
        one, other = median(top), median(bottom)
        return np.where(one == other, 1.0, ratio(one, other))

    each = ratios(*samples)
    text = f"{number(each.mean())} (from {number(each.min())} to {number(each.max())} over {len(each)} shifts)"
    interval = bootstrap(lambda top, bottom: ratios(top, bottom).mean(axis=0), *samples)
    return Measurement(float(each.mean()), text, interval, is_ratio=True)


def _pooled_share(rows: pd.DataFrame, hits: pd.Series, trials: pd.Series) -> Measurement:
    def share(counts: Array) -> Any:
        return ratio(counts[0].sum(axis=-1), counts[1].sum(axis=-1))

    counts = np.array([column.groupby(rows["seed"]).sum() for column in (hits, trials)], dtype=float)
    return Measurement(float(share(counts)), number(share(counts), 4), bootstrap(share, counts))


def coverage(results: Results, part: Part) -> Measurement:
    """The share of steps after warm-up whose residual was within the margin, pooled over runs."""
    rows = pd.concat([select(results, runs) for runs in part.runs], ignore_index=True)
    measured = _pooled_share(rows, rows["covered_steps"], rows["coverage_steps"])
    if "scores_judged" not in rows:
        return measured
    scores, width = (
        ratio(rows["scores_covered"].sum(), rows["scores_judged"].sum()),
        rows["margin_over_residual"].median(),
    )
    remark = f"For {part.name}, the margin is {number(width)} times the median residual, "
    return replace(measured, remark=remark + f"and the quantile covers {number(scores, 4)} of the scores themselves.")


def safe_windows(results: Results, part: Part) -> Measurement:
    """The share of windows of 10 steps that hold no unsafe step, pooled over runs."""
    rows = pd.concat([select(results, runs) for runs in part.runs], ignore_index=True)
    windows = (rows["steps"] - SAFE_WINDOW + 1).clip(lower=1)
    return _pooled_share(rows, rows["safe_windows"] * windows, windows)


MEASURES: dict[str, Callable[[Results, Part], Measurement]] = {
    "median": _value(median),
    "mean": _value(finite_mean),
    "ratio": _ratio_of(median),
    "ratio_of_means": _ratio_of(finite_mean),
    "unsafe_runs": unsafe_runs,
    "mean_unsafe_steps": mean_unsafe_steps,
    "margin_fall": margin_fall,
    "step_time_ratio": step_time_ratio,
    "step_time_gap": step_time_gap,
    "worst_shift": worst_shift,
    "large_shift_ratio": large_shift_ratio,
    "coverage": coverage,
    "safe_windows": safe_windows,
}
