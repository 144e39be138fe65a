"""Judge the FR3's claims on its runs in Gazebo, and set the two simulators side by side."""

from pathlib import Path

from sack.audit.simulators import gazebo_verdicts, verdict_rows
from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.experiments.results import Results, read_table
from sack.experiments.studies.gazebo.layout import compared


def run(config: Config, runs: list[Path], open_loop: Path, criteria: Path, claims: Path, simulators: Path) -> None:
    results = Results(compared(config), [*runs, criteria], criteria)
    write_rows(claims, [verdict.row() for verdict in gazebo_verdicts(results)])
    measured = [{str(key): value for key, value in row.items()} for row in read_table(open_loop).to_dict("records")]
    write_rows(simulators, [*measured, *verdict_rows(results)])
