"""Make one robot's runs at some points of the sensitivity study's sample."""

from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.experiments.studies.sensitivity.trial import run_point


def run(config: Config, robot: str, first: str, last: str, table: Path) -> None:
    rows = [row for point in range(int(first), int(last) + 1) for row in run_point(config, robot, point)]
    write_rows(table, rows)
