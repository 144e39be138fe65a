"""The measures of claims C24 to C28, on the tables of the `theory` experiment."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from sack.audit.claims.measurement import Measurement
from sack.audit.claims.spec import Part
from sack.experiments.results import Results
from sack.experiments.summaries import bootstrap, median, number

__all__ = ["MEASURES"]

ROUND_OFF = 1e-12
_NO_TRIAL = Measurement(math.nan, "undefined: no trial met the assumptions", seeds=0)


def _verified(results: Results, table: str) -> pd.DataFrame:
    """A theorem is judged only on trials that met its assumptions."""
    rows = results.theory(table)
    if "controller" in rows:
        rows = rows[rows["controller"] == "certified"]
    return rows[rows["assumptions_met"]]


def _exceptions(
    table: str, unit: str, holds: Callable[[pd.DataFrame], pd.Series]
) -> Callable[[Results, Part], Measurement]:
    """Count the rows in which a statement does not hold."""

    def measure(results: Results, part: Part) -> Measurement:
        rows = _verified(results, table)
        if rows.empty:
            return _NO_TRIAL
        count = int((~holds(rows)).sum())
        return Measurement(count, f"{count} of {len(rows)} {unit}", seeds=rows["seed"].nunique())

    return measure


def theorem5_order(results: Results, part: Part) -> Measurement:
    """The greatest distance from 2 of a seed's slope of log remainder on log beta."""
    rows = _verified(results, "theorem5")
    if rows.empty:
        return _NO_TRIAL

    def slope(trial: pd.DataFrame) -> float:
        pairs = trial[["beta", "remainder"]].to_numpy()
        if len(pairs) < 2 or not (np.isfinite(pairs) & (pairs > 0)).all():
            return math.nan
        return float(np.polyfit(np.log(pairs[:, 0]), np.log(pairs[:, 1]), 1)[0])

    slopes = np.array([slope(trial) for _, trial in rows.groupby("seed")])
    text = f"{number(slopes.min(), 4)} to {number(slopes.max(), 4)}"
    return Measurement(float(np.abs(slopes - 2).max()), text, seeds=len(slopes))


def margin_ratio(results: Results, part: Part) -> Measurement:
    """The analytic margin over the conformal one. It is undefined unless most seeds had a Gramian of full rank."""
    rows = results.theory("margins")
    known = rows[rows["full_rank"] & rows["ratio"].notna()]
    missing = len(rows) - len(known)
    remark = f"The analytic margin could not be computed in {missing} of {len(rows)} seeds." if missing else ""
    if 2 * len(known) <= len(rows):
        return Measurement(math.nan, "undefined", remark=remark, seeds=len(rows))
    ratios = known["ratio"].to_numpy(dtype=float)
    value = float(median(ratios))
    return Measurement(value, number(value), bootstrap(median, ratios), True, remark, len(known))


MEASURES: dict[str, Callable[[Results, Part], Measurement]] = {
    "theorem1": _exceptions("theorem1", "steps", lambda t: t["error"] <= t["bound"] + ROUND_OFF),
    "theorem2": _exceptions("theorem2", "plans", lambda t: (t["lambda_min"] >= t["bound"]) & (t["bound"] > 0)),
    "theorem3_feasible": _exceptions("theorem3", "steps", lambda t: t["feasible"]),
    "theorem3_safe": _exceptions("theorem3", "steps", lambda t: t["barrier"] >= 0),
    "theorem5_order": theorem5_order,
    "theorem5_gain": _exceptions("theorem5", "trials", lambda t: t["information_gain"] > 0),
    "margin_ratio": margin_ratio,
}
