"""Where the workflow and the config are: in the checkout, or inside an installed wheel."""

from pathlib import Path

from sack.core.errors import SackError

__all__ = ["config_folder", "project_root", "snakefile"]


def project_root() -> Path:
    """The folder that holds Snakefile, workflow/ and config/."""
    package = Path(__file__).resolve().parents[1]
    candidates = (package / "_project", package.parent.parent)
    for root in candidates:
        if (root / "config" / "config.yaml").is_file():
            return root
    raise SackError(f"this installation has no config/config.yaml in {candidates[0]} or {candidates[1]}: reinstall it")


def snakefile() -> Path:
    """The pipeline's Snakefile."""
    return project_root() / "Snakefile"


def config_folder() -> Path:
    """The config that ships with the project."""
    return project_root() / "config"
