"""Install Gazebo, unless it is installed."""

from sack.config.resolved import Config
from sack.gazebo.install import install


def run(config: Config) -> None:
    install()
