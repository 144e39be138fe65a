"""A linear model on past outputs and inputs (ARX), by least squares. It may go on learning recursively."""

from collections.abc import Sequence

import numpy as np

from sack.core.arrays import Array, Indices

Recordings = Sequence[tuple[Array, Array]]


class Arx:
    """y_k+1 from the last `order` outputs and inputs, and a constant."""

    def __init__(self, recordings: Recordings, order: int) -> None:
        self.order = order
        rows = [(y, u, np.arange(order, len(y) - 1)) for y, u in recordings]
        regressors = np.vstack([self._regressors(self._past(y, k), u, k) for y, u, k in rows])
        self.weights = np.linalg.lstsq(regressors, np.vstack([y[k + 1] for y, _, k in rows]))[0]
        self._information, self._samples = regressors.T @ regressors / len(regressors), len(regressors)

    def forecast(self, y: Array, u: Array, starts: Indices, steps: int, memory: float | None = None) -> Array:
        """(starts, steps, outputs), each from the outputs up to its start. The starts must rise.

        With a `memory`, the weights are the least-squares ones at each start, on data that fade over that many steps.
        The training data count for as much as that many steps at first, and never for less than one.
        """
        weights = self.weights[None] if memory is None else self._adapted(y, u, starts, memory)
        recent, forecasts = self._past(y, starts), []
        with np.errstate(all="ignore"):  # An unstable model may overflow.
            for step in range(steps):
                forecasts.append((self._regressors(recent, u, starts + step)[:, None] @ weights)[:, 0])
                recent = np.hstack([forecasts[-1], recent[:, : -y.shape[1]]])
        return np.stack(forecasts, axis=1)

    def _adapted(self, y: Array, u: Array, starts: Indices, memory: float) -> Array:
        gram = min(memory, self._samples) * self._information
        moment, adapted, seen = np.zeros_like(self.weights), [], self.order
        for start in starts:
            rows, fading = np.arange(seen, start), 1.0 - 1.0 / memory
            regressors = self._regressors(self._past(y, rows), u, rows)
            weighted = regressors.T * fading ** (start - 1 - rows)
            gram = fading ** len(rows) * gram + weighted @ regressors
            moment = fading ** len(rows) * moment + weighted @ (y[rows + 1] - regressors @ self.weights)
            adapted.append(self.weights + np.linalg.lstsq(gram + self._information, moment)[0])
            seen = start
        return np.array(adapted)

    def _past(self, signal: Array, rows: Indices) -> Array:
        return signal[rows[:, None] - np.arange(self.order)].reshape(len(rows), self.order * signal.shape[1])

    def _regressors(self, recent: Array, u: Array, rows: Indices) -> Array:
        return np.hstack([recent, self._past(u, rows), np.ones((len(rows), 1))])
