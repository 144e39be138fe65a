"""Write the report."""

from sack.config.resolved import Config
from sack.report.page import write_report


def run(config: Config) -> None:
    write_report(config)
