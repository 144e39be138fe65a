"""The record of what made a folder of the TurtleBot's logs from Gazebo."""

from pathlib import Path
from typing import Literal

from sack.config.documents import read_document
from sack.config.resources import project_root
from sack.config.schema import Section, Settings, validate
from sack.core.errors import SackError
from sack.experiments.stamps import checksum

__all__ = ["RECORD", "Record", "committed_folder", "read_record"]

RECORD = "record.json"
USUAL_DT = 0.1  # s, the TurtleBot's own, for a platform that gives none


class Record(Section):
    """Times are in seconds. `lock` is the digest of Gazebo's packages, and `sha256` has each log's, in order."""

    format: Literal[1] = 1
    command: str
    plant: str
    seed: int
    duration: float
    dt: float
    physics_step: float
    versions: dict[str, str]
    lock: str
    sha256: dict[str, str]

    def paths(self, folder: Path) -> list[Path]:
        return [folder / name for name in self.sha256]

    def covers(self, settings: Settings) -> bool:
        """Whether its first logs are those that Gazebo would make with these settings."""
        training, dt = settings.training, settings.plant.keywords.get("dt", USUAL_DT)
        same = (training.seed, training.duration, dt) == (self.seed, self.duration, self.dt)
        return same and training.trajectories <= len(self.sha256)

    def check(self, path: Path) -> None:
        """Refuse a log that is not the one on record."""
        if checksum(path) != self.sha256[path.name]:
            raise SackError(f"{path} is not the log that {RECORD} beside it describes: restore it")


def committed_folder() -> Path:
    return project_root() / "data" / "gazebo"


def read_record(folder: Path) -> Record:
    return validate(Record, read_document(folder / RECORD), str(folder / RECORD))
