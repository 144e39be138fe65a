"""Compare one run's result tables with another's.

On another CPU, training rounds differently and ends at a slightly different network, so no number is the same.
A run that keeps control then barely moves. One that loses control is chaotic: only its failure repeats.
The tolerances below follow from that, and docs/reproducing.md gives the measurements behind them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sack.audit.provenance import read_provenance
from sack.core.errors import SackError
from sack.experiments.sources import LONG_RUNS, long_run
from sack.experiments.studies.gazebo import layout as gazebo

__all__ = ["Comparison", "compare"]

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

_READINGS = ("reference", "literal", "closest", "control_passes")
SCENARIO = ["experiment", "case", "controller"]
_OUTCOMES = ["platform", "rmse", "unsafe_steps", "min_clearance", "coverage", "diverged", "completed"]
TEXT = (*SCENARIO, "platform", "id", "verdict", "source", "log", "robot", *_READINGS)
TIMING_CLAIMS = ("C07", "C08")


@dataclass
class Comparison:
    """The outcome for one table. `identical` counts the rows in which every compared column is the same."""

    name: str
    rows: int = 0
    identical: int = 0
    mismatches: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def compare(results: Path, reference: Path, exact: bool = False) -> list[Comparison]:
    """Compare the metrics, the verdicts, the replay and the sensitivity study in two folders. Timings are left out."""
    if _is_quick(results) != _is_quick(reference):
        raise SackError(f"of {results} and {reference}, only one is a quick run: compare runs of the same size")

    def read(name: str, keys: list[str], values: list[str]) -> list[pd.DataFrame]:
        return [_read(folder / name, keys, values) for folder in (results, reference)]

    metrics = read("metrics.csv", [*SCENARIO, "seed"], _OUTCOMES)
    claims = [
        table.drop(index=list(TIMING_CLAIMS), errors="ignore") for table in read("claims.csv", ["id"], ["verdict"])
    ]
    replay = read("replay.csv", ["source", "log", "controller", "steps_ahead"], ["position_error"])
    replayed = replay[0].index.union(replay[1].index).droplevel(["controller", "steps_ahead"]).unique()
    shared = [log for log in replayed if log[0] == "simulated" or all(log in table.index for table in replay)]
    replay = [table[table.index.droplevel(["controller", "steps_ahead"]).isin(shared)] for table in replay]
    comparisons = [
        _compare("metrics.csv", metrics, _differences if exact else _metrics),
        _compare("claims.csv", claims, _differences if exact else _verdicts),
        _compare("replay.csv", replay, _differences if exact else _predictions),
    ]
    comparisons += [*_studies(results, reference, exact), *_long_runs(results, reference, exact)]
    comparisons[1].notes.append(f"not compared: {' and '.join(TIMING_CLAIMS)}, which are about timing")
    if len(shared) < len(replayed):
        comparisons[2].notes.append(f"not compared: {len(replayed) - len(shared)} logs that only one side replayed")
    return comparisons


def _studies(results: Path, reference: Path, exact: bool) -> Iterator[Comparison]:
    """The sensitivity study's tables, if both sides have run it."""
    tables = (
        ("sensitivity.csv", ["id", "point", "robot"], ["verdict"], _sampled_verdicts),
        ("robustness.csv", ["id"], [*_READINGS, "share"], _robustness),
    )
    for name, keys, values, judge in tables:
        if absent := [folder for folder in (results, reference) if not (folder / name).is_file()]:
            yield Comparison(name, notes=[f"not compared: {absent[0]} has none. `./reproduce sensitivity` makes it"])
            continue
        both = [_read(folder / name, keys, values) for folder in (results, reference)]
        both = [table[~table.index.get_level_values("id").isin(TIMING_CLAIMS)] for table in both]
        yield _compare(
            name, [table.drop(columns="committed", errors="ignore") for table in both], _differences if exact else judge
        )


