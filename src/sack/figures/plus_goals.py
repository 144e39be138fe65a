"""The goals set for SACK+ before it was built, each measured from the results."""

import json
import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from sack.experiments.options import resolve_options
from sack.experiments.results import Results
from sack.experiments.summaries import finite_mean, median, number, pooled_coverage, ratio, spread, sweep_errors
from sack.figures import marks, replay

__all__ = ["Goal", "goals", "noise_ratios", "replay_bound", "replay_ratios"]

PLUS = "sack_plus"
HALF, SWEEP_ERROR, TURTLEBOT_ERROR, COVERAGE, NOISE_RATIO, REPLAY_RATIO = 0.5, 0.005, 0.07, 0.97, 1.25, 1.1
SAFETY_SEEDS, REAL_BAGS = 100, 5
CONSTRAINED = ("arm_obstacles", "arm_corridor", "quad_pair", "quad_obstacles", "fr3_corridor", "turtlebot_courses")
GAIN_ERROR = (  # The public bags whose robots do not move at the commanded speeds.
    "rosbag2_2026_02_02-14_33_55",
    "rosbag2_2025_11_25-14_27_38",
    "rosbag2_2025_11_25-15_11_34",
)


class Goal(NamedTuple):
    """`met` is "yes", "no", or "not run" where the results do not hold what the goal asks for."""

    goal: str
    where: str
    bound: str
    value: float
    met: str
    detail: str = ""


def _at_most(goal: str, where: str, bound: float, value: float, detail: str = "", failed: bool = False) -> Goal:
    return Goal(goal, where, f"at most {bound:g}", value, "yes" if value <= bound and not failed else "no", detail)


def _not_run(goal: str, where: str, bound: str, detail: str) -> Goal:
    return Goal(goal, where, bound, math.nan, "not run", detail)


def _failures(rows: pd.DataFrame) -> tuple[str, bool]:
    """A run of SACK+ that diverged or did not complete its course fails a goal, whatever the median."""
    count = int((~rows.loc[rows["controller"] == PLUS, "completed"]).sum())
    return (f"; {count} runs of SACK+ diverged or did not complete" if count else ""), count > 0


def _three(errors: pd.Series) -> str:
    names = {PLUS: "SACK+", "sack": "SACK", "oracle": "true-plant MPC"}
    words = errors.map(lambda error: "diverged" if math.isinf(error) else f"{number(error)} m")
    return ", ".join(f"{label} {words[name]}" for name, label in names.items() if name in words)


def _sweep(results: Results) -> Iterator[Goal]:
    rows = results.metrics("arm_mass_sweep")
    medians = sweep_errors(rows).groupby(["mass_shift", "controller"])["rmse"].agg(median).unstack()
    pooled, each = (medians**2).mean() ** 0.5, ratio(medians[PLUS], medians["sack"])
    failures, failed = _failures(rows)
    detail = f"{_three(pooled)}; at single shifts {number(each.min())} to {number(each.max())}{failures}"
    yield _at_most("RMSE / SACK's", "arm sweep", HALF, ratio(pooled[PLUS], pooled["sack"]), detail, failed)
    detail = f"at {100 * medians[PLUS].idxmax():+.0f} %{failures}"
    yield _at_most("RMSE (m)", "arm sweep, worst shift", SWEEP_ERROR, medians[PLUS].max(), detail, failed)


def _accuracy(results: Results) -> Iterator[Goal]:
    for experiment, statistic in (("fr3_corridor", median), ("turtlebot_courses", finite_mean)):
        for (platform, case), rows in results.metrics(experiment).groupby(["platform", "case"], sort=False):
            errors, where = rows.groupby("controller")["rmse"].agg(statistic), f"{marks.robot(platform)}, {case}"
            failures, failed = _failures(rows)
            value = ratio(errors[PLUS], errors["sack"])
            yield _at_most("RMSE / SACK's", where, HALF, value, _three(errors) + failures, failed)
            if platform == "turtlebot":
                yield _at_most("RMSE (m)", where, TURTLEBOT_ERROR, errors[PLUS], failures.lstrip("; "), failed)
    for experiment, where in (("quad_obstacles", "one quadrotor"), ("quad_pair", "two quadrotors")):
        rows = results.metrics(experiment)
        errors, (failures, failed) = rows.groupby("controller")["rmse"].agg(median), _failures(rows)
        plus, sack = errors[PLUS] - errors["oracle"], errors["sack"] - errors["oracle"]
        value = ratio(plus, sack) if sack > 0 else math.nan  # With SACK under that MPC, there is nothing to halve.
        yield _at_most(
            "RMSE beyond the true-plant MPC's / SACK's", where, HALF, value, _three(errors) + failures, failed
        )


