"""Write replay.csv from the pipeline's model and deployment bags."""

from sack.config.resolved import Config
from sack.experiments.records import write_rows
from sack.experiments.studies.turtlebot_replay import PLATFORM, replay_file, replay_rows
from sack.model.koopman import load_model


def run(config: Config) -> None:
    model = load_model(config.model_file(PLATFORM))
    write_rows(replay_file(config), replay_rows(config, model, config.deployment_bags))
