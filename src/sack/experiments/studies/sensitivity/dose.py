"""The dose of exploration: how much the information term changes what the controller does."""

import math

import numpy as np

from sack.experiments.records import Trace

SECONDS = 3.0


def dose(exploring: Trace, passive: Trace) -> float:
    """The RMS difference of two runs' inputs in their first 3 s, over the passive run's RMS input about its mean."""
    steps = min(int((trace.time < SECONDS - 1e-9).sum()) for trace in (exploring, passive))
    ours, usual = exploring.inputs[:steps], passive.inputs[:steps]
    change, size = (np.sqrt(np.mean(values**2)) for values in (ours - usual, usual - usual.mean(axis=0)))
    return float(change / size) if size else math.inf if change else 0.0
