"""Which trials the `theory` experiment runs, and for how long."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from sack.config.resolved import Config
from sack.experiments.studies.theory import coverage, estimation, systems
from sack.experiments.studies.theory.closed_loop import closed_loop_trial
from sack.experiments.studies.theory.counterexamples import counterexamples
from sack.experiments.studies.theory.information import excitation_trial, expansion_trial
from sack.storage.files import write_text


def trials(seed: int, quick: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    """Every trial of one seed, each with the name of its table."""
    builders = (systems.excited, systems.projected, systems.cart, systems.scalar)
    built = {build.__name__: build(np.random.default_rng([seed, i])) for i, build in enumerate(builders)}
    for case in estimation.CASES:
        yield "theorem1", estimation.estimation_trial(case, seed, 200 if quick else 1000)
    for case in coverage.CASES:
        yield "theorem4", coverage.coverage_trial(case, seed, 2000 if quick else 10_000)
    for name in ("excited", "projected", "cart"):
        for controller, steps in (("certified", 40 if quick else 120), ("untightened", 32 if quick else 40)):
            table = closed_loop_trial(built[name], controller == "certified", seed, steps)
            yield "theorem3", _labelled(table, system=name, controller=controller, seed=seed)
    for name in ("scalar", "projected"):
        table = excitation_trial(built[name], seed, 200 if quick else 1000)
        yield "theorem2", _labelled(table, system=name, seed=seed)
    yield "theorem5", _labelled(expansion_trial(built["projected"], seed), seed=seed)


def _labelled(table: pd.DataFrame, **labels: object) -> pd.DataFrame:
    return table.assign(**labels)[[*labels, *table.columns]]


def write_tables(config: Config, tables: list[Path]) -> None:
    """Run every trial, on seeds 0 to 4 or in a quick run on 0 alone. Each file gets the table of its name."""
    found = defaultdict(list, counterexamples=[counterexamples()])
    for seed in range(1 if config.quick else 5):
        for name, table in trials(seed, config.quick):
            found[name].append(table)
    for path in tables:
        write_text(path, pd.concat(found[path.stem]).to_csv(index=False, float_format="%.10g", lineterminator="\n"))
