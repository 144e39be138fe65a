"""Simulate some of the reference's runs again, from its own models, and compare each with its row.

With the same model, only rounding sets two runs apart. A few runs amplify that, so a run that differs is made once
more with a nudge of the size of rounding. It is a mismatch unless the nudge moves the same columns, about as far.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sack.audit.verify.tolerances import SCENARIO
from sack.config.resolved import Config, load_config
from sack.core.errors import SackError
from sack.experiments.records import Row, read_metrics
from sack.experiments.runs import run_case
from sack.experiments.stamps import read_stamp
from sack.model.koopman import KoopmanModel, load_model

__all__ = ["Rerun", "config_of", "rerun"]

ROUNDING = 1e-4  # A relative difference that needs no explaining.
EXACT = 1e-12  # One that reading the table can make.
NUDGE = 1e-13  # Added to the sensor noise's standard deviation.
AMPLIFIED = 100.0  # A run may differ by this many times what the nudge does to it.
KEY = (*SCENARIO, "seed")
AT_THE_LIMIT_OF_ROUNDING = ("gramian_rank", "gramian_condition", "contraction")  # They rest on eigenvalues near zero.


class Rerun(NamedTuple):
    run: str
    matches: bool
    finding: str


def config_of(reference: Path) -> Config:
    """Today's config, at the size and under the reading that the results were made with."""
    stamp = read_stamp(reference / "metrics.csv")
    return load_config(quick=stamp.quick, overrides={"reading": stamp.reading}) if stamp else load_config()


def rerun(config: Config, reference: Path, count: int, seed: int) -> Iterator[Rerun]:
    """`count` rows of metrics.csv, drawn by `seed`."""
    table = read_metrics(reference / "metrics.csv")
    if absent := [name for name in (*KEY, "rmse") if name not in table]:
        raise SackError(f"{reference / 'metrics.csv'} has no column {absent[0]}")

    @cache
    def model(platform: str) -> KoopmanModel:
        return load_model(reference / "models" / f"{platform}.npz")

    for index in np.random.default_rng(seed).permutation(len(table))[:count]:
        row = {str(name): value for name, value in table.iloc[index].items()}
        name = " ".join(str(row[key]) for key in KEY)
        try:
            yield Rerun(name, *_judge(config, row, model(config.case(row["experiment"], row["case"]).platform)))
        except (SackError, ValueError) as error:
            yield Rerun(name, False, str(error))


def _judge(config: Config, row: Row, model: KoopmanModel) -> tuple[bool, str]:
    def simulate(used: Config) -> Row:
        run = (row["experiment"], row["case"], row["controller"], int(row["seed"]))
        return run_case(used, *run, model, until_unsafe=bool(row.get("stopped"))).metrics

    again = simulate(config)
    apart = _differences(row, again)
    column = max(apart, key=apart.__getitem__)
    if apart[column] <= ROUNDING:
        return True, f"the same to {apart[column]:.0e}" if apart[column] > EXACT else "the same"
    noise = config.case(row["experiment"], row["case"]).settings_for(int(row["seed"])).faults.noise
    moved = _differences(again, simulate(config.changed({"run": {"faults": {"noise": noise + NUDGE}}})))
    # Rounding shows in every real number that it can move. An edit leaves the other columns exactly as they were.
    numbers = [name for name in apart if isinstance(again[name], float) and math.isfinite(again[name])]
    shows = [apart[name] > EXACT for name in numbers if moved[name] > ROUNDING / AMPLIFIED]
    is_rounding = apart[column] <= AMPLIFIED * max(moved.values()) and 2 * sum(shows) > len(shows)
    finding = f"{column} is {again[column]}, against {row[column]}"
    return is_rounding, finding + ", but this run amplifies rounding" * is_rounding


def _differences(one: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, float]:
    """For each column, as a share of its size. Text that differs is infinitely far apart."""
    names = [name for name in one if name in other and name not in AT_THE_LIMIT_OF_ROUNDING]
    return {name: _apart(one[name], other[name]) for name in names}


def _apart(one: Any, other: Any) -> float:
    if str(one) == str(other):
        return 0.0
    try:
        first, second = float(one), float(other)
    except (TypeError, ValueError):
        return math.inf
    if not math.isfinite(first - second):
        return 1.0
    return abs(first - second) / max(abs(first), abs(second), 1e3 * NUDGE / ROUNDING)
