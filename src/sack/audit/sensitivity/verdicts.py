"""The verdicts on some runs that stand by themselves, such as those at one point of the sample."""

import json
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from sack.audit.claims.spec import Claim
from sack.audit.claims.verdicts import Verdict, judge
from sack.config.resolved import Config
from sack.experiments.records import Row
from sack.experiments.results import Results
from sack.experiments.studies.sensitivity.layout import study_of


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
    """A row of sensitivity.csv for each point, robot and claim. A setting that a robot lacks is empty."""
    table = []
    for (point, robot), rows in runs.groupby(["point", "platform"]):
        settings = dict.fromkeys(study_of(config).settings, "") | json.loads(rows["settings"].iloc[0])
        where = {"point": point, "robot": robot, "seed": rows["seed"].iloc[0]}
        table += [where | _outcome(verdict) | settings for verdict in verdicts_on(config, rows, claims)]
    return table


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


def _outcome(verdict: Verdict) -> Row:
    return {name: verdict.row()[name] for name in ("id", "verdict", "measured")}
