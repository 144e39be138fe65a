"""The paper's baselines: NAK, AcK and GMPC. docs/baselines.md describes each."""

from sack.baselines.factory import make_baseline, make_monitor

__all__ = ["make_baseline", "make_monitor"]
