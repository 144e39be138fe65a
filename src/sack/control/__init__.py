"""The controller and its parts. Nothing here knows a robot by name."""

from sack.control.barriers import Barrier, Corridor, Obstacle
from sack.control.controller import Controller
from sack.control.monitor import Monitor
from sack.control.step import Step

__all__ = ["Barrier", "Controller", "Corridor", "Monitor", "Obstacle", "Step"]
