"""Write the TurtleBot's bags."""

from sack.config.resolved import Config
from sack.experiments.bags import export_bags


def run(config: Config) -> None:
    export_bags(config)
