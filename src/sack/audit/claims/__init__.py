"""The paper's claims, judged by code. The workflow imports this module, so pandas loads only on use."""

from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.sources import MORE_SEEDS, Sources

__all__ = ["SOURCES", "claims_file", "write_claims"]

_ARM = ("arm_obstacles", "arm_corridor", "arm_shapes", "arm_mass_sweep")
_THEORY = ("theorem1", "theorem2", "theorem3", "theorem5", "margins")
_ROBOTS = (*_ARM, "quad_pair", "quad_obstacles", "fr3_corridor", "turtlebot_courses")
SOURCES = Sources(
    experiments=_ROBOTS,
    files=("timing.csv", *(f"theory/{name}.csv" for name in _THEORY)),
    if_defined=tuple(name + MORE_SEEDS for name in _ROBOTS),
)


def claims_file(config: Config) -> Path:
    return config.results / "claims.csv"


def write_claims(config: Config) -> None:
    """Judge every claim of config/claims.yaml, and write claims.csv."""
    from sack.audit.claims.verdicts import judge_all
    from sack.experiments.records import write_rows
    from sack.experiments.results import Results

    write_rows(claims_file(config), [verdict.row() for verdict in judge_all(Results(config))])
