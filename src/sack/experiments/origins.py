"""Which simulator moves a platform, and where its training data come from. The workflow imports this module."""

from pathlib import Path
from typing import NamedTuple

from sack.config.schema import Settings
from sack.experiments.gazebo_record import committed_folder, read_record

GAZEBO, MUJOCO, CASADI = "Gazebo", "MuJoCo", "CasADi"
GAZEBO_LOGS, OWN_LOGS, OWN_PLANT = "Gazebo's logs", "the user's logs", "the user's plant"
AUTHORS_DATA, TURTLEBOT = "the authors' data", "TurtleBot"


class Simulated(NamedTuple):
    robot: str
    simulator: str


PLANTS = {
    "arm": Simulated("arm", CASADI),
    "arm_authors": Simulated("authors' arm", CASADI),
    "quadrotor": Simulated("quadrotor", CASADI),
    "fr3": Simulated("FR3", MUJOCO),
    "fr3_compensated": Simulated("FR3", MUJOCO),
    "fr3_gazebo": Simulated("FR3", GAZEBO),
    "turtlebot": Simulated(TURTLEBOT, MUJOCO),
    "turtlebot_gazebo": Simulated(TURTLEBOT, GAZEBO),
}


def simulator_of(settings: Settings) -> str:
    return PLANTS[settings.plant.name].simulator if settings.plant.name in PLANTS else OWN_PLANT


def wants_gazebo_logs(settings: Settings) -> bool:
    """A platform that swaps the MuJoCo TurtleBot for another plant is trained on that plant."""
    return settings.training.gazebo_logs and settings.training.logs is None and settings.plant.name == "turtlebot"


def committed_logs(settings: Settings) -> list[Path]:
    """The project's logs from Gazebo, if the platform trains on them and they are the data that it asks for."""
    if not wants_gazebo_logs(settings):
        return []
    record = read_record(committed_folder())
    return record.paths(committed_folder())[: settings.training.trajectories] if record.covers(settings) else []


def training_source(settings: Settings) -> str:
    if settings.training.logs is not None:
        return OWN_LOGS
    if settings.training.archive is not None:
        return AUTHORS_DATA
    return GAZEBO_LOGS if committed_logs(settings) else simulator_of(settings)
