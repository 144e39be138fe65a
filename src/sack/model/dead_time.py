"""Finding how many steps pass before each input begins to act.

A linear model predicts the next increment from the state, the last increments and a run of each input's past values.
An input's run is put where it predicts best. Its first values are then dropped for as long as they add next to nothing.
What remains must predict clearly better than the newest values do: an input that changes slowly shows no dead time.
"""

import numpy as np

from sack.core.arrays import Array, Indices, indices
from sack.model.history.linear import BLUR, MOST_ROWS
from sack.model.history.windows import Series, evenly
from sack.model.lags import LAGS

LONGEST = 30
RUN = 8  # The values of an input, and the increments, that the model reads.
MOST_REGRESSORS, ROWS_FOR_EACH = 400, 4
SIGNIFICANT = 15.0  # The log-likelihood, times two, that a regressor must add to be more than chance.
NEXT_TO_NOTHING, CLEARLY = 0.01, 0.15  # Shares of all that the input explains.
KEPT = 0.25  # The share of the logs' steps that must have enough of a past.


class _Explained:
    """What runs of the inputs' past values explain of the next increment, beyond what the states' own past does."""

    def __init__(self, series: Series, starts: Indices, run: int, reach: int) -> None:
        nx, nu, first = series.nx, series.nu, 1 + series.features.n_signals
        phi, increments = series.one_step(starts, run)
        others = np.delete(phi, first + np.flatnonzero(np.arange(phi.shape[1] - first) % (nu + nx) < nu), axis=1)
        past = series.table[starts[:, None] - np.arange(reach + 1), :nu].swapaxes(1, 2).reshape(len(starts), -1)
        left = np.hstack([past, increments])
        left -= others @ np.linalg.solve(_gram(others), others.T @ left / len(left))
        self._gram, self._rows, self._nx, self.run, self.reach = _gram(left), len(starts), nx, run, reach
        all_fit = nu * reach <= min(MOST_REGRESSORS, len(starts) / ROWS_FOR_EACH)
        self.runs = [range(reach + 1 if all_fit else run + 1)] * nu  # Each input's, while another's is looked for.

    def left(self, j: int, lags: range) -> Array:
        """The variance of each state's increment, given these lags of input j."""
        runs = [*self.runs[:j], lags, *self.runs[j + 1 :]]
        used = indices(i * (self.reach + 1) + lag for i, each in enumerate(runs) for lag in each)
        cross, among = self._gram[used, -self._nx :], self._gram[np.ix_(used, used)]
        return self._gram.diagonal()[-self._nx :] - np.sum(cross * np.linalg.solve(among, cross), axis=0)

    def is_better(self, better: Array, worse: Array, without: Array, share: float, regressors: int) -> bool:
        """By more than chance, and by this share of all that the input explains."""
        evidence = self._rows * np.log(worse / better).sum() - 2 * self._nx * regressors
        return bool(evidence > SIGNIFICANT and np.sum(worse / better - 1.0) > share * np.sum(without / better - 1.0))


def find_dead_time(series: Series) -> Indices:
    """For each input. `series` has none. One of up to LAGS steps counts as none, since both models can learn it."""
    dead_time, run = np.zeros(series.nu, np.int64), int(np.clip(MOST_REGRESSORS // (2 * series.table.shape[1]), 2, RUN))
    reach = min(LONGEST + run, int(np.quantile(series.behind, 1.0 - KEPT)))
    starts = evenly(series.starts(reach, 1), MOST_ROWS)
    if reach - run <= LAGS or len(starts) < ROWS_FOR_EACH * series.width(run):
        return dead_time
    explained = _Explained(series, starts, run, reach)
    for j in [*range(series.nu)] * min(series.nu, 2):
        explained.runs[j] = _run_of(explained, j)
        dead_time[j] = explained.runs[j].start
    return dead_time


def _run_of(explained: _Explained, j: int) -> range:
    run, latest, without = explained.run, explained.reach - explained.run, explained.left(j, range(0))
    scores = [np.log(explained.left(j, range(start, start + run + 1))).sum() for start in range(latest + 1)]
    end, start = int(np.argmin(scores)) + run + 1, 0
    best = explained.left(j, range(end))
    while start < min(latest, end - 1):
        if explained.is_better(best, explained.left(j, range(start + 1, end)), without, NEXT_TO_NOTHING, start):
            break
        start += 1
    late, prompt = (explained.left(j, range(first, first + min(run, LAGS) + 1)) for first in (start, 0))
    if start > LAGS and explained.is_better(late, prompt, without, CLEARLY, LAGS):
        return range(start, start + run + 1)
    return range(run + 1)


def _gram(columns: Array) -> Array:
    return columns.T @ columns / len(columns) + BLUR**2 * np.eye(columns.shape[1])
