"""How far one run's result tables may be from another's. Each judge gets the same rows of both, and yields faults.

On another CPU, training rounds differently and ends at a slightly different network, so no number is the same.
A run that keeps control then barely moves. One that loses control is chaotic: only its failure repeats.
The tolerances below follow from that, and docs/reproducing.md gives the measurements behind them.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

RUN_FACTOR = 2.0  # On one run's RMSE, and on one log's prediction error.
SCENARIO_FACTOR = 1.25  # On the median change in RMSE over a scenario's seeds.
OVERALL_FACTOR = 1.05  # On the median change in RMSE over all of a controller's steady runs.
CHAOTIC_FACTOR = 10.0  # On a chaotic scenario's median RMSE.
SENSITIVE = ("nak", "ack")  # These amplify rounding even while they keep control. Their factors are cubed.
RESOLUTION = 1e-4  # Metres added to each error before a ratio is taken: the finest sensor noise.
GRAZE = 0.01  # Metres. Where one side is safe and the other is not, the clearances may differ by this much.
COVERAGE = 0.03  # On the median change in coverage over a scenario's seeds.
SAMPLE_SHARE = 0.2  # Of the sensitivity study's points, at which a claim's verdict may differ.
UNSTEADY = 3.0  # Signs of chaos: the seeds' RMSEs differ by this factor,
POOR, FAR = 0.05, 10.0  # or one is over this many metres, and this many times the best in its experiment.

READINGS = ("reference", "literal", "closest", "control_passes")
SCENARIO = ["experiment", "case", "controller"]


def sampled_verdicts(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    """The settings must be the same. A point has one seed, and can be chaotic, so a few of its verdicts may differ."""
    settings = ours.columns.drop(["verdict", "measured", "fair", "failure", "dose", "benefit"], errors="ignore")
    yield from differences(ours[settings], theirs[settings])
    for claim, share in (ours.verdict != theirs.verdict).groupby("id").mean().items():
        if share > SAMPLE_SHARE:
            yield f"{claim}: the verdict differs at {share:.0%} of the points"


def robustness(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    readings = ours.columns.intersection([*READINGS, "authors"])
    yield from differences(ours[readings], theirs[readings])
    for claim in ours.index[
        (abs(ours.share - theirs.share) > SAMPLE_SHARE) | (ours.share.isna() != theirs.share.isna())
    ]:
        yield f"{claim}: the share is {ours.share[claim]:.2f}, against {theirs.share[claim]:.2f}"


def by_robot(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    yield from differences(ours[["claims", "points"]], theirs[["claims", "points"]])
    for robot in ours.index[abs(ours.points_with_all - theirs.points_with_all) > SAMPLE_SHARE * theirs.points]:
        here, there = ours.points_with_all[robot], theirs.points_with_all[robot]
        yield f"{robot}: all claims hold at {here:.0f} points, against {there:.0f}"


def levels(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    """A breaking point is where runs begin to graze, so rounding can move it by one level."""
    for key in ours.index[~(abs(ours.level - theirs.level) <= 1)]:
        yield f"{label(key)}: the hardest level is {ours.level[key]:.0f}, against {theirs.level[key]:.0f}"


def forecasts(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    """Each model's error on each machine, as a median over the look-aheads."""
    ratios = (ours.error / theirs.error).mask(same(ours, theirs).error, 1.0).fillna(np.inf)
    for key, ratio in ratios.groupby(["machine", "condition", "adapts", "model"]).median().items():
        if _beyond(ratio, _allowed(RUN_FACTOR, key[-1])):
            yield f"{label(key)}: the error is {ratio:.3g} times the reference's"


