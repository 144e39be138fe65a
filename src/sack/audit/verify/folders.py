"""Compare every kind of result that is committed, between two folders."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from sack.audit.provenance import read_provenance
from sack.audit.verify import tolerances
from sack.audit.verify.committed import OF_A_READING, fault_in, pictures_beside, readings_in, summaries_in
from sack.audit.verify.tolerances import READINGS, SCENARIO, label
from sack.core.errors import SackError
from sack.experiments.sources import study_target
from sack.experiments.stamps import checksum, read_stamp
from sack.model.koopman import load_model

__all__ = ["Comparison", "compare"]

TIMING_CLAIMS = ("C07", "C08")
OUTCOMES = ["platform", "rmse", "unsafe_steps", "min_clearance", "coverage", "diverged", "completed"]
TEXT = (*SCENARIO, *READINGS, "platform", "id", "verdict", "source", "log", "robot", "mujoco", "gazebo")
ALWAYS_MADE = re.compile(r"metrics\.csv|claims\.csv|replay\.csv|timing\.csv|provenance\.json|tables/.*")


class Kind(NamedTuple):
    """A table's rows are matched by `keys`. It must have the columns `values`, which `judge` compares."""

    keys: list[str]
    values: list[str]
    judge: Callable[[pd.DataFrame, pd.DataFrame], Iterator[str]]


RUNS = Kind([*SCENARIO, "seed"], OUTCOMES, tolerances.metrics)
VERDICTS = Kind(["id"], ["verdict"], tolerances.verdicts)
KINDS = {
    r"(gazebo/)?metrics\.csv|metrics/.*": RUNS,
    r"(gazebo/)?claims\.csv": VERDICTS,
    r"replay\.csv": Kind(["source", "log", "controller", "steps_ahead"], ["position_error"], tolerances.predictions),
    r"sensitivity\.csv": Kind(["id", "point", "robot"], ["verdict"], tolerances.sampled_verdicts),
    r"robustness\.csv": Kind(["id"], [*READINGS, "share"], tolerances.robustness),
    r"robustness_by_robot\.csv": Kind(["robot"], ["claims", "points", "points_with_all"], tolerances.by_robot),
    r"departures\.csv": Kind(["departure", "robot", "id"], ["verdict"], tolerances.verdicts),
    r"bridge\.csv": Kind(["step", "id", "part"], ["verdict"], tolerances.verdicts),
    r"breaking_points\.csv": Kind(["robot", "controller"], ["level"], tolerances.levels),
    r"machines\.csv": Kind(
        ["machine", "condition", "model", "adapts", "seed", "steps_ahead"], ["error"], tolerances.forecasts
    ),
    r"gazebo/simulators\.csv": Kind(["kind", "subject"], ["mujoco", "gazebo"], tolerances.simulators),
}
# Why the values of the rest are not compared.
UNCOMPARED = {
    r"timing\.csv|costs\.md": "they are timings",
    r"provenance\.json": "they describe a machine",
    r"tables/.*|figures/.*": "they are drawn from the results that are compared",
    r"models/.*": "training rounds differently on each CPU",
    r"gazebo/training_logs\.csv": "the job that writes it fails unless the logs agree",
}


@dataclass
class Comparison:
    """The outcome for one file. `identical` counts the rows in which every compared column is the same.

    skipped: why its values were not compared, if they were not.
    """

    name: str
    rows: int = 0
    identical: int = 0
    mismatches: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped: str = ""


def compare(results: Path, reference: Path, exact: bool = False) -> list[Comparison]:
    """One for each result of either folder. Each file is checked against its stamp, where it has one."""
    ours, theirs = summaries_in(results), summaries_in(reference)
    for folder, names in ((results, ours), (reference, theirs)):
        if not {*names} & {*OF_A_READING}:
            raise SackError(f"{folder} holds no metrics.csv: run the whole pipeline first")
    if len({_is_quick(results), _is_quick(reference)} - {None}) > 1:
        raise SackError(f"of {results} and {reference}, only one is a quick run: compare runs of the same size")
    readings = {*readings_in(results), *readings_in(reference)}
    found = [_compare_file(results, reference, name, readings, exact) for name in dict.fromkeys(theirs + ours)]
    for picture in pictures_beside(reference):
        faults = [f"{picture}: {fault}" for fault in [fault_in(picture)] if fault]
        found.append(Comparison(f"figures/{picture.name}", mismatches=faults, skipped=_why_uncompared("figures/")))
    return found


