"""The public home of `KnownDynamics`."""

from sack.control.predictors.known import KnownDynamics

__all__ = ["KnownDynamics"]
