"""Keep the user's own Python settings and home folder from changing a run."""

import os
import sys
import tempfile
from importlib.machinery import PathFinder
from pathlib import Path

from sack.config.resolved import Config
from sack.experiments.dependencies import PACKAGE, RESULT_PACKAGES

__all__ = ["isolate", "reach_own_plants"]

SET_ASIDE = "SACK_PYTHONPATH"  # The user's PYTHONPATH. Only a plant of their own and the runs over ROS 2 get it.


def isolate() -> None:
    """Set the environment that Snakemake and the jobs inherit. Call it in the output folder."""
    os.environ["PYTHONSAFEPATH"] = "1"  # No script in the current folder is taken for a module.
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
    _set_python_path_aside()
    for variable in ("PYTHONSTARTUP", "MPLBACKEND"):  # The notebook's kernel runs the first. Figures need no display.
        os.environ.pop(variable, None)
    home = Path(os.path.expanduser("~"))
    for variable, usual in (("XDG_CACHE_HOME", home / ".cache"), ("MPLCONFIGDIR", home / ".config" / "matplotlib")):
        if not can_write(Path(os.environ.get(variable) or usual)):
            os.environ[variable] = str(Path(".snakemake", "cache").absolute())


def _set_python_path_aside() -> None:
    """The entry that holds sack itself stays. So do all, where the packages are installed by way of PYTHONPATH."""
    entries = [entry for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry]
    installed = [folder for folder in sys.path if folder not in entries]
    if not entries or not all(PathFinder.find_spec(name, installed) for name in (*RESULT_PACKAGES, "snakemake")):
        return
    given = os.environ.pop("PYTHONPATH")
    os.environ.setdefault(SET_ASIDE, given)
    if any(Path(entry).resolve() == PACKAGE.parent for entry in entries):
        os.environ["PYTHONPATH"] = str(PACKAGE.parent)


def can_write(folder: Path) -> bool:
    """Whether the folder can be written, or made."""
    nearest = next((each for each in (folder, *folder.parents) if os.path.lexists(each)), folder)
    try:
        with tempfile.TemporaryFile(dir=nearest):
            return True
    except OSError:
        return False


def reach_own_plants(config: Config) -> None:
    """A plant named "module:Class" is looked for in the output folder and on the user's path, after the packages."""
    sources = [platform.plant.name.rpartition(":")[0] for platform in config.platforms.values()]
    if any(source and not source.endswith(".py") for source in sources):
        sys.path += [os.getcwd(), *filter(None, os.environ.get(SET_ASIDE, "").split(os.pathsep))]
