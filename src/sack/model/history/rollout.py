"""Forecasts over many windows at once, and their derivatives in the weights."""

from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices
from sack.model.history.model import Weights
from sack.model.history.windows import Series, Windows

FARTHEST = 1e6  # An increment is cut off here, so that a forecast that runs away scores badly and does not overflow.


class Rollout(NamedTuple):
    """Each has a row for each window and step."""

    errors: Array  # the measured move since the start, less the forecast one
    regressors: Array
    units: Array  # the network's outputs before `outer`


def roll_out(series: Series, weights: Weights, windows: Windows) -> Rollout:
    states, tape, (count, steps, _) = windows.states.copy(), windows.tape.copy(), windows.moves.shape
    rows, seen = tape.shape[1] - steps, weights.inner.shape[1]
    regressors, units = np.empty((count, steps, weights.linear.shape[1])), np.empty((count, steps, len(weights.inner)))
    for k in range(steps):
        regressors[:, k] = phi = series.regressors(states, tape[:, steps - k : steps - k + rows])
        units[:, k] = np.tanh(phi[:, :seen] @ weights.inner.T)
        increments = np.clip(phi @ weights.linear.T + units[:, k] @ weights.outer.T, -FARTHEST, FARTHEST)
        tape[:, steps - k - 1, series.nu :] = increments
        states += increments * series.step_scale  # A planar pose is then wrong, but it is no regressor.
    return Rollout(windows.moves - tape[:, :steps, series.nu :][:, ::-1].cumsum(axis=1), regressors, units)


def influences(series: Series, weights: Weights, rollout: Rollout, scored: Indices) -> tuple[Array, Array]:
    """How the forecast move at each `scored` step depends on a term that is added at each earlier step.

    Returns that for a term in the increment, (windows, steps, scored x nx, nx), and in the network's units before tanh.
    """
    (count, steps, nx), features, nu = rollout.errors.shape, series.features, series.nu
    results, first, n_plain = len(scored) * nx, 1 + features.n_signals, len(features.plain)
    linear, inner, outer = (part.astype(np.float32) for part in weights)
    by_increment = np.zeros((count, steps, results, nx), np.float32)
    by_unit = np.zeros((count, steps, results, len(inner)), np.float32)
    by_move, history = np.zeros((count, results, nx), np.float32), (linear.shape[1] - first - nu) // (nu + nx)
    for k in range(steps - 1, -1, -1):
        for at in np.flatnonzero(scored == k):
            by_move[:, at * nx : (at + 1) * nx] += np.eye(nx, dtype=np.float32)
        by_increment[:, k] += by_move
        now = by_increment[:, k].reshape(-1, nx)
        by_unit[:, k] = (now @ outer).reshape(count, results, -1) * (1.0 - rollout.units[:, k, None] ** 2)
        back = min(k, history)
        used = max(first + back * (nu + nx), inner.shape[1])
        by_phi = now @ linear[:, :used]
        by_phi[:, : inner.shape[1]] += by_unit[:, k].reshape(len(now), -1) @ inner
        by_phi = by_phi.reshape(count, results, used)
        by_tape = by_phi[:, :, first : first + back * (nu + nx)].reshape(count, results, back, nu + nx)
        by_increment[:, k - back : k] += by_tape[:, :, ::-1, nu:].swapaxes(1, 2)
        by_move[:, :, features.plain] += (
            by_phi[:, :, 1 : 1 + n_plain] * (series.step_scale / features.scale)[features.plain]
        )
        for j, i in enumerate(features.periodic):
            at = 1 + n_plain + 2 * j
            cos, sin = rollout.regressors[:, k, at, None], rollout.regressors[:, k, at + 1, None]
            by_move[:, :, i] += (by_phi[:, :, at + 1] * cos - by_phi[:, :, at] * sin) * series.step_scale[i]
    return by_increment, by_unit
