"""Build hook: put the robot's part of src/sack in a folder of its own, and a .pth file that adds it to the path.

So this wheel shares no file with sack-koopman, and either can be installed or removed beside the other. Python
searches site-packages before the folders of .pth files, so with both installed, `import sack` finds the whole package.
"""

import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

FOLDER = "sack_koopman_runtime"


class ShipRuntime(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        project = Path(self.root).parent
        package = project / "src" / "sack"
        left_out = [package / name for name in self.config["without"]]
        self._scratch = tempfile.TemporaryDirectory()
        path_file = Path(self._scratch.name, f"{FOLDER}.pth")
        path_file.write_text(f"{FOLDER}\n", encoding="utf-8")
        files = {path_file: path_file.name, project / "LICENSE": f"{FOLDER}/LICENSE"}
        for part in (package / name for name in self.config["parts"]):
            for file in part.rglob("*.py") if part.is_dir() else [part]:
                if not any(map(file.is_relative_to, left_out)):
                    files[file] = f"{FOLDER}/sack/{file.relative_to(package).as_posix()}"
        build_data["force_include"] |= {str(file): name for file, name in files.items()}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
