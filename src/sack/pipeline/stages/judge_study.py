"""Judge the runs of the sensitivity study: at points of the sample, with a departure undone, or on the bridge."""

from pathlib import Path

from sack.audit.claims.spec import load_claims
from sack.audit.sensitivity.verdicts import bridge_rows, departure_rows, point_rows
from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.experiments.studies.sensitivity.joining import read_study_runs

JUDGES = {"point": point_rows, "departure": departure_rows, "step": bridge_rows}  # by the runs' first column


def run(config: Config, runs: list[Path], criteria: Path, table: Path) -> None:
    rows = read_study_runs(runs)
    write_rows(table, JUDGES[rows.columns[0]](config, rows, load_claims(criteria, config)))
