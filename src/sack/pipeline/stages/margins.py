"""Compare the analytic margin with the conformal one."""

from sack.config.resolved import Config
from sack.experiments.studies.theory.margins import compare_margins


def run(config: Config, model: str, out: str) -> None:
    compare_margins(config, model, out)
