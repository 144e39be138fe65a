"""Give MuJoCo and Gazebo the same inputs, and the public bags' commands."""

from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.experiments.studies.gazebo import layout
from sack.experiments.studies.gazebo.open_loop import bag_rows, open_loop_rows


def run(config: Config, manifest: Path, logs: Path | None, table: Path) -> None:
    """`logs` is the folder of the public logs, if they have been downloaded."""
    write_rows(table, [*open_loop_rows(config.first_seed), *bag_rows(manifest, logs or layout.PUBLIC_LOGS)])
