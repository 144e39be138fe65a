"""Judge the runs of the sensitivity study: those at points of the sample, or those with a departure undone."""

from pathlib import Path

import pandas as pd

from sack.audit.claims.spec import load_claims
from sack.audit.sensitivity.verdicts import departure_rows, point_rows
from sack.config.resolved import Config
from sack.experiments.records import read_metrics, write_rows


def run(config: Config, runs: list[Path], criteria: Path, table: Path) -> None:
    rows = pd.concat(map(read_metrics, runs), ignore_index=True)
    write_rows(table, (point_rows if "point" in rows else departure_rows)(config, rows, load_claims(criteria)))
