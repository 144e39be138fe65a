"""Run the audit notebook."""

from sack.config.resolved import Config
from sack.report.notebook import run_audit


def run(config: Config) -> None:
    run_audit(config)
