"""Say in words which simulator made a result. Rewording this reruns no simulation."""

from collections.abc import Iterable

from sack.config.resolved import Config
from sack.experiments.origins import PLANTS, TURTLEBOT, simulator_of, training_source

__all__ = ["describe"]


def describe(config: Config, platforms: Iterable[str], with_training: bool = True) -> str:
    """For a caption or a remark: what simulated these platforms, and what a model was trained on if that differs."""
    robots: dict[str, dict[str, None]] = {}
    trained: dict[str, None] = {}
    for name in platforms:
        settings = config.platform(name)
        robot = PLANTS[settings.plant.name].robot if settings.plant.name in PLANTS else name
        robots.setdefault(simulator_of(settings), {})[robot] = None
        source = training_source(settings)
        if with_training and (robot == TURTLEBOT or source != simulator_of(settings)):
            trained[f"The {robot}'s training data: {source}."] = None
    if not robots:
        return ""
    simulators = " and ".join(f"{simulator} ({', '.join(names)})" for simulator, names in robots.items())
    stands_in = any(TURTLEBOT in names for names in robots.values())
    hardware = ["The simulated TurtleBot stands in for hardware."] if stands_in else []
    return " ".join([f"Simulated in {simulators}.", *hardware, *trained])
