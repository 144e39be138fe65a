"""Reading the runs that the study's jobs have written."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from sack.experiments.records import read_metrics


def read_study_runs(files: Iterable[Path]) -> pd.DataFrame:
    """A job of further points leaves an empty file if none was needed."""
    return pd.concat([read_metrics(path) for path in files if path.read_bytes().strip()], ignore_index=True)
