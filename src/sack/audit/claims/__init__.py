"""The paper's claims, judged by code. The workflow imports this module, so it loads no pandas."""

from sack.experiments.sources import MORE_SEEDS, Sources

__all__ = ["SOURCES"]

_ARM = ("arm_obstacles", "arm_corridor", "arm_shapes", "arm_mass_sweep")
_THEORY = ("theorem1", "theorem2", "theorem3", "theorem5", "margins")
_ROBOTS = (*_ARM, "quad_pair", "quad_obstacles", "fr3_corridor", "turtlebot_courses")
SOURCES = Sources(
    experiments=_ROBOTS,
    files=("timing.csv", *(f"theory/{name}.csv" for name in _THEORY)),
    if_defined=tuple(name + MORE_SEEDS for name in _ROBOTS),
    criteria=True,
)
