"""Safe active continual Koopman learning."""

from sack.errors import SackError, SackWarning
from sack.trajectory import Trajectory

__all__ = ["SackError", "SackWarning", "Trajectory"]
