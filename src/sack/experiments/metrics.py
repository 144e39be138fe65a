"""The measures of a run: tracking, safety, settling, coverage, and which of the theory's assumptions held."""

import math
from collections.abc import Sequence

import numpy as np

from sack.core.arrays import Array
from sack.experiments.curves import arc_length
from sack.experiments.records import Row, Scene, Trace

COMPLETION = 0.05  # of the path's length
EARLY = 0.5  # s
SAFE_WINDOW = 10  # steps
SLACK_TOLERANCE = 1e-9
SATURATION = 1e-6  # of an input's range
RANK_TOLERANCE = 1e-12  # of the largest eigenvalue


def clearance(scene: Scene, points: Array) -> Array:
    """Least distance of the points (T, n, d) from the obstacles' safety radii and the corridor's wall, as (T,).

    Negative is unsafe; infinite means that there is nothing to hit. It shares no code with the controllers' barriers.
    """
    gaps = np.linalg.norm(points[:, :, None] - scene.obstacles, axis=3) - scene.radii
    least = gaps.min(axis=(1, 2), initial=np.inf)
    if scene.corridor is not None and scene.half_width is not None:
        least = np.minimum(least, scene.half_width - distance_to_polyline(points, scene.corridor).max(axis=1))
    return least


def headroom(floor: float, ceiling: float, heights: Array) -> Array:
    """Least distance of the heights (T, n) from the floor and the ceiling, as (T,). Negative is unsafe."""
    return np.minimum(heights - floor, ceiling - heights).min(axis=1)


def distance_to_polyline(points: Array, line: Array) -> Array:
    """Distance of each point (..., d) from the polyline (n, d)."""
    squared = np.full(points.shape[:-1], np.inf)
    for start, edge in zip(line[:-1], np.diff(line, axis=0), strict=True):
        offset = points - start
        offset -= np.clip(offset @ edge / (edge @ edge), 0, 1)[..., None] * edge
        squared = np.minimum(squared, np.einsum("...i,...i", offset, offset))
    return np.sqrt(squared)


def separations(positions: Sequence[Array]) -> Array:
    """Each agent's distance from the nearest other one, as (agents, T). Infinite for an agent alone."""
    stacked = np.array(positions)
    distances = np.linalg.norm(stacked[:, None] - stacked, axis=3)
    distances[np.diag_indices(len(stacked))] = np.inf
    return distances.min(axis=1)


