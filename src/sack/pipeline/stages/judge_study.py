"""Judge the runs of the sensitivity study: those at points of the sample, or those with a departure undone."""

import pandas as pd

from sack.audit.claims.spec import load_claims
from sack.audit.sensitivity.verdicts import departure_rows, point_rows
from sack.config.resolved import Config
from sack.experiments.records import read_metrics, write_rows


def run(config: Config, out: str, *files: str) -> None:
    runs = pd.concat(map(read_metrics, files), ignore_index=True)
    write_rows(out, (point_rows if "point" in runs else departure_rows)(config, runs, load_claims()))
