"""The controller and its parts. Nothing here knows a robot by name. `algorithm` is the place to start reading."""

from sack.control.barriers.points import Points
from sack.control.barriers.polygon import Polygon
from sack.control.barriers.shapes import Barrier, Corridor, Obstacle
from sack.control.controller import Controller
from sack.control.diagnosis import Diagnosis
from sack.control.margins.base import PredictionError
from sack.control.monitor import Monitor
from sack.control.plan import Plan
from sack.control.solver.objective import Objective
from sack.control.solver.rows import Rows
from sack.control.step import Step

__all__ = [
    "Barrier",
    "Controller",
    "Corridor",
    "Diagnosis",
    "Monitor",
    "Objective",
    "Obstacle",
    "Plan",
    "Points",
    "Polygon",
    "PredictionError",
    "Rows",
    "Step",
]
