"""Find a plant by name. A robot's module, and MuJoCo with it, loads only when that robot is asked for."""

import hashlib
import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from sack.core.errors import SackError
from sack.plants.base import Plant

_BUILT_IN = {
    "arm": "sack.plants.arm:Arm",
    "quadrotor": "sack.plants.quadrotor:Quadrotor",
    "fr3": "sack.plants.fr3:FR3",
    "turtlebot": "sack.plants.turtlebot:TurtleBot",
    "fr3_compensated": "sack.plants.fr3_compensated:CompensatedFR3",
}
PLANT_NAMES = tuple(_BUILT_IN)  # Those that run with nothing more installed.
_NAMED = _BUILT_IN | {
    "arm_authors": "sack.plants.arm_authors:AuthorsArm",
    "fr3_gazebo": "sack.plants.fr3_gazebo:GazeboFR3",
    "turtlebot_gazebo": "sack.plants.turtlebot_gazebo:GazeboTurtleBot",
}


def make_plant(name: str, /, **keywords: Any) -> Plant:
    """Build a built-in plant, or your own from "package.module:Class" or "path/file.py:Class".

    Naming a module or a file runs it, as importing it would.
    """
    source, _, class_name = _NAMED.get(str(name), str(name)).rpartition(":")
    if not source or not class_name:
        raise SackError(f"unknown plant {name!r}: use {', '.join(_NAMED)}, 'module:Class' or 'file.py:Class'")
    try:
        module = _load_file(Path(source)) if source.endswith(".py") else importlib.import_module(source)
    except Exception as error:  # The module is the user's own, and may raise anything.
        raise SackError(f"cannot load plant {name!r}: {type(error).__name__}: {error}") from error
    plant_class = getattr(module, class_name, None)
    if not (isinstance(plant_class, type) and issubclass(plant_class, Plant)):
        raise SackError(f"{source} has no subclass of sack.plants.Plant named {class_name!r}")
    return plant_class(**keywords)


def _load_file(path: Path) -> ModuleType:
    path = path.expanduser().resolve()
    name = "_sack_plant_" + hashlib.sha256(bytes(path)).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError(f"{path} is not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
