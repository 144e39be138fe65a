"""Make a full run the reference: the results that are committed, and that `sack verify` compares with."""

import shutil
from pathlib import Path

from sack.config.resolved import Config
from sack.core.errors import SackError
from sack.experiments.sources import LONG_RUNS, long_run
from sack.experiments.studies.gazebo import layout as gazebo
from sack.figures.registry import ARTIFACTS, artifacts_of
from sack.storage.files import atomic_path

RESULTS = (
    "metrics.csv",
    "claims.csv",
    "replay.csv",
    "timing.csv",
    "provenance.json",
    "robustness.csv",
    "robustness_by_robot.csv",
)
# Where this folder has none of these, the committed ones stay.
STUDIES = ("sensitivity.csv", "departures.csv", "machines.csv", *map(long_run, LONG_RUNS), *gazebo.COMMITTED)
OF_A_READING = ("metrics.csv", "claims.csv", "provenance.json")


def run(config: Config) -> None:
    """Replace results/reference with the run's summaries and tables, and figures/reference with its PNGs.

    Another reading's summaries and tables go into a folder of its name, and its figures are not kept.
    """
    if config.quick:
        raise SackError("a quick run cannot be the reference: leave out --quick")
    results, figures = config.results / "reference", config.figures / "reference"
    names = [*RESULTS, *(name for name in STUDIES if (config.results / name).is_file())]
    if not config.is_reference:
        results, names = config.results.parent / "reference" / config.reading, list(OF_A_READING)
    copies: dict[Path, Path] = {results / name: config.results / name for name in names}
    for path in (path for artifact in artifacts_of(config) for path in artifact.outputs(config)):
        if path.suffix == ".png" and config.is_reference:
            copies[figures / path.name] = path
        elif path.suffix == ".md":
            copies[results / "tables" / path.name] = path
    for path in ARTIFACTS["fig08_gazebo"].outputs(config):
        if path.suffix == ".png" and path.is_file() and config.is_reference:
            copies[figures / "gazebo" / path.name] = path
    if missing := [source for source in copies.values() if not source.is_file()]:
        raise SackError(f"{missing[0]} is missing: run the whole pipeline first")
    for copy, source in copies.items():
        with atomic_path(copy) as temporary:
            shutil.copyfile(source, temporary)
    for stale in {*figures.glob("*.png"), *results.glob("tables/*.md")} - set(copies):
        stale.unlink()
