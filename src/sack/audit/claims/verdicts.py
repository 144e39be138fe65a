"""From a claim's measured parts to its verdict, by the rules in docs/claims.md."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sack.audit.claims import robots, sources, theorems
from sack.audit.claims.measurement import Measurement, select
from sack.audit.claims.spec import ROUNDING, Claim, Part, load_claims
from sack.config.resolved import Config, choose
from sack.experiments.origin_text import describe
from sack.experiments.records import Row, write_rows
from sack.experiments.results import Results
from sack.experiments.summaries import number

__all__ = ["VERDICTS", "Finding", "Verdict", "judge", "judge_all", "judge_fully", "with_controls", "write_claims"]

VERDICTS = REPRODUCED, PARTLY, NOT_REPRODUCED = "reproduced", "partly", "not reproduced"
NEAR_RATIO = 1.25  # in the claimed direction
NEAR_PAPER = 3.0  # times the paper's value
GMPC_SEEDS = 3
UNTESTED = "A control meets the criterion too, so this scenario does not test the method."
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
    """`supported` is False if the runs were fewer or shorter than the claim needs.

    `controls` has, for each control by its label, the verdict with it in SACK's place and its number of seeds.
    """

    claim: Claim
    findings: list[Finding]
    verdict: str
    supported: bool
    remarks: list[str]
    controls: dict[str, tuple[str, int]] = field(default_factory=dict)

    @property
    def control_passes(self) -> bool | None:
        """None for a claim that has no control."""
        return any(verdict == REPRODUCED for verdict, _ in self.controls.values()) if self.controls else None

    @property
    def control_text(self) -> str:
        return "; ".join(f"{label}: {verdict}, on {seeds} seeds" for label, (verdict, seeds) in self.controls.items())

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
            "control_passes": "" if self.control_passes is None else self.control_passes,
            "control": self.control_text,
            "about": claim.about,
        }


def judge_all(results: Results) -> list[Verdict]:
    return [judge_fully(results, claim) for claim in load_claims(results.criteria, results.config)]


def write_claims(config: Config, results: list[Path], claims: Path) -> None:
    write_rows(claims, [verdict.row() for verdict in judge_all(Results(sources(config).narrowed(config), results))])


def judge_fully(results: Results, claim: Claim) -> Verdict:
    """With its controls, and with a remark on the simulators behind it."""
    verdict, config = with_controls(results, judge(results, claim)), results.config
    experiments = [] if claim.timing else [runs.split("/")[0] for part in claim.parts for runs in part.runs]
    origin = describe(config, [case.platform for name in experiments for case in config.cases(name)])
    return replace(verdict, remarks=[*verdict.remarks, origin]) if origin else verdict


def with_controls(results: Results, verdict: Verdict) -> Verdict:
    """Judge the claim again with each of its controls in SACK's place, as far as the config runs them."""
    controls = {}
    for control in verdict.claim.controls:
        claim = in_place_of_sack(verdict.claim, control)
        own = {runs for part in claim.parts for runs in part.runs if runs.split("/")[1] == control}
        if all(control in results.config.controllers_of(runs.split("/")[0]) for runs in own):
            seeds = min(select(results, runs, more_seeds=True)["seed"].nunique() for runs in own)
            controls[results.label(control)] = (judge(results, claim).verdict, seeds)
    verdict = replace(verdict, controls=controls)
    return replace(verdict, remarks=[*verdict.remarks, UNTESTED]) if verdict.control_passes else verdict


def in_place_of_sack(claim: Claim, control: str) -> Claim:
    def swapped(runs: str) -> str:
        experiment, controller, *case = runs.split("/")
        return "/".join([experiment, control if controller == "sack" else controller, *case])

    parts = [part.model_copy(update={"runs": list(map(swapped, part.runs))}) for part in claim.parts]
    return claim.model_copy(update={"parts": parts})


def judge(results: Results, claim: Claim) -> Verdict:
    """Measure each part, and combine their grades."""
    findings = [Finding(part, choose(MEASURES, part.measure, "measure")(results, part)) for part in claim.parts]
    grades = {finding.grade for finding in findings}
    verdict = REPRODUCED if grades == {"holds"} else NOT_REPRODUCED if grades == {"fails"} else PARTLY
    if all(math.isnan(finding.measurement.value) for finding in findings):
        verdict = claim.if_undefined

    named = [] if claim.timing else list(dict.fromkeys(runs for part in claim.parts for runs in part.runs))
    mishaps = [remark for runs in named for remark in _mishaps(results, runs, claim)]
    if claim.starred and mishaps:
        verdict = NOT_REPRODUCED
        mishaps.append("That alone fails a starred claim.")
    shortfall = _shortfall(results, claim, named, findings)
    remarks = [shortfall, *mishaps, *(finding.measurement.remark for finding in findings), claim.remark]
    return Verdict(claim, findings, verdict, not shortfall, [remark for remark in remarks if remark])


def _mishaps(results: Results, runs: str, claim: Claim) -> list[str]:
    rows = select(results, runs, more_seeds=bool(claim.safe_seeds))
    counts = {"diverged": rows["diverged"].sum()}
    if claim.starred:
        stopped = rows.get("stopped", False)  # Older results have no such column.
        counts["did not complete the course"] = (~(rows["completed"] | rows["diverged"] | stopped)).sum()
        counts["were stopped once unsafe, as another had been lost"] = np.sum(stopped)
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
        counts.append((select(results, runs, more_seeds=True)["seed"].nunique(), claim.safe_seeds))
    for have, need in counts:
        if have < need:
            return f"Too few seeds: {have}, where the claim needs {need}."
    return ""
