"""Run SACK on one robot with one of our departures from the paper undone."""

from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.experiments.studies.sensitivity.trial import run_departure


def run(config: Config, robot: str, departure: str, table: Path) -> None:
    write_rows(table, run_departure(config, robot, departure))
