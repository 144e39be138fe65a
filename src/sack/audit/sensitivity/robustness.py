"""For each claim: its verdict under each reading, its control, and the share of the sample at which it holds."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from sack.audit.claims.spec import Claim
from sack.audit.claims.verdicts import NOT_REPRODUCED, PARTLY, REPRODUCED
from sack.audit.sensitivity.influence import deciding_settings
from sack.audit.sensitivity.verdicts import FAILURES
from sack.config.resolved import Config
from sack.config.sensitivity import Setting
from sack.experiments.records import Row
from sack.experiments.studies.sensitivity.layout import verdicts_file
from sack.experiments.summaries import share_interval

READINGS = ("reference", "literal", "closest", "authors")
FITTED, NOT_RUN = "fitted", "not run"
MOST_NAMED = 3
LEAST_DOSE = 0.1  # At a smaller one, exploration has hardly been tried.


def robustness_rows(
    config: Config, claims: Sequence[Claim], readings: Mapping[str, pd.DataFrame], sample: pd.DataFrame | None
) -> list[Row]:
    """`readings` has the claims.csv of each reading that has run, and `sample` is sensitivity.csv."""
    tables = {name: table.set_index("id").to_dict("index") for name, table in readings.items()}
    fitted, rows = config.sensitivity.closest.fitted if config.sensitivity else [], []
    for claim in claims:
        found = {name: tables.get(name, {}).get(claim.id, {}) for name in READINGS}
        verdicts = {name: row.get("verdict", NOT_RUN) for name, row in found.items()}
        if claim.id in fitted and found["closest"]:
            verdicts["closest"] = FITTED
        points = pd.DataFrame() if sample is None else sample[sample["id"] == claim.id]
        row = {"id": claim.id, **verdicts, "control_passes": found["reference"].get("control_passes", "")}
        row |= _sampled(config, points, verdicts["reference"] == REPRODUCED)
        row |= {"left_out": _left_out(claim) if sample is not None else "the sample has not run", "about": claim.about}
        rows.append(row | _fairly(points) | _at_a_dose(sample, claim))
    return rows


def outcomes(sample: pd.DataFrame | None) -> pd.DataFrame:
    """For each claim, the number of points with each outcome. Where points are judged fair or not, the fair ones.

    An outcome is a verdict, or for a starred claim that is not reproduced, the kind of its failure.
    """
    if sample is None:
        return pd.DataFrame()
    rows = sample.reindex(columns=["id", "point", "verdict", "fair", "failure"]).astype({"fair": str})
    rows = rows[rows["fair"] != "False"]
    kinds = rows["failure"].where(rows["failure"].isin(FAILURES) & (rows["verdict"] == NOT_REPRODUCED), rows["verdict"])
    # A claim on several robots is partly reproduced at a point where they disagree.
    at_points = kinds.groupby([rows["id"], rows["point"]]).agg(
        lambda own: own.iloc[0] if own.nunique() == 1 else PARTLY
    )
    return at_points.groupby("id").value_counts().unstack(fill_value=0)


def dosed_points(sample: pd.DataFrame, claim: Claim) -> pd.DataFrame:
    """The claim on exploration at each point. It is `marked` where SACK fails the claim that it should meet too."""
    own, other = (sample[sample["id"] == name].set_index("point") for name in (claim.id, claim.sack_must_meet))
    marked = own.index.isin(other.index[other["verdict"] != REPRODUCED])
    return own[["dose", "benefit"]].assign(holds=own["verdict"] == REPRODUCED, marked=marked).reset_index()


def _fairly(rows: pd.DataFrame) -> Row:
    """The share over the fair points, and over all points the count of `partly` and of each kind of failure."""
    result: Row = dict.fromkeys(("fair_points", "fair_share", "fair_low", "fair_high", PARTLY, *FAILURES), math.nan)
    if rows.empty:
        return result
    result[PARTLY] = int(outcomes(rows.assign(fair="")).iloc[0].get(PARTLY, 0))
    if "fair" not in rows or not rows["fair"].astype(str).isin(["True", "False"]).any():
        return result
    holds = rows.loc[rows["fair"].astype(str) == "True", "verdict"] == REPRODUCED
    result |= {"fair_points": len(holds)} | {kind: int((rows["failure"] == kind).sum()) for kind in FAILURES}
    if len(holds):
        low, high = share_interval(int(holds.sum()), len(holds))
        result |= {"fair_share": holds.mean(), "fair_low": round(low, 3), "fair_high": round(high, 3)}
    return result


def _at_a_dose(sample: pd.DataFrame | None, claim: Claim) -> Row:
    if sample is None or not claim.on_exploration or "dose" not in sample:
        return dict.fromkeys(("dosed_points", "dosed_share", "marked_passes"), math.nan)
    points = dosed_points(sample, claim)
    dosed, marked = points.loc[points["dose"] >= LEAST_DOSE, "holds"], int((points["holds"] & points["marked"]).sum())
    return {"dosed_points": len(dosed), "dosed_share": dosed.mean(), "marked_passes": marked}


def robot_rows(sample: pd.DataFrame) -> list[Row]:
    """For each robot, whether any one point reproduces all of its claims."""
    rows = []
    for robot, own in sample.groupby("robot", sort=False):
        total = own["id"].nunique()
        own = own[own.groupby("point")["id"].transform("size") == total]  # A further point has only some claims.
        held = (own["verdict"] == REPRODUCED).groupby(own["point"]).sum()
        rows.append(
            {"robot": robot, "claims": total, "points": len(held), "points_with_all": int((held == total).sum())}
            | {"most_at_one_point": int(held.max()), "that_point": int(held.idxmax())}
        )
    return rows


def _left_out(claim: Claim) -> str:
    if claim.timing:
        return "about timing"
    if not any(part.runs for part in claim.parts):
        return "about a theorem"
    return "its part on GMPC" if any("/gmpc" in runs for part in claim.parts for runs in part.runs) else ""


def _sampled(config: Config, rows: pd.DataFrame, holds_in_reference: bool) -> Row:
    """A claim on several robots holds at a point if it does on each."""
    result: Row = dict.fromkeys(("share", "low", "high"), math.nan) | {"decided_by": "", "points": 0, "reproduced": 0}
    result |= dict.fromkeys(("flips", "flip_verdict", "flip_settings", "flip_command"), "")
    if rows.empty:
        return result
    known = config.sensitivity.settings if config.sensitivity else {}
    settings: dict[str, Setting] = {
        name: each for name, each in known.items() if name in rows and rows[name].notna().any()
    }
    holds = (rows["verdict"] == REPRODUCED).groupby(rows["point"]).all()
    values = rows.groupby("point")[list(settings)].first()
    count, (low, high) = int(holds.sum()), share_interval(int(holds.sum()), len(holds))
    splits = deciding_settings({name: values[name] for name in settings}, holds)[:MOST_NAMED]
    result |= {"share": count / len(holds), "low": round(low, 3), "high": round(high, 3)}
    result |= {"points": len(holds), "reproduced": count}
    result["decided_by"] = "; ".join(settings[split.setting].label for split in splits)
    result["flips"] = "; ".join(split.describe(settings[split.setting].label) for split in splits)
    if len(flipped := holds.index[holds != holds_in_reference]):
        point = min(flipped, key=lambda each: _distance_from_reference(settings, values.loc[each]))
        there = rows[(rows["point"] == point) & ((rows["verdict"] == REPRODUCED) != holds_in_reference)].iloc[0]
        result["flip_verdict"] = f"{there['verdict']} at point {point} ({there['measured']})"
        result["flip_settings"] = "; ".join(
            f"{each.label}: {there[name]}" for name, each in settings.items() if pd.notna(there[name])
        )
        result["flip_command"] = (
            f"./reproduce {'--quick ' * config.quick}{verdicts_file(config, there['robot'], point)}"
        )
    return result


def _distance_from_reference(settings: Mapping[str, Setting], values: pd.Series) -> float:
    """Squared, in shares of each range."""
    known = [(each, each.reference, values[name]) for name, each in settings.items() if each.reference is not None]
    return sum((each.share(value) - each.share(reference)) ** 2 for each, reference, value in known)
