"""What the target `gazebo` runs, and where its files go. The workflow imports this module."""

from pathlib import Path

from sack.config.resolved import Config
from sack.config.resources import project_root
from sack.experiments.sources import MORE_SEEDS, Sources

# Each experiment of the paper, and the same with the other simulator. The FR3's twin runs in Gazebo, and the
# TurtleBot's has a model that was trained in MuJoCo.
FR3, FR3_TWIN = "fr3_corridor", "fr3_gazebo"
TURTLEBOT, TURTLEBOT_TWIN = "turtlebot_courses", "turtlebot_mujoco"

METRICS, CLAIMS, SIMULATORS = "gazebo/metrics.csv", "gazebo/claims.csv", "gazebo/simulators.csv"
LOGS, LOG_CHECK, OPEN_LOOP = "gazebo/training_logs", "gazebo/training_logs.csv", "gazebo/open_loop.csv"
COMMITTED = (METRICS, CLAIMS, SIMULATORS, LOG_CHECK)

PUBLIC_LOGS = Path("data/public_logs")  # The target download_logs fills it.


def with_more_seeds(config: Config, *experiments: str) -> list[str]:
    return [name for each in experiments for name in (each, each + MORE_SEEDS) if name in config.experiments]


def compared(config: Config) -> Config:
    """The config by which the simulators are compared. All further seeds count, and only Gazebo's FR3 needs extras."""
    changes: dict[str, object] = {name: {"optional": False} for name in with_more_seeds(config, FR3_TWIN)}
    for name in with_more_seeds(config, FR3, TURTLEBOT, TURTLEBOT_TWIN):
        changes[name] = {"optional": False, "extras": []}
    return config.changed({"experiments": changes})


def compared_runs(config: Config) -> list[Path]:
    experiments = with_more_seeds(config, FR3, FR3_TWIN, TURTLEBOT, TURTLEBOT_TWIN)
    return Sources(tuple(experiments)).paths(compared(config))


def manifest_file() -> Path:
    return project_root() / "data" / "manifest.json"
