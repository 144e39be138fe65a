"""The controller and its parts. Nothing here knows a robot by name. `algorithm` is the place to start reading."""

from sack.control.controller import Controller
from sack.control.guards.diagnosis import Diagnosis
from sack.control.monitor import Monitor
from sack.control.mpc.barriers.points import Points
from sack.control.mpc.barriers.polygon import Polygon
from sack.control.mpc.barriers.shapes import Barrier, Corridor, Obstacle
from sack.control.mpc.margin import PredictionError
from sack.control.mpc.plan import Plan
from sack.control.mpc.solver.objective import Objective
from sack.control.mpc.solver.rows import Rows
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
