"""Make the TurtleBot's training logs in Gazebo."""

from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.studies.gazebo.training_logs import make_logs


def run(config: Config, folder: str) -> None:
    make_logs(config.platform("turtlebot"), Path(folder))
