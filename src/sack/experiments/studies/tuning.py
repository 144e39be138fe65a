"""The search over each method's own options, with the same number of trials for all.

Trials are ranked by three things in turn: the share of runs that diverged or did not complete their course, the share
with an unsafe step, and the geometric mean of the RMSE. Run it with `./reproduce search`.
"""

import csv
import io
import json
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np
import yaml
from scipy.stats import qmc

from sack.baselines.ack import AckOptions
from sack.baselines.gmpc import GmpcOptions
from sack.baselines.nak import NakOptions
from sack.config.resolved import Config, choose
from sack.config.search import Knob, Search, Searched, Value, load_search
from sack.control.presets import PRESETS
from sack.experiments.options import SHARED_OPTIONS
from sack.experiments.records import Row
from sack.experiments.runs import run_case
from sack.model.koopman import KoopmanModel, load_model
from sack.storage.files import write_text
from sack.storage.text import read_text

__all__ = ["merge_search", "search_platform"]

LOCAL_SPREAD = 0.15  # The SD of a local trial about the best so far, as a share of each range.
COLUMNS = ("platform", "method", "trial", "runs", "failed", "unsafe", "rmse", "chosen", "knobs")
HEADER = "# Each method's own options, by platform: the outcome of search.yaml. SACK-N takes SACK's.\n"


@dataclass
class Trial:
    """One setting of the options, and the metrics of its runs."""

    knobs: dict[str, Value]
    rows: list[Row] = field(default_factory=list)

    @property
    def score(self) -> tuple[float, float, float]:
        """Less is better. A diverged run counts in the first share, and is left out of the mean."""
        errors = [row["rmse"] for row in self.rows if not row["diverged"]]
        return (
            sum(not row["completed"] for row in self.rows) / len(self.rows),
            sum(row["unsafe_steps"] > 0 for row in self.rows) / len(self.rows),
            math.prod(errors) ** (1 / len(errors)) if errors else math.inf,
        )


def optimise(
    search: Search,
    space: Mapping[str, Knob],
    start: dict[str, Value],
    run: Callable[[dict[str, Value], int], list[Row]],
) -> tuple[list[Trial], Trial]:
    """Every trial, and the winner. `run(knobs, round)` gives one row a case, on that round's seeds."""
    rng, trials = np.random.default_rng(search.first_seed), [Trial(start, run(start, 0))]
    spread = search.trials - 1 - search.local_trials
    sample = qmc.Sobol(len(space), seed=rng).random_base2(spread.bit_length())
    for index in range(search.trials - 1):
        if index < spread:
            point = sample[index]
        else:
            best = min(trials, key=lambda trial: trial.score).knobs
            point = np.clip(rng.normal([knob.share(best[name]) for name, knob in space.items()], LOCAL_SPREAD), 0, 1)
        knobs = {name: knob.value(float(share)) for (name, knob), share in zip(space.items(), point, strict=True)}
        trials.append(Trial(knobs, run(knobs, 0)))
    finalists = sorted(trials, key=lambda trial: trial.score)[: search.finalists]
    for trial in finalists:
        for turn in range(1, search.rounds):
            trial.rows += run(trial.knobs, turn)
    return trials, min(finalists, key=lambda trial: trial.score)


def search_method(config: Config, search: Search, platform: str, method: str, model: KoopmanModel) -> list[Row]:
    """One row a trial. The options that are tuned now play no part."""
    cases, space = search.studies(config)[platform, method], search.knobs[cast(Searched, method)]
    limits = (config.max_steps, search.max_steps.get(cast(Searched, method), {}).get(platform))
    untuned = config.model_copy(update={"tuned": {}, "max_steps": min(filter(None, limits), default=None)})

    def run(knobs: dict[str, Value], turn: int) -> list[Row]:
        return [
            run_case(untuned, *case, method, search.first_seed + turn + index, model, knobs).metrics
            for index, case in enumerate(cases)
        ]

    defaults = default_options(config, platform, method)
    start = {name: choose(defaults, name, f"knob of {method} in search.yaml:") for name in space}
    trials, winner = optimise(search, space, start, run)
    return [
        dict(zip(COLUMNS, (platform, method, index, len(trial.rows), *_figures(trial, winner)), strict=True))
        for index, trial in enumerate(trials)
    ]


def search_platform(config: Config, platform: str, model: Path, trials: Path) -> None:
    """Search every method that runs on `platform`."""
    search, loaded, rows = load_search(config), load_model(model), []
    choose(dict.fromkeys(search.platforms(config)), platform, "platform of the search")
    for method in [method for where, method in search.studies(config) if where == platform]:
        rows += search_method(config, search, platform, method, loaded)
        print(f"searched {method} on {platform}", file=sys.stderr)
    _write_trials(trials, rows)


def merge_search(config: Config, found: list[Path], trials: Path, tuned: Path) -> None:
    """Join the platforms' trials, and write the winners in the form of config/tuned.yaml, or of a reading's."""
    rows = [row for path in found for row in csv.DictReader(io.StringIO(read_text(path)))]
    winners: dict[str, dict[str, Any]] = {}
    for row in rows:
        if row["chosen"] == "True":
            winners.setdefault(row["platform"], {})[row["method"]] = json.loads(row["knobs"])
    _write_trials(trials, rows)
    document = winners if config.is_reference else {"tuned": winners}
    write_text(tuned, HEADER + yaml.safe_dump(document, default_flow_style=None, sort_keys=False, width=200))


def default_options(config: Config, platform: str, method: str) -> dict[str, Any]:
    """A method's options before any tuning."""
    shared = PRESETS["sack"].options(config.platform(platform).paper).model_dump()
    if method in ("sack", "nk"):
        return shared
    own = {"nak": NakOptions, "ack": AckOptions, "gmpc": GmpcOptions}[method]().model_dump()
    return own | {name: shared[name] for name in SHARED_OPTIONS.get(method, ())}


def _figures(trial: Trial, winner: Trial) -> tuple[Any, ...]:
    return (*(f"{value:.3g}" for value in trial.score), trial is winner, json.dumps(trial.knobs))


def _write_trials(path: Path, rows: Sequence[Row]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(path, text.getvalue())