def _compare_file(results: Path, reference: Path, name: str, readings: set[str], exact: bool) -> Comparison:
    reading, _, plain = name.partition("/") if name.partition("/")[0] in readings else ("", "", name)
    paths, outcome = [results / name, reference / name], Comparison(name)
    outcome.mismatches += [f"{path}: {fault}" for path in paths if (fault := fault_in(path))]
    kind = next((kind for pattern, kind in KINDS.items() if re.fullmatch(pattern, plain)), None)
    tables = []
    for path in filter(Path.exists, paths):
        try:
            tables.append(_read_keyed(path, kind) if kind else _check_form(path))
        except SackError as error:
            outcome.mismatches.append(str(error))
    for folder in (results, reference):
        if not (folder / name).exists():
            has_the_run = not reading or reading in readings_in(folder)
            if has_the_run and ALWAYS_MADE.fullmatch(plain) and (folder == results or plain in OF_A_READING):
                outcome.mismatches.append(f"{folder / name} is missing")
            command = ["./reproduce", *(["--reading", reading] if reading else study_target(plain))]
            outcome.skipped = f"{folder} has none" + f", and `{' '.join(command)}` makes them" * (folder == results)
    if outcome.skipped or len(tables) < 2:
        outcome.skipped = outcome.skipped or "it cannot be read"
    elif kind is not None:
        _compare_rows(outcome, tables[0], tables[1], tolerances.differences if exact else kind.judge)
    elif exact and plain.startswith("models/"):
        outcome.rows, outcome.identical = 1, int(len({checksum(path) for path in paths}) == 1)
        outcome.mismatches += ["the two models differ"] * (1 - outcome.identical)
    else:
        outcome.skipped = _why_uncompared(plain)
    return outcome


def _why_uncompared(name: str) -> str:
    return next(reason for pattern, reason in UNCOMPARED.items() if re.fullmatch(pattern, name))


def _is_quick(folder: Path) -> bool | None:
    """None if the folder does not say. A record that cannot be read is reported as a mismatch later."""
    try:
        stamp = read_stamp(folder / "metrics.csv")
        return stamp.quick if stamp else bool(read_provenance(folder / "provenance.json").get("quick"))
    except SackError:
        return None if (folder / "provenance.json").exists() or not (folder / "metrics.csv").exists() else False


def _read_keyed(path: Path, kind: Kind) -> pd.DataFrame:
    """A table indexed by its keys. Flags among its values become 0 and 1."""
    try:
        table = pd.read_csv(path, dtype=dict.fromkeys(TEXT, str), keep_default_na=False, na_values=[""])
        if absent := [name for name in kind.keys + kind.values if name not in table]:
            raise ValueError(f"it has no column {absent[0]}")
        if table.empty or table.duplicated(kind.keys).any():
            raise ValueError("it is empty, or has a row twice")
        numbers = {name: float for name in kind.values if name not in TEXT}
        return table.astype(numbers).set_index(kind.keys).sort_index()
    except (OSError, ValueError) as error:
        raise _unreadable(path, error) from error


def _check_form(path: Path) -> pd.DataFrame:
    """Refuse a file that is not of its kind. It gives no rows to compare."""
    if path.suffix == ".npz":
        load_model(path)
    elif path.suffix == ".json":
        read_provenance(path)
    else:
        try:
            lines = path.read_text(encoding="utf-8").splitlines()
        except (OSError, ValueError) as error:
            raise _unreadable(path, error) from error
        if len([line for line in lines if path.suffix == ".csv" or line.startswith("|")]) < 2:
            raise SackError(f"cannot read {path}: it holds no table")
    return pd.DataFrame()


def _unreadable(path: Path, error: Exception) -> SackError:
    return SackError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}")


def _compare_rows(
    outcome: Comparison,
    ours: pd.DataFrame,
    theirs: pd.DataFrame,
    judge: Callable[[pd.DataFrame, pd.DataFrame], Iterator[str]],
) -> None:
    ours, theirs = _comparable(outcome, ours, theirs)
    outcome.mismatches += [f"{label(key)}: missing here" for key in theirs.index.difference(ours.index)]
    outcome.mismatches += [f"{label(key)}: not in the reference" for key in ours.index.difference(theirs.index)]
    rows = ours.index.intersection(theirs.index)
    columns = ours.columns.intersection(theirs.columns).drop("committed", errors="ignore")
    ours, theirs = ours.loc[rows, columns], theirs.loc[rows, columns]
    outcome.rows, outcome.identical = len(rows), int(tolerances.same(ours, theirs).all(axis=1).sum())
    outcome.mismatches += judge(ours, theirs)


def _comparable(outcome: Comparison, *tables: pd.DataFrame) -> list[pd.DataFrame]:
    """Without the claims about timing, and without the sampled points and recorded logs that only one side has."""
    if "point" in tables[0].index.names:  # How many are drawn for a starred claim depends on which were fair.
        drawn = [table.reset_index().groupby("id")["point"].max() for table in tables]
        last = pd.concat(drawn, axis=1).min(axis=1)
        shared = [
            table.index.get_level_values("point") <= table.index.get_level_values("id").map(last) for table in tables
        ]
        if further := sum(int((~rows).sum()) for rows in shared):
            outcome.notes.append(f"not compared: {further} rows at points that only one side drew")
        return [table[rows] for table, rows in zip(tables, shared, strict=True)]
    if "id" in tables[0].index.names:
        timed = [table.index.get_level_values("id").isin(TIMING_CLAIMS) for table in tables]
        if any(map(any, timed)):
            outcome.notes.append(f"not compared: {' and '.join(TIMING_CLAIMS)}, which are about timing")
        return [table[~rows] for table, rows in zip(tables, timed, strict=True)]
    if "log" in tables[0].index.names:
        logs = [table.index.droplevel(["controller", "steps_ahead"]) for table in tables]
        if alone := [log for log in {*logs[0]} ^ {*logs[1]} if log[0] != "simulated"]:
            outcome.notes.append(f"not compared: {len(alone)} logs that only one side replayed")
            return [table[~own.isin(alone)] for table, own in zip(tables, logs, strict=True)]
    return list(tables)
