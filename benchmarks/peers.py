"""Importing what benchmarks/install-peers has installed."""

import importlib
import importlib.util
import sys
import warnings
from pathlib import Path
from types import ModuleType

FOLDER = str(Path(__file__).with_name(".peers"))


def locate(package: str) -> Path:
    """The package's folder."""
    if FOLDER not in sys.path:
        sys.path.append(FOLDER)
    if (spec := importlib.util.find_spec(package)) is None or spec.origin is None:
        raise SystemExit(f"{package} is not installed: run benchmarks/install-peers")
    return Path(spec.origin).parent


def peer(module: str) -> ModuleType:
    locate(module.partition(".")[0])
    with warnings.catch_warnings(action="ignore"):  # They warn of optional features that are not used here.
        return importlib.import_module(module)
