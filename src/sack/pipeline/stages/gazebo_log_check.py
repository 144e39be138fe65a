"""Compare the logs that Gazebo has just made with the committed ones."""

from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.gazebo_record import committed_folder, read_record
from sack.experiments.records import write_rows
from sack.experiments.studies.gazebo.training_logs import compare_logs


def run(config: Config, folder: str, out: str) -> None:
    if read_record(committed_folder()).covers(config.platform("turtlebot")):
        write_rows(out, compare_logs(Path(folder), committed_folder()))
    else:
        write_rows(out, [{"log": "none compared: the config asks for other logs than the committed ones"}])
