"""The claims that rest on Gazebo, judged with each simulator."""

from sack.audit.claims.measurement import select
from sack.audit.claims.spec import Claim, load_claims
from sack.audit.claims.verdicts import Verdict, judge, judge_fully
from sack.experiments.records import Row
from sack.experiments.results import Results
from sack.experiments.studies.gazebo.layout import FR3, FR3_TWIN, TURTLEBOT, TURTLEBOT_TWIN

__all__ = ["gazebo_verdicts", "verdict_rows"]

# For each simulator, the experiment that is run in the place of the one that a claim names.
SWAPS = {"mujoco": {TURTLEBOT: TURTLEBOT_TWIN}, "gazebo": {FR3: FR3_TWIN}}
ROBOTS = {FR3: "FR3", TURTLEBOT: "TurtleBot"}


def gazebo_verdicts(results: Results) -> list[Verdict]:
    """The claims that are about the FR3 alone, on its runs in Gazebo."""
    own = [claim for claim in load_claims(results.criteria) if _parts_on(claim, FR3).parts == claim.parts]
    return [judge_fully(results, _swapped(claim, SWAPS["gazebo"])) for claim in own]


def verdict_rows(results: Results) -> list[Row]:
    """For each robot, SACK's mean RMSE in millimetres, and the verdict on each claim's parts about that robot."""
    rows: list[Row] = []
    for experiment, robot in ROBOTS.items():
        runs = {simulator: f"{swaps.get(experiment, experiment)}/sack" for simulator, swaps in SWAPS.items()}
        errors = {simulator: 1000 * select(results, runs[simulator], True)["rmse"].mean() for simulator in SWAPS}
        rows.append({"kind": "error", "subject": robot} | errors)
        for claim in load_claims(results.criteria):
            if (own := _parts_on(claim, experiment)).parts:
                verdicts = {name: judge(results, _swapped(own, swaps)).verdict for name, swaps in SWAPS.items()}
                rows.append({"kind": "verdict", "subject": f"{robot}, {claim.id}: {claim.short}"} | verdicts)
    return rows


def _parts_on(claim: Claim, experiment: str) -> Claim:
    parts = [part for part in claim.parts if {runs.split("/")[0] for runs in part.runs} == {experiment}]
    return claim.model_copy(update={"parts": parts})


def _swapped(claim: Claim, swaps: dict[str, str]) -> Claim:
    def renamed(runs: str) -> str:
        experiment, _, rest = runs.partition("/")
        return f"{swaps.get(experiment, experiment)}/{rest}"

    parts = [part.model_copy(update={"runs": list(map(renamed, part.runs))}) for part in claim.parts]
    return claim.model_copy(update={"parts": parts})
