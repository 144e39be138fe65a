"""From a claim's measured parts to its verdict, by the rules in docs/claims.md."""

import math
from dataclasses import dataclass

from sack.audit.claims import robots, theorems
from sack.audit.claims.measurement import Measurement, select
from sack.audit.claims.spec import ROUNDING, Claim, Part, load_claims
from sack.config.resolved import choose
from sack.experiments.records import Row
from sack.experiments.results import Results
from sack.experiments.summaries import number

__all__ = ["VERDICTS", "Finding", "Verdict", "judge", "judge_all"]

VERDICTS = REPRODUCED, PARTLY, NOT_REPRODUCED = "reproduced", "partly", "not reproduced"
NEAR_RATIO = 1.25  # in the claimed direction
NEAR_PAPER = 3.0  # times the paper's value
GMPC_SEEDS = 3
MEASURES = robots.MEASURES | theorems.MEASURES


@dataclass(frozen=True)
class Finding:
    """A part of a claim, and what was measured for it."""

    part: Part
    measurement: Measurement

    @property
    def grade(self) -> str:
        """One of "holds", "near" and "fails"."""
        value, paper, slack = self.measurement.value, self.part.paper, 1 + ROUNDING
        if self.part.holds(value):
            return "holds"
        if self.measurement.is_ratio and value * slack >= NEAR_RATIO:
            return "near"
        return "near" if paper and paper / NEAR_PAPER / slack <= value <= paper * NEAR_PAPER * slack else "fails"

    @property
    def interval(self) -> str:
        low, high = self.measurement.interval
        digits = 4 if self.part.measure == "coverage" else 3
        return "" if math.isnan(low) else f"{number(low, digits)} to {number(high, digits)}"


@dataclass(frozen=True)
class Verdict:
    """`supported` is False if the runs were fewer or shorter than the claim needs."""

    claim: Claim
    findings: list[Finding]
    verdict: str
    supported: bool
    remarks: list[str]

    def row(self) -> Row:
        """A row of claims.csv."""
        claim = self.claim
        return {
            "id": claim.id,
            "statement": claim.statement,
            "paper": claim.paper,
            "measured": "; ".join(f"{each.part.name}: {each.measurement.text}" for each in self.findings),
            "verdict": self.verdict,
            "starred": claim.starred,
            "criterion": claim.criterion,
            "interval": "; ".join(f"{each.part.name}: {each.interval}" for each in self.findings if each.interval),
            "remarks": " ".join(self.remarks),
            "timing": claim.timing,
            "supported": self.supported,
        }


def judge_all(results: Results) -> list[Verdict]:
    return [judge(results, claim) for claim in load_claims()]


def judge(results: Results, claim: Claim) -> Verdict:
    """Measure each part, and combine their grades."""
    findings = [Finding(part, choose(MEASURES, part.measure, "measure")(results, part)) for part in claim.parts]
    grades = {finding.grade for finding in findings}
    verdict = REPRODUCED if grades == {"holds"} else NOT_REPRODUCED if grades == {"fails"} else PARTLY
    if all(math.isnan(finding.measurement.value) for finding in findings):
        verdict = claim.if_undefined

    named = [] if claim.timing else list(dict.fromkeys(runs for part in claim.parts for runs in part.runs))
    mishaps = [remark for runs in named for remark in _mishaps(results, runs, claim.starred)]
    if claim.starred and mishaps:
        verdict = NOT_REPRODUCED
        mishaps.append("That alone fails a starred claim.")
    shortfall = _shortfall(results, claim, named, findings)
    remarks = [shortfall, *mishaps, *(finding.measurement.remark for finding in findings), claim.remark]
    return Verdict(claim, findings, verdict, not shortfall, [remark for remark in remarks if remark])


def _mishaps(results: Results, runs: str, count_incomplete: bool) -> list[str]:
    rows = select(results, runs)
    counts = {"diverged": rows["diverged"].sum()}
    if count_incomplete:
        counts["did not complete the course"] = (~rows["completed"] & ~rows["diverged"]).sum()
    return [f"In {runs}, {count} of {len(rows)} runs {what}." for what, count in counts.items() if count]


def _shortfall(results: Results, claim: Claim, named: list[str], findings: list[Finding]) -> str:
    """Why these results cannot support a verdict, or nothing if they can."""
    config = results.config
    if config.quick:
        return "Quick run: this verdict supports nothing."
    counts = [(each.measurement.seeds, claim.seeds) for each in findings if each.measurement.seeds is not None]
    for runs in named:
        experiment, controller, *_ = runs.split("/")
        if config.max_steps or config.experiment(experiment).max_steps or config.variant(controller).max_steps:
            return f"The runs of {runs} were cut short: this verdict supports nothing."
        counts.append((select(results, runs)["seed"].nunique(), GMPC_SEEDS if controller == "gmpc" else claim.seeds))
    for have, need in counts:
        if have < need:
            return f"Too few seeds: {have}, where the claim needs {need}."
    return ""
