"""The verdicts on some runs that stand by themselves, such as those at one point of the sample."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from sack.audit.claims.measurement import select
from sack.audit.claims.robots import LARGE_SHIFT
from sack.audit.claims.spec import Claim
from sack.audit.claims.verdicts import REPRODUCED, Verdict, in_place_of_sack, judge
from sack.config.resolved import Config
from sack.experiments.records import Row
from sack.experiments.results import Results
from sack.experiments.studies.sensitivity.layout import TRUE_PLANT, bridge_of, study_of

FAILURES = ("unsafe", "stalled", "diverged", "inaccurate")


class _Rows(Results):
    def __init__(self, config: Config, rows: pd.DataFrame) -> None:
        super().__init__(config)
        self._rows = rows

    @property
    def experiments(self) -> list[str]:
        return list(self._rows["experiment"].unique())

    def metrics(self, experiment: str) -> pd.DataFrame:
        return self._rows[self._rows["experiment"] == experiment]


def verdicts_on(config: Config, rows: pd.DataFrame, claims: Iterable[Claim]) -> Iterator[Verdict]:
    """Each claim, by its parts whose runs are among the rows. So GMPC, timing and the theorems are left out."""
    results, made = _Rows(config, rows), set(rows["experiment"] + "/" + rows["controller"])
    for claim in claims:
        parts = [part for part in claim.parts if part.runs and {"/".join(r.split("/")[:2]) for r in part.runs} <= made]
        if parts and not claim.timing:
            yield judge(results, claim.model_copy(update={"parts": parts}))


def point_rows(config: Config, runs: pd.DataFrame, claims: Sequence[Claim]) -> list[Row]:
    """A row of sensitivity.csv for each point, robot and claim. A setting that a robot lacks is empty.

    At a further point, the runs say which claims it was `drawn_for`, and only those are judged.
    """
    table = []
    for (point, robot), rows in runs.groupby(["point", "platform"]):
        settings = dict.fromkeys(study_of(config).settings, "") | json.loads(rows["settings"].iloc[0])
        where = {"point": point, "robot": robot, "seed": rows["seed"].iloc[0]}
        drawn_for = " ".join(rows["drawn_for"].dropna()).split() if "drawn_for" in rows else []
        for verdict in verdicts_on(config, rows, [each for each in claims if each.id in drawn_for or not drawn_for]):
            fairness = {"fair": _is_fair(config, rows, verdict.claim), "failure": _failure(config, rows, verdict)}
            table.append(where | _outcome(verdict) | settings | fairness | _exploration(config, rows, verdict))
    return table


def _is_fair(config: Config, rows: pd.DataFrame, claim: Claim) -> bool | str:
    """For a starred claim: whether the true-plant MPC meets its criterion here. Empty for any other claim."""
    tried = [in_place_of_sack(claim, TRUE_PLANT)] if claim.starred else []
    return next((verdict.verdict == REPRODUCED for verdict in verdicts_on(config, rows, tried)), "")


def _failure(config: Config, rows: pd.DataFrame, verdict: Verdict) -> str:
    """For a starred claim that is not reproduced: the worst that happened to SACK in its runs."""
    if verdict.verdict == REPRODUCED or not verdict.claim.starred:
        return ""
    own = pd.concat([select(_Rows(config, rows), runs) for part in verdict.claim.parts for runs in part.runs])
    if own["diverged"].any():
        return "diverged"
    return "unsafe" if own["unsafe_steps"].any() else "inaccurate" if own["completed"].all() else "stalled"


def _exploration(config: Config, rows: pd.DataFrame, verdict: Verdict) -> Row:
    """For the claim on exploration: its measure, and the median dose over the pairs of runs behind that."""
    if not verdict.claim.on_exploration:
        return {"dose": math.nan, "benefit": math.nan}
    own = pd.concat([select(_Rows(config, rows), runs) for runs in verdict.claim.parts[0].runs])
    doses = own.loc[own["mass_shift"].abs() >= LARGE_SHIFT, "dose"].dropna()
    return {"dose": doses.median(), "benefit": verdict.findings[0].measurement.value}


def departure_rows(config: Config, runs: pd.DataFrame, claims: Sequence[Claim]) -> list[Row]:
    """A row of departures.csv for each departure, robot and claim about SACK alone, with its runs' median RMSE."""
    table = []
    for (departure, robot), rows in runs.groupby(["departure", "platform"], sort=False):
        errors = {
            "rmse": rows["rmse"].median(),
            "runs": len(rows),
            "unsafe_runs": int((rows["unsafe_steps"] > 0).sum()),
        }
        errors["lost_runs"] = int((~rows["completed"]).sum())
        for verdict in verdicts_on(config, rows, claims):
            where = {"departure": departure, "robot": robot}
            table.append(where | _outcome(verdict) | {"starred": verdict.claim.starred} | errors)
    return table


def bridge_rows(config: Config, runs: pd.DataFrame, claims: Sequence[Claim]) -> list[Row]:
    """A row of bridge.csv for each step, claim and part of it."""
    bridge, table = bridge_of(config), []
    for step, rows in runs.groupby("step", sort=False):
        where = {"step": step, "label": bridge.steps[str(step)].label, "seeds": rows["seed"].nunique()}
        for verdict in verdicts_on(config, rows, [claim for claim in claims if claim.id in bridge.claims]):
            for part, found in ((each.part, each.measurement) for each in verdict.findings):
                outcome = {
                    "id": verdict.claim.id,
                    "verdict": verdict.verdict,
                    "part": part.name,
                    "measured": found.text,
                }
                numbers = {
                    "value": found.value,
                    "low": found.interval[0],
                    "high": found.interval[1],
                    "bound": part.bound,
                }
                table.append(where | outcome | numbers | {"dose": _exploration(config, rows, verdict)["dose"]})
    return table


def _outcome(verdict: Verdict) -> Row:
    return {name: verdict.row()[name] for name in ("id", "verdict", "measured")}
