"""Where the authors' file is. It has no licence, so the project holds only its checksum. The workflow imports this."""

import json
from pathlib import Path

from sack.config.resources import project_root
from sack.config.schema import Settings
from sack.core.errors import SackError
from sack.experiments.stamps import checksum

FOLDER = Path("data/authors")  # The target download_authors fills it.


def manifest_file() -> Path:
    return project_root() / "data" / "manifest.authors.json"


def archives_of(settings: Settings) -> list[Path]:
    return list(dict.fromkeys(filter(None, [settings.training.archive, settings.model.archive])))


def require_download(path: Path) -> None:
    """Refuse any file but the one in the manifest."""
    (published,) = json.loads(manifest_file().read_bytes())["logs"]
    if not path.expanduser().is_file():
        source = f"{published['path']} from github.com/{published['repository']}"
        raise SackError(
            f"the authors' model is missing: run `./reproduce download_authors`, or copy {source} to {path}"
        )
    if checksum(path.expanduser()) != published["sha256"]:
        raise SackError(f"{path} is not the file that {manifest_file().name} lists: move it, and download it again")