def settling_time(time: Array, error: Array) -> float:
    """The first time after which the error stays below steady + 0.1 (peak - steady).

    Steady is the median over the second half. The result is infinite if the error never falls to half its peak, or
    ends above that level, and NaN if there is no error to judge.
    """
    known = ~np.isnan(error)
    time, error = time[known], error[known]
    if not len(error):
        return math.nan
    peak, steady = error.max(), np.median(error[len(error) // 2 :])
    if peak == 0:
        return 0.0
    if peak == np.inf or error[error.argmax() :].min() > peak / 2:
        return math.inf
    last_above = np.flatnonzero(error >= steady + 0.1 * (peak - steady))[-1]
    return float(time[last_above + 1]) if last_above + 1 < len(time) else math.inf


def settling_before_obstacle(traces: Sequence[Trace], scene: Scene, horizon: int) -> float:
    """The settling time of the agent that does worst, over its run up to the first obstacle. NaN if it meets none.

    That part ends one horizon before the reference enters a safety radius, which is when the MPC first sees it.
    """
    times = []
    for trace in traces:
        gaps = np.linalg.norm(trace.reference[:, None, : scene.obstacles.shape[1]] - scene.obstacles, axis=2)
        inside = np.flatnonzero((gaps < scene.radii).any(axis=1))
        end = max(inside[0] - horizon, 0) if len(inside) else 0
        times.append(settling_time(trace.time[:end], trace.e_dyn[:end]))
    return float(np.max(times))


def tracking(traces: Sequence[Trace], diverged: bool) -> Row:
    """Position errors, pooled over agents. A course is completed if every agent ends near its reference's end."""
    errors = np.array([trace.error for trace in traces])
    lengths = np.array([arc_length(trace.reference)[-1] for trace in traces])
    return {
        "rmse": math.inf if diverged else float(np.sqrt(np.mean(errors**2))),
        "completed": not diverged and bool((errors[:, -1] <= COMPLETION * lengths).all()),
        "max_error": math.inf if diverged else float(errors.max()),
        "end_error": math.inf if diverged else float(errors[:, -1].max()),
    }


def safety(traces: Sequence[Trace], diverged: bool) -> Row:
    """A step is unsafe if any agent's true clearance is negative. The step at which a run diverges is unsafe too."""
    least = np.array([trace.clearance for trace in traces]).min(axis=0)
    unsafe = least < 0
    unsafe[-1] |= diverged
    bounded = not np.isnan(least).all()
    windows = np.convolve(unsafe, np.ones(min(SAFE_WINDOW, len(unsafe))), "valid")
    apart = separations([trace.positions for trace in traces])
    return {
        "unsafe_steps": int(unsafe.sum()),
        "min_clearance": float(least.min()),
        "collisions": int((np.diff(unsafe.astype(int), prepend=0) == 1).sum()),
        "min_separation": float(apart.min()) if len(traces) > 1 else math.nan,
        "safe_windows": float(np.mean(windows == 0)) if bounded else math.nan,
        "slack_share": float(np.mean([trace.slack > SLACK_TOLERANCE for trace in traces])),
    }


def prediction(traces: Sequence[Trace], diverged: bool) -> Row:
    """The prediction error's settling time, peak and steady value, each for the agent that does worst."""
    errors = [trace.e_dyn[~np.isnan(trace.e_dyn)] for trace in traces]
    settling = float(np.max([settling_time(trace.time, trace.e_dyn) for trace in traces]))
    return {
        "settling_time": math.inf if diverged else settling,
        "e_dyn_peak": max(float(error.max()) if len(error) else math.nan for error in errors),
        "e_dyn_steady": max(_median(error[len(error) // 2 :]) for error in errors),
    }


def margins(traces: Sequence[Trace], warm_up: int) -> Row:
    """How often the next residual was within the margin, after warm-up. NaN for a controller with no margin."""
    margin = np.array([trace.margin for trace in traces])
    residual = np.array([trace.residual for trace in traces])
    has_margin = bool((margin > 0).any())
    covered = (residual[:, 1:] <= margin[:, :-1])[:, warm_up:] if has_margin else np.zeros(0)
    return {
        "coverage": float(covered.mean()) if covered.size else math.nan,
        "coverage_steps": covered.size,
        "covered_steps": int(covered.sum()),
        "margin_early_peak": float(margin[:, traces[0].time <= EARLY + 1e-9].max()) if has_margin else math.nan,
        "margin_late_median": _median(margin[:, margin.shape[1] // 2 :]) if has_margin else math.nan,
        "margin_over_residual": _ratio_of_medians(margin[:, warm_up:], residual[:, warm_up:])
        if has_margin
        else math.nan,
    }


def effort(traces: Sequence[Trace], low: Array, high: Array) -> Row:
    """The share of steps with some input at a limit, and an input's mean change in a step as a share of its range.

    An input that bangs from limit to limit can track well all the same, so the RMSE does not show it.
    """
    shares = np.array([(trace.inputs - low) / (high - low) for trace in traces])
    changes = abs(np.diff(shares.clip(0, 1), axis=1))
    return {
        "saturated_share": float((abs(shares - 0.5) >= 0.5 - SATURATION).any(axis=2).mean()),
        "input_variation": float(changes.mean()) if changes.size else math.nan,
    }


def excitation(gramians: Sequence[tuple[Array, float]], dimension: int) -> Row:
    """Medians of the window Gramian's rank, its condition number and Lemma 1's factor max |1 - step * eigenvalue|.

    A Gramian of less than full rank has an infinite condition number and a factor of at least 1.
    """
    ranks, conditions, factors = [], [], []
    for eigenvalues, step in gramians:
        if not len(eigenvalues) or not np.isfinite(eigenvalues).all():
            continue
        largest = np.max(eigenvalues)
        ranks.append(int((eigenvalues > RANK_TOLERANCE * largest).sum()))
        smallest = np.min(eigenvalues) if ranks[-1] >= dimension else 0.0
        conditions.append(largest / smallest if smallest else math.inf)
        factors.append(np.maximum(abs(1 - step * smallest), abs(1 - step * largest)))
    return {
        "regressor_dim": dimension,
        "gramian_rank": _median(ranks),
        "gramian_condition": _median(conditions),
        "contraction": _median(factors),
    }


def _ratio_of_medians(top: Array, bottom: Array) -> float:
    denominator = _median(bottom[~np.isnan(bottom)])
    return _median(top) / denominator if denominator else math.nan


def _median(values: Array | Sequence[float]) -> float:
    return float(np.median(values)) if np.size(values) else math.nan