def simulators(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    """Verdicts must be the same. A length on the public bags is empty where those were not downloaded."""
    columns, is_verdict = ["mujoco", "gazebo"], ours.index.get_level_values("kind") == "verdict"
    yield from differences(ours.loc[is_verdict, columns], theirs.loc[is_verdict, columns])
    here, there = (table.loc[~is_verdict, columns].apply(pd.to_numeric, errors="coerce") for table in (ours, theirs))
    for key, ratio in (here / there).stack().dropna().items():
        if _beyond(ratio, SCENARIO_FACTOR):
            yield f"{label(key)}: the length is {ratio:.3g} times the reference's"


def label(key: object) -> str:
    return " ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def same(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    return (ours == theirs) | (ours.isna() & theirs.isna())


def differences(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    """The first column that differs, in each row."""
    equal = same(ours, theirs)
    for key, column in equal[~equal.all(axis=1)].idxmin(axis=1).items():
        yield f"{label(key)}: {column} is {ours.at[key, column]}, against {theirs.at[key, column]}"


def verdicts(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    return differences(ours[["verdict"]], theirs[["verdict"]])


def _ratio(ours: Any, theirs: Any) -> Any:
    """Of two errors, or of two columns of them."""
    return (ours + RESOLUTION) / (theirs + RESOLUTION)


def _beyond(ratio: float, factor: float) -> bool:
    """True for NaN too."""
    return not 1 / factor <= ratio <= factor


def _lost(runs: pd.DataFrame) -> pd.Series:
    return (runs.diverged == 1) | (runs.completed == 0)


def _allowed(factor: float, controller: object) -> float:
    return factor**3 if str(controller).startswith(SENSITIVE) else factor


def metrics(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    """The reference alone decides which scenarios are chaotic, so that a new failure cannot excuse itself."""
    best = theirs.groupby(["experiment", "platform"]).rmse.transform("min")
    wild = _lost(theirs) | (theirs.rmse > np.maximum(POOR, FAR * best))
    steady_ratios = []
    for key, reference in theirs.groupby(SCENARIO):
        runs = ours.loc[reference.index]
        if wild[reference.index].any() or _ratio(reference.rmse.max(), reference.rmse.min()) > UNSTEADY:
            problems = _chaotic(runs, reference)
        else:
            problems = _steady(runs, reference, controller=key[-1])
            steady_ratios.append(_ratio(runs.rmse, reference.rmse))
        yield from (f"{label(key)}: {problem}" for problem in problems)
    if steady_ratios:
        for controller, ratio in pd.concat(steady_ratios).groupby("controller").median().items():
            if _beyond(ratio, _allowed(OVERALL_FACTOR, controller)):
                yield f"{controller}: over all its runs, the RMSE is {ratio:.3g} times the reference's"


def _steady(runs: pd.DataFrame, reference: pd.DataFrame, controller: str) -> Iterator[str]:
    """A scenario in which the reference keeps control with every seed."""
    ratios = _ratio(runs.rmse, reference.rmse)
    if _beyond(ratios.median(), _allowed(SCENARIO_FACTOR, controller)):
        yield f"the RMSE is {ratios.median():.3g} times the reference's, as a median over seeds"
        return
    seeds = runs.index.get_level_values("seed")
    for seed, run, expected, ratio in zip(seeds, runs.itertuples(), reference.itertuples(), ratios, strict=True):
        if run.diverged or _beyond(ratio, _allowed(RUN_FACTOR, controller)):
            outcome = "diverged" if run.diverged else f"has RMSE {run.rmse:.3g}"
            yield f"seed {seed} {outcome}, against an RMSE of {expected.rmse:.3g}"
        elif bool(run.unsafe_steps) != bool(expected.unsafe_steps):
            crossed = (run.min_clearance < 0) != (expected.min_clearance < 0)
            if not (crossed and abs(run.min_clearance - expected.min_clearance) <= GRAZE):
                yield f"seed {seed} has {run.unsafe_steps:.0f} unsafe steps, against {expected.unsafe_steps:.0f}"
    if reference.coverage.notna().any() and not abs((runs.coverage - reference.coverage).median()) <= COVERAGE:
        yield f"the coverage is {runs.coverage.median():.3g}, against {reference.coverage.median():.3g}"


def _chaotic(runs: pd.DataFrame, reference: pd.DataFrame) -> Iterator[str]:
    """A scenario in which the reference loses control with some seed, or comes near to it."""
    if _lost(runs).any() and _lost(reference).any():
        return
    here, there = runs.rmse.median(), reference.rmse.median()
    if np.isinf(there):
        if _lost(reference).all():
            yield "every run keeps control, but in the reference none does"
    elif _beyond(_ratio(here, there), CHAOTIC_FACTOR):
        yield f"the median RMSE is {here:.3g}, against {there:.3g}"


def predictions(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    """Each model's longest look-ahead on each log. A model that is far worse than the frozen one has gone chaotic."""
    keys = ["source", "log", "controller"]
    here, there = (table.position_error.groupby(keys).last(skipna=False) for table in (ours, theirs))
    for key, ratio in _ratio(here, there).items():
        limit = UNSTEADY * there.get((*key[:2], "nk"), np.inf)
        if _beyond(ratio, _allowed(RUN_FACTOR, key[-1])) and not min(here[key], there[key]) > limit:
            yield f"{label(key)}: the position error is {here[key]:.3g} m, against {there[key]:.3g}"
