"""The study's files. The workflow imports this module, so it loads no model."""

from pathlib import Path

from sack.config.resolved import Config
from sack.config.resources import project_root

LABELS = {
    "qube": "Upright pendulum",
    "tclab": "Two heaters",
    "faster": "Fatigue-testing rig",
    "drone": "One-rotor rig",
    "tanks": "Cascaded tanks",
}


def manifest_file() -> Path:
    return project_root() / "data" / "manifest.machines.json"


def machine_file(config: Config, machine: str) -> Path:
    return config.results / "machines" / f"{machine}.csv"
