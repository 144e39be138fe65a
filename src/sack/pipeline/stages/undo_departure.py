"""Run SACK on one robot with one of our departures from the paper undone."""

from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.experiments.studies.sensitivity.layout import departure_file
from sack.experiments.studies.sensitivity.trial import run_departure


def run(config: Config, robot: str, departure: str) -> None:
    write_rows(departure_file(config, robot, departure), run_departure(config, robot, departure))
