"""Safe active continual Koopman learning.

The names in `__all__` are the public interface. Each is loaded when first used, so `import sack` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NoReturn

from sack.core.errors import SackError, SackWarning
from sack.core.trajectory import Trajectory
from sack.storage.installation import is_runtime_only, needs_the_rest

if TYPE_CHECKING:
    from sack.control import (
        Barrier,
        Controller,
        Corridor,
        Diagnosis,
        Objective,
        Obstacle,
        Plan,
        Points,
        Polygon,
        PredictionError,
        Rows,
        Step,
    )
    from sack.logs import read_log
    from sack.model import KoopmanModel, fit, load_model
    from sack.theory import Certificate, CertifiedController, Uncertainty, certify

__all__ = [
    "Barrier",
    "Certificate",
    "CertifiedController",
    "Controller",
    "Corridor",
    "Diagnosis",
    "KoopmanModel",
    "Objective",
    "Obstacle",
    "Plan",
    "Points",
    "Polygon",
    "PredictionError",
    "Rows",
    "SackError",
    "SackWarning",
    "Step",
    "Trajectory",
    "Uncertainty",
    "certify",
    "fit",
    "load_model",
    "read_log",
]

_HOMES = {
    "control": (
        "Barrier",
        "Controller",
        "Corridor",
        "Diagnosis",
        "Objective",
        "Obstacle",
        "Plan",
        "Points",
        "Polygon",
        "PredictionError",
        "Rows",
        "Step",
    ),
    "logs": ("read_log",),
    "model": ("KoopmanModel", "fit", "load_model"),
    "theory": ("Certificate", "CertifiedController", "Uncertainty", "certify"),
}
_NOT_IN_THE_RUNTIME = ("fit", *_HOMES["logs"], *_HOMES["theory"])


def __getattr__(name: str) -> Any:
    if name in _NOT_IN_THE_RUNTIME and is_runtime_only():

        def refuse(*arguments: Any, **keywords: Any) -> NoReturn:
            raise needs_the_rest(f"sack.{name}")

        return refuse
    for package, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"sack.{package}"), name)
            return globals()[name]
    raise AttributeError(f"module 'sack' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