def _safety(results: Results) -> Iterator[Goal]:
    goal, long = "Unsafe or diverged runs", results.has("safety")
    if long:
        for platform, rows in results.metrics("safety").groupby("platform", sort=False):
            where, count = f"{marks.robot(platform)}, hardest case", (rows["unsafe_steps"] > 0).sum()
            measured = _at_most(goal, where, 0, count, f"of {len(rows)} seeds")
            too_few = len(rows) < SAFETY_SEEDS and not count
            yield measured._replace(met="not run", detail=f"only {len(rows)} seeds") if too_few else measured
    else:
        yield _not_run(goal, f"{SAFETY_SEEDS} seeds on each robot", "at most 0", "run ./reproduce safety")
    runs = pd.concat(map(results.metrics, ("safety",) if long else CONSTRAINED))
    for platform, rows in runs[runs["controller"] == PLUS].groupby("platform", sort=False):
        value = pooled_coverage(rows)
        detail = f"pooled over {len(rows)} runs, of which {(rows['unsafe_steps'] > 0).sum()} unsafe"
        met = "yes" if value >= COVERAGE else "no"
        yield Goal("Coverage", marks.robot(platform), f"at least {COVERAGE}", value, met, detail)


def noise_ratios(results: Results) -> pd.DataFrame:
    """Each controller's median RMSE over the frozen model's, in the stress cases that have noise and nothing else."""
    rows = results.long_metrics("stress")
    rows = rows[rows["group"].str.match("clean|noise")]
    table = spread(rows, ["platform", "group", "noise", "controller"])
    frozen = table[table["controller"] == "nk"].set_index(["platform", "group"])["median"].rename("frozen")
    table = table[table["controller"] != "nk"].join(frozen, ["platform", "group"])
    return table.assign(ratio=ratio(table["median"], table["frozen"]))


def _noise(results: Results) -> Iterator[Goal]:
    for platform, rows in noise_ratios(results).query("controller == @PLUS").groupby("platform", sort=False):
        worst, diverged = rows.loc[rows["ratio"].fillna(math.inf).idxmax()], rows["diverged_runs"].sum()
        detail = f"worst at noise {worst['noise']:g}: {number(worst['median'])} m against {number(worst['frozen'])} m"
        detail += f"; {diverged} runs of SACK+ diverged" if diverged else ""
        goal = "RMSE with noise / frozen model's"
        yield _at_most(goal, marks.robot(platform), NOISE_RATIO, worst["ratio"], detail, diverged > 0)


def replay_ratios(results: Results) -> pd.DataFrame:
    """Position error at the longest look-ahead, over the plain unicycle's on the same log."""
    rows = replay.furthest(replay.load(results))
    unicycle = rows[rows["controller"] == "unicycle"].set_index("name")["position_error"]
    return rows.assign(ratio=ratio(rows["position_error"], rows["name"].map(unicycle)))


def replay_bound(log: str) -> float:
    return HALF if log in GAIN_ERROR else REPLAY_RATIO


def _replay(results: Results) -> Iterator[Goal]:
    goal = "Look-ahead error / unicycle's"
    real = replay_ratios(results).query("controller == @PLUS and source == 'real'").drop_duplicates("log")
    for row in real.itertuples():
        detail = row.use + (", with a gain error" if row.log in GAIN_ERROR else "")
        yield _at_most(goal, row.log, replay_bound(row.log), row.ratio, detail)
    if len(real) < REAL_BAGS:
        bound = f"at most {REPLAY_RATIO}, or {HALF} with a gain error"
        yield _not_run(goal, f"{REAL_BAGS - len(real)} real bags", bound, "set replay.logs to the public logs")


def _defaults(results: Results) -> Iterator[Goal]:
    config = results.config
    chosen = {
        json.dumps(
            resolve_options(case.settings, config.variant(PLUS), config.tuned_options(case.platform, PLUS)),
            sort_keys=True,
        )
        for experiment in ("arm_mass_sweep", "stress", *CONSTRAINED)
        for case in config.cases(experiment)
    }
    detail = "the library's defaults" if chosen == {"{}"} else "; ".join(sorted(chosen))
    yield _at_most("Sets of its own options", "all four robots", 1, len(chosen), detail)


def goals(results: Results) -> list[Goal]:
    found = [goal for group in (_sweep, _accuracy, _safety, _noise, _replay, _defaults) for goal in group(results)]
    order = list(dict.fromkeys(goal.goal for goal in found))
    return sorted(found, key=lambda goal: order.index(goal.goal))
