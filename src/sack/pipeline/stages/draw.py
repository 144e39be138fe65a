"""Draw figures and tables. Each one's rule also depends on its own module, which is loaded by name."""

from sack.config.resolved import Config
from sack.figures.render import render


def run(config: Config, *names: str) -> None:
    render(config, *names)
