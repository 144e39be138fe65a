"""Build hook: put the workflow, the config and the reference results in the wheel, under sack/_project/."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SHIPPED = (
    "Snakefile",
    "workflow",
    "profiles",
    "environment.yml",
    "config",
    "data/manifest.json",
    "data/manifest.machines.json",
    "data/manifest.authors.json",
    "data/gazebo",
    "results/reference",
    "figures/reference/gazebo",
)


class ShipProject(BuildHookInterface):
    """An editable install reads these files from the checkout, and so gets no copy."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        root = Path(self.root)
        files = {root / name: name for name in SHIPPED if (root / name).exists()}
        if (root / ".git").exists():  # For the provenance of results made from the wheel.
            describe = ["git", "describe", "--always", "--abbrev=40", "--exclude=*", "--dirty"]
            record = Path(self._scratch.name, "COMMIT")
            try:
                record.write_bytes(subprocess.run(describe, cwd=root, capture_output=True, check=True).stdout)
                files[record] = "COMMIT"
            except (OSError, subprocess.CalledProcessError):
                self.app.display_warning("git cannot name the commit, so the wheel will not record it")
        build_data["force_include"] |= {str(path): f"sack/_project/{name}" for path, name in files.items()}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
