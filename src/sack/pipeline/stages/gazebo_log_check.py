"""Compare the logs that Gazebo has just made with the committed ones."""

from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.gazebo_record import read_record
from sack.experiments.records import write_rows
from sack.experiments.studies.gazebo.training_logs import compare_logs


def run(config: Config, made: Path, committed: Path, table: Path) -> None:
    if read_record(committed).covers(config.platform("turtlebot")):
        write_rows(table, compare_logs(made, committed))
    else:
        write_rows(table, [{"log": "none compared: the config asks for other logs than the committed ones"}])
