"""Give MuJoCo and Gazebo the same inputs, and the public bags' commands."""

from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.experiments.studies.gazebo import layout
from sack.experiments.studies.gazebo.open_loop import bag_rows, open_loop_rows


def run(config: Config, out: str) -> None:
    write_rows(out, [*open_loop_rows(config.first_seed), *bag_rows(layout.manifest_file(), layout.PUBLIC_LOGS)])
