"""Each run's metrics again, from its stored trajectory and its course. No code is shared with experiments/metrics.py.

Trajectories are stored in single precision, so each metric comes back as the least and the greatest value that the
stored numbers allow.
"""

import math

import numpy as np

from sack.core.arrays import Array
from sack.experiments.records import Run, Trace

__all__ = ["Range", "recompute"]

Range = tuple[float, float]
METRES = 5e-6  # Covers rounding at 20 m from the origin.
RELATIVE = 1e-6


def _around(value: float) -> Range:
    room = METRES + RELATIVE * abs(value) if math.isfinite(value) else 0.0
    return value - room, value + room


def _clearance(run: Run, trace: Trace) -> Array:
    """At each step, how far the agent is from being unsafe."""
    scene = run.scene
    body = trace.positions[:, None] if trace.footprint is None else trace.footprint
    gaps = [np.full(len(body), np.inf)]
    for centre, radius in zip(scene.obstacles, scene.radii, strict=True):
        gaps.append(np.linalg.norm(body - centre, axis=2).min(axis=1) - radius)
    if scene.corridor is not None and scene.half_width is not None:
        starts, edges = scene.corridor[:-1], np.diff(scene.corridor, axis=0)
        points, lengths = body.reshape(-1, body.shape[2]), (edges**2).sum(axis=1)
        along = points @ edges.T - (starts * edges).sum(axis=1)
        to_start = (points**2).sum(axis=1)[:, None] - 2 * points @ starts.T + (starts**2).sum(axis=1)
        share = np.clip(along / lengths, 0, 1)
        squared = (to_start - 2 * share * along + share**2 * lengths).min(axis=1).clip(min=0)
        gaps.append(scene.half_width - np.sqrt(squared).reshape(len(body), -1).max(axis=1))
    if trace.heights is not None:
        gaps += [trace.heights.min(axis=1) - scene.floor, scene.ceiling - trace.heights.max(axis=1)]
    for other in run.traces:
        if other is not trace:
            gaps.append(np.linalg.norm(trace.positions - other.positions, axis=1) - (scene.separation or 0))
    return np.min(gaps, axis=0)


def _settling(trace: Trace, nudge: float) -> float:
    """With its thresholds multiplied by `nudge`."""
    time, error = trace.time[~np.isnan(trace.e_dyn)], trace.e_dyn[~np.isnan(trace.e_dyn)]
    if not len(error) or error.max() == 0:
        return 0.0 if len(error) else math.nan
    peak, steady = error.max(), np.median(error[len(error) // 2 :])
    still_to_come = np.maximum.accumulate(error[::-1])[::-1]
    settled = time[still_to_come < nudge * (steady + 0.1 * (peak - steady))]
    halved = (error[error.argmax() :] <= nudge * peak / 2).any()
    return float(settled[0]) if len(settled) and halved else math.inf


def _margins(run: Run) -> dict[str, Range]:
    margin, residual = (np.array([getattr(trace, name) for trace in run.traces]) for name in ("margin", "residual"))
    if not (margin > 0).any():
        return {"covered_steps": (0, 0)}
    judged = run.metrics["coverage_steps"] // len(run.traces)  # The steps after warm-up are the last ones.
    after, before = residual[:, margin.shape[1] - judged :], margin[:, margin.shape[1] - judged - 1 : -1]
    early, late = margin[:, run.trace.time < 0.5 + run.dt / 2].max(), np.median(margin[:, margin.shape[1] // 2 :])
    return {
        "covered_steps": ((after <= before * (1 - RELATIVE)).sum(), (after <= before * (1 + RELATIVE)).sum()),
        "margin_early_peak": (early * (1 - RELATIVE), early * (1 + RELATIVE)),
        "margin_late_median": (late * (1 - RELATIVE), late * (1 + RELATIVE)),
    }


def recompute(run: Run) -> dict[str, Range]:
    """The range of each metric. A run that kept only every n-th step gives just a lower limit on its RMSE."""
    errors = np.array([np.linalg.norm(trace.positions - trace.reference, axis=1) for trace in run.traces])
    if run.metrics["diverged"]:
        return {"rmse": (math.inf, math.inf), "unsafe_steps": (1, run.metrics["steps"]), "completed": (0, 0)}
    rmse = _around(math.sqrt((errors**2).sum() / (len(errors) * run.metrics["steps"])))
    if run.stride > 1:
        return {"rmse": (rmse[0], run.metrics["max_error"] + METRES)}

    clearance = np.min([_clearance(run, trace) for trace in run.traces], axis=0)
    lengths = np.array([np.linalg.norm(np.diff(trace.reference, axis=0), axis=1).sum() for trace in run.traces])
    excess = (errors[:, -1] - 0.05 * lengths).max()
    ranges: dict[str, Range] = {
        "rmse": rmse,
        "unsafe_steps": ((clearance < -METRES).sum(), (clearance < METRES).sum()),
        "completed": (float(excess < -METRES), float(excess < METRES)),
    }
    if not any(np.isinf(trace.e_dyn).any() for trace in run.traces):  # It may have overflowed only in storage.
        soonest, latest = (np.max([_settling(trace, 1 + sign * RELATIVE) for trace in run.traces]) for sign in (1, -1))
        ranges["settling_time"] = (_around(soonest)[0], _around(latest)[1])
    if np.isfinite(clearance).all():
        windows = np.lib.stride_tricks.sliding_window_view(clearance, min(10, len(clearance))).min(axis=1)
        ranges["min_clearance"] = _around(clearance.min())
        ranges["safe_windows"] = (np.mean(windows >= METRES), np.mean(windows >= -METRES))
    return ranges | _margins(run)