def _long_runs(results: Path, reference: Path, exact: bool) -> Iterator[Comparison]:
    """The experiments that are targets of their own, of those that both sides have run."""
    runs = ([*SCENARIO, "seed"], _OUTCOMES, _metrics)
    tables = [(name, *runs) for name in (*map(long_run, LONG_RUNS), gazebo.METRICS)]
    for name, keys, values, judge in [*tables, (gazebo.CLAIMS, ["id"], ["verdict"], _verdicts)]:
        if all((folder / name).is_file() for folder in (results, reference)):
            both = [_read(folder / name, keys, values) for folder in (results, reference)]
            yield _compare(name, both, _differences if exact else judge)


def _sampled_verdicts(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    """The settings must be the same. A point has one seed, and can be chaotic, so a few of its verdicts may differ."""
    settings = ours.columns.drop(["verdict", "measured"], errors="ignore")
    yield from _differences(ours[settings], theirs[settings])
    for claim, share in (ours.verdict != theirs.verdict).groupby("id").mean().items():
        if share > SAMPLE_SHARE:
            yield f"{claim}: the verdict differs at {share:.0%} of the points"


def _robustness(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    verdicts = list(_READINGS)
    yield from _differences(ours[verdicts], theirs[verdicts])
    for claim in ours.index[
        (abs(ours.share - theirs.share) > SAMPLE_SHARE) | (ours.share.isna() != theirs.share.isna())
    ]:
        yield f"{claim}: the share is {ours.share[claim]:.2f}, against {theirs.share[claim]:.2f}"


def _is_quick(folder: Path) -> bool:
    if not (folder / "metrics.csv").is_file():
        raise SackError(f"{folder} holds no metrics.csv: run the whole pipeline first")
    return (folder / "provenance.json").is_file() and bool(read_provenance(folder / "provenance.json").get("quick"))


def _read(path: Path, keys: list[str], values: list[str]) -> pd.DataFrame:
    """A table indexed by `keys`. Flags among `values` become 0 and 1."""
    try:
        table = pd.read_csv(path, dtype=dict.fromkeys(TEXT, str), keep_default_na=False, na_values=[""])
        if absent := [name for name in keys + values if name not in table]:
            raise ValueError(f"it has no column {absent[0]}")
        if table.empty or table.duplicated(keys).any():
            raise ValueError("it is empty, or has a row twice")
        return table.astype({name: float for name in values if name not in TEXT}).set_index(keys).sort_index()
    except (OSError, ValueError) as error:
        raise SackError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from error


def _compare(
    name: str, tables: list[pd.DataFrame], judge: Callable[[pd.DataFrame, pd.DataFrame], Iterator[str]]
) -> Comparison:
    ours, theirs = tables
    mismatches = [f"{_label(key)}: missing here" for key in theirs.index.difference(ours.index)]
    mismatches += [f"{_label(key)}: not in the reference" for key in ours.index.difference(theirs.index)]
    rows, columns = ours.index.intersection(theirs.index), ours.columns.intersection(theirs.columns)
    ours, theirs = ours.loc[rows, columns], theirs.loc[rows, columns]
    return Comparison(name, len(rows), int(_same(ours, theirs).all(axis=1).sum()), [*mismatches, *judge(ours, theirs)])


def _label(key: object) -> str:
    return " ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _same(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    return (ours == theirs) | (ours.isna() & theirs.isna())


def _differences(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    """The first column that differs, in each row."""
    same = _same(ours, theirs)
    for key, column in same[~same.all(axis=1)].idxmin(axis=1).items():
        yield f"{_label(key)}: {column} is {ours.at[key, column]}, against {theirs.at[key, column]}"


def _verdicts(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    return _differences(ours[["verdict"]], theirs[["verdict"]])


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


def _metrics(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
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
        yield from (f"{_label(key)}: {problem}" for problem in problems)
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


def _predictions(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    """Each model's longest look-ahead on each log. A model that is far worse than the frozen one has gone chaotic."""
    keys = ["source", "log", "controller"]
    here, there = (table.position_error.groupby(keys).last(skipna=False) for table in (ours, theirs))
    for key, ratio in _ratio(here, there).items():
        limit = UNSTEADY * there.get((*key[:2], "nk"), np.inf)
        if _beyond(ratio, _allowed(RUN_FACTOR, key[-1])) and not min(here[key], there[key]) > limit:
            yield f"{_label(key)}: the position error is {here[key]:.3g} m, against {there[key]:.3g}"
