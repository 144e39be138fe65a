"""What the audit notebook calls: recorded numbers against recomputed ones, and each claim with its evidence."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from sack.audit.claims import sources
from sack.audit.claims.verdicts import judge_all
from sack.config.resolved import Config
from sack.core.errors import SackError
from sack.experiments.records import read_runs
from sack.experiments.results import Results
from sack.experiments.summaries import number
from sack.report.recompute import recompute

__all__ = ["Audit", "require_agreement"]

KEY = ["experiment", "case", "controller", "seed"]
TOLERANCE = 1e-5  # m, s or a share, beside 0.1 % of the value


def require_agreement(table: pd.DataFrame) -> None:
    """Refuse a table in which any row's `agrees` is false."""
    wrong = table[~table["agrees"]].drop(columns="agrees")
    if len(wrong):
        first = ", ".join(f"{key} {value}" for key, value in wrong.iloc[0].items())
        raise SackError(
            f"{len(wrong)} of {len(table)} recorded values disagree with the recomputed; the first: {first}"
        )


def _compare_runs(results: Results) -> pd.DataFrame:
    """A row for each run and metric. A run that is in only one of its two files is a disagreement."""
    checks, config = [], results.config
    for experiment in sources(config).experiments:
        rows = {tuple(row[key] for key in KEY): row for row in results.metrics(experiment).to_dict("records")}
        for run in (run for job in config.jobs(experiment) for run in read_runs(config.run_file(job))):
            key = tuple(run.metrics[name] for name in KEY)
            row = rows.pop(key, {})
            for metric, (low, high) in recompute(run).items():
                recorded = float(row.get(metric, math.nan))
                agrees = low <= recorded <= high or (math.isnan(low) and math.isnan(recorded))
                checks.append((*key, metric, run.stride > 1, recorded, float(low), float(high), agrees))
        checks += [(*key, "trajectory", False, math.nan, math.nan, math.nan, False) for key in rows]
    return pd.DataFrame(checks, columns=[*KEY, "metric", "thinned", "recorded", "low", "high", "agrees"])


class _Recomputed(Results):
    """The results, with each metric moved into its recomputed range, and a whole run's RMSE at that range's middle."""

    def __init__(self, recorded: Results, checks: pd.DataFrame) -> None:
        super().__init__(recorded.config, criteria=recorded.criteria)
        whole = (checks["metric"] == "rmse") & ~checks["thinned"]
        within = checks["recorded"].clip(checks["low"], checks["high"])
        values = checks.assign(value=within.mask(whole, (checks["low"] + checks["high"]) / 2))
        self._values = values.pivot(index=KEY, columns="metric", values="value")

    def metrics(self, experiment: str) -> pd.DataFrame:
        rows = super().metrics(experiment).set_index(KEY)
        new = self._values.reindex(rows.index)
        for metric in new.columns.intersection(rows.columns):
            rows[metric] = np.where(new[metric].isna(), rows[metric], new[metric]).astype(rows[metric].dtype)
        return rows.reset_index()


class Audit:
    """The checks on the results in `folder`, which were made under the config that `settings` spells in JSON.

    `criteria` is the claims.yaml that they were judged by. Where there is no such file, the project's is taken.
    """

    def __init__(self, settings: str, folder: str = ".", criteria: str = "") -> None:
        config = Config.model_validate_json(settings).model_copy(update={"results": Path(folder)})
        self.results = Results(config, criteria=Path(criteria) if Path(criteria).is_file() else None)
        self.runs = _compare_runs(self.results)
        self._recorded = judge_all(self.results)
        self._recomputed = judge_all(_Recomputed(self.results, self.runs))

    def summary(self) -> pd.DataFrame:
        """For each experiment and metric, the runs that agree out of those checked."""
        counts = self.runs.groupby(["metric", "experiment"], sort=False)["agrees"]
        cells = counts.sum().astype(str) + "/" + counts.size().astype(str)
        table = cells.unstack(sort=False).fillna("")
        return table.rename(columns=lambda name: name.replace("_", " ")).rename_axis(index=None, columns=None)

    def headlines(self) -> pd.DataFrame:
        """Each value that a claim on the robots rests on, from the recorded metrics and from the recomputed ones."""
        rows = []
        for old, new in zip(self._recorded, self._recomputed, strict=True):
            for one, other in zip(old.findings, new.findings, strict=True):
                if one.part.runs and not old.claim.timing:
                    values = one.measurement.value, other.measurement.value
                    agrees = np.isclose(*values, rtol=1e-3, atol=TOLERANCE, equal_nan=True)
                    rows.append((old.claim.id, one.part.name, *(number(value, 5) for value in values), agrees))
        return pd.DataFrame(rows, columns=["claim", "part", "recorded", "recomputed", "agrees"])

    def verdicts(self) -> pd.DataFrame:
        """Each verdict in claims.csv against the one from the recomputed metrics. Its words must be current, too."""
        written, rows = self.results.claims().set_index("id").to_dict("index"), []
        for old, new in zip(self._recorded, self._recomputed, strict=True):
            row = written.get(old.claim.id, {})
            current = row.get("measured") == old.row()["measured"]
            verdict = row.get("verdict")
            rows.append((old.claim.id, verdict, new.verdict, current, current and verdict == new.verdict))
        return pd.DataFrame(rows, columns=["claim", "written", "recomputed", "values current", "agrees"])

    def claims(self, first: str, last: str) -> pd.DataFrame:
        """The claims from `first` to `last`, part by part."""
        rows = []
        for verdict in self._recomputed:
            claim = verdict.claim
            if first <= claim.id <= last:
                name = " ".join([f"{claim.id}{'*' * claim.starred}: {verdict.verdict}.", *verdict.remarks])
                for each in verdict.findings:
                    found = (each.part.name, each.measurement.text, each.interval, each.grade)
                    rows.append((name, claim.statement, claim.criterion, *found))
        names = ["claim", "the paper says", "passes when", "part"]
        return pd.DataFrame(rows, columns=[*names, "measured", "95 % interval", "grade"]).set_index(names)

    def seeds(self, experiment: str, metric: str, *controllers: str) -> pd.DataFrame:
        """The recorded values behind a claim, with one column a seed."""
        rows = self.results.metrics(experiment)
        rows = rows[rows["controller"].isin(controllers)]
        cells = rows.assign(text=rows[metric].map(number))
        return cells.pivot(index=["case", "controller"], columns="seed", values="text").fillna("")
