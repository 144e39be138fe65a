"""Make the runs at one step of the bridge from the authors' arm to ours."""

from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.experiments.studies.sensitivity.trial import run_step


def run(config: Config, step: str, table: Path) -> None:
    write_rows(table, run_step(config, step))
