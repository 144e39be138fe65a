"""Simulated robots, their training data, and the base class for a plant of your own."""

from sack.plants.base import Plant
from sack.plants.registry import PLANT_NAMES, make_plant
from sack.plants.snap import minimum_snap

__all__ = ["PLANT_NAMES", "Plant", "make_plant", "minimum_snap"]
