"""The search for the omitted settings under which SACK and NK come nearest to the paper's own numbers.

It starts from the points of the sample, tries more near the best so far, and runs the best few on further seeds.
None of its seeds is a figure's.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sack.config.documents import Document, merge
from sack.config.resolved import Config
from sack.config.sensitivity import Runs, Target
from sack.experiments.records import Row, read_metrics
from sack.experiments.studies.sensitivity.layout import MODEL_SETTINGS, Values, study_of
from sack.experiments.studies.sensitivity.points import overlay_at
from sack.experiments.studies.sensitivity.trial import TUNING_SEEDS, Options, Trials, controllers_in
from sack.experiments.studies.tuning import LOCAL_SPREAD

FURTHEST = 3.0  # In decades. It also stands for a diverged run, and for one in which SACK missed the course's end.
SEARCH_SEEDS = 500_000  # Added to the sample's first seed.


@dataclass
class Candidate:
    """Some settings, SACK's options under them, and the distance on each seed that was tried."""

    origin: str
    values: Values
    options: Options
    distances: list[float]

    @property
    def distance(self) -> float:
        return float(np.mean(self.distances))


def distance(rows: pd.DataFrame, targets: Sequence[Target]) -> float:
    """The mean over targets of |log10(measured / paper)|. Of several cases, the worst is measured."""
    decades = []
    for target in targets:
        experiment, controller, *case = target.runs.split("/")
        own = rows[(rows["experiment"] == experiment) & (rows["controller"] == controller)]
        own = own[own["group"].isin(case)] if case else own
        value, lost = own[target.of].max(), controller == "sack" and not own["completed"].all()
        decades.append(min(abs(math.log10(value / target.paper)), FURTHEST) if value > 0 and not lost else FURTHEST)
    return float(np.mean(decades))


def search(config: Config, robot: str, sample: Sequence[Path]) -> tuple[Document, list[Row]]:
    """The config keys of the robot's closest reading, and a row for each candidate. `sample` has its runs."""
    study = study_of(config)
    spec, settings, seed = study.robots[robot], study.settings_of(robot), study.first_seed + SEARCH_SEEDS
    aimed_at: dict[str, Runs] = {}
    for name, runs in spec.runs.items():
        named = [each for each in runs.controllers if any(t.runs.split("/")[:2] == [name, each] for t in spec.targets)]
        aimed_at |= {name: runs.model_copy(update={"controllers": named})} if named else {}

    def measure(trials: Trials, options: Options, on_seed: int) -> float:
        return distance(pd.DataFrame(trials.run(aimed_at, {"sack": options}, on_seed)), spec.targets)

    candidates = []
    for point, rows in pd.concat(map(read_metrics, sample)).groupby("point"):
        first = rows[rows["controller"] == "sack"].iloc[0]
        values, options = json.loads(first["settings"]), json.loads(first["options"])
        candidates.append(Candidate(f"point {point}", values, options, [distance(rows, spec.targets)]))

    rng = np.random.default_rng(seed)
    for turn in range(study.closest.local_trials):
        best = min(candidates, key=lambda each: each.distance).values
        values = best | {
            name: each.value(float(np.clip(rng.normal(each.share(best[name]), LOCAL_SPREAD), 0, 1)))
            for name, each in settings.items()
            if name not in MODEL_SETTINGS
        }
        trials = Trials(config, robot, overlay_at(config, robot, values))
        options = trials.tune(["sack"], seed + turn + TUNING_SEEDS)["sack"]
        candidates.append(Candidate(f"local {turn}", values, options, [measure(trials, options, seed + turn)]))

    finalists = sorted(candidates, key=lambda each: each.distance)[: study.closest.finalists]
    for each in finalists:
        trials = Trials(config, robot, overlay_at(config, robot, each.values))
        each.distances += [measure(trials, each.options, seed - turn) for turn in range(1, study.closest.rounds)]
    winner = min(finalists, key=lambda each: each.distance)

    overlay = overlay_at(config, robot, winner.values)
    others = Trials(config, robot, overlay).tune(controllers_in(spec.runs) - {"sack"}, seed + TUNING_SEEDS)
    table = [
        {"robot": robot, "origin": each.origin, "seeds": len(each.distances), "distance": round(each.distance, 3)}
        | {"chosen": each is winner, "settings": json.dumps(each.values)}
        for each in candidates
    ]
    return merge(overlay, {"tuned": {robot: others | {"sack": winner.options}}}), table
