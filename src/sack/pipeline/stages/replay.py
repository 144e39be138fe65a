"""Write replay.csv from the pipeline's model and deployment bags."""

from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.experiments.studies.turtlebot_replay import replay_rows
from sack.model.koopman import load_model


def run(config: Config, model: Path, bags: Path, table: Path) -> None:
    write_rows(table, replay_rows(config, load_model(model), bags))
