"""Fitting the model with history: one model for each of four folds of the logs, and then their average."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rich.console import Console
from rich.progress import track

from sack.core.arrays import Array, Indices
from sack.model.history.linear import FOLDS, MOST_ROWS, Fold, Moments, folds_of, shortest_good, validated_errors
from sack.model.history.model import HistoryModel, UsualPast, Weights
from sack.model.history.rollout import roll_out
from sack.model.history.training import SEEN_HISTORY, soft_whitening, train
from sack.model.history.windows import Series, Windows, evenly
from sack.model.lags import LAGS
from sack.model.schedule import Schedule

STEPS, FEWEST_STEPS = 20, 4  # A window's length.
HISTORIES = (3, 5, 7, 11, 15, 23, 31)  # Those that are tried.
MOST_REMEMBERED = 100  # Past numbers, unless the shortest history has more. The planner's time grows as their square.
ROWS_FOR_EACH_WEIGHT = 5
KEPT = 0.4  # The share of the logs' steps at which a window must still fit.
ADAPTED, MOST_ADAPTED = 100, 400  # Weights of the linear term that adapt: as a rule, and to take in all the states.


def window_for(series: Series, history: int) -> int | None:
    """How many steps a window has, or None if the logs are too short for this history."""
    steps = len(series.starts(-len(series.states), 1))
    for length in range(STEPS, FEWEST_STEPS - 1, -1):
        if len(series.starts(history, length)) >= max(KEPT * steps, 2 * FOLDS * length):
            return length
    return None


def choose_history(series: Series) -> int | None:
    """The shortest with which a linear model validates nearly best, or None if the logs are too short for any."""
    if (steps := window_for(series, HISTORIES[0])) is None:
        return None
    possible = [HISTORIES[0]] + [
        history
        for history in HISTORIES[1:]
        if history * (series.nx + series.nu) <= MOST_REMEMBERED
        and window_for(series, history) == steps
        and ROWS_FOR_EACH_WEIGHT * series.width(history) <= len(series.starts(history, 1))
    ]
    return shortest_good(possible, validated_errors(series, possible, steps))


@dataclass(frozen=True, eq=False)
class Folded:
    """A model for each fold, so that any stretch of the logs can be forecast by one that was not trained on it."""

    series: Series
    history: int
    steps: int
    folds: Sequence[Fold]
    weights: Sequence[Weights]

    @classmethod
    def linear(cls, series: Series, history: int, steps: int) -> "Folded":
        folds = folds_of(series.starts(history, steps), steps)
        solved = [Moments.of(series, fold, history, steps).solve(series.width(history)) for fold in folds]
        return cls(series, history, steps, folds, [Weights.of_linear(linear) for linear in solved])

    def trained(self, schedule: Schedule) -> "Folded":
        """From the linear models."""
        errors, rng = self.rms_errors(), np.random.default_rng(schedule.seed)
        title = f"Model with a history of {self.history}"
        folds = track(self.folds, title, console=Console(stderr=True), disable=not schedule.progress)
        weights = [train(self.series, fold, self.history, errors, rng) for fold in folds]
        return Folded(self.series, self.history, self.steps, self.folds, weights)

    def rms_errors(self) -> Array:
        """(steps, nx), in units of the series' `step_scale`."""
        errors = self._errors(evenly(self.series.starts(self.history, self.steps), 2000), self.steps)
        return np.sqrt(np.mean(errors**2, axis=0) + 1e-6)

    def increments(self, starts: Indices, steps: int) -> Array:
        """(starts, steps, nx): those that are forecast, in the user's units and in the robot's frame."""
        moves = self.series.windows(starts, 0, steps).moves - self._errors(starts, steps)
        return np.diff(moves, axis=1, prepend=0.0) * self.series.step_scale

    def filtered_increments(self, starts: Indices, steps: int) -> Array:
        """The same for a linear model of a whole, noisy state, with the bilinear model's lags on the inputs.

        It reads the past states only through the error of the last step's forecast.
        """
        series, width = self.series, self.series.width(LAGS)
        in_tape = np.arange(width) - 1 - series.features.n_signals
        used = (in_tape < 0) | (in_tape % series.table.shape[1] < series.nu)

        def regressors(rows: Indices) -> Array:
            return np.hstack([series.one_step(rows, LAGS)[0] * used, self._errors(rows - 1, 1)[:, 0]])

        rows = evenly(series.starts(self.history + 1, 1), MOST_ROWS)
        weights = np.linalg.lstsq(regressors(rows), series.one_step(rows, 0)[1], rcond=1e-6)[0].T.astype(float)
        states, tape, moves = series.windows(starts, LAGS, steps)
        first = (regressors(starts) @ weights.T)[:, None]
        later = Windows(states + first[:, 0] * series.step_scale, tape[:, :-1], moves[:, 1:])
        moved = np.subtract(later.moves, roll_out(series, Weights.of_linear(weights[:, :width]), later).errors)
        return np.hstack([first, np.diff(moved, axis=1, prepend=0.0)]) * series.step_scale

    def average(self, dead_time: Indices, sent: Array) -> HistoryModel:
        """`sent` has the standardised input that was sent at each row."""
        series, (linears, inners, outers) = self.series, zip(*self.weights, strict=True)
        weights = Weights(np.mean(linears, axis=0), np.vstack(inners), np.hstack(outers) / len(outers))
        starts = evenly(series.starts(self.history, 1), MOST_ROWS)
        phi, first = series.one_step(starts, min(self.history, SEEN_HISTORY))[0], 1 + series.features.n_signals
        adapted = phi[:, : max(ADAPTED // series.nx, first if first * series.nx <= MOST_ADAPTED else 1)]
        increments = series.table[starts[:, None] - np.arange(self.history), series.nu :]
        inputs = sent[starts[:, None] - 1 - np.arange(self.history + dead_time.max())]
        past = np.hstack([increments.reshape(len(starts), -1), inputs.reshape(len(starts), -1)])
        mean = np.linalg.lstsq(phi[:, :first], past, rcond=1e-3)[0]
        left = past - phi[:, :first] @ mean
        return HistoryModel(
            history=self.history,
            dead_time=dead_time,
            features=series.features,
            step_scale=series.step_scale,
            weights=Weights(*map(np.ascontiguousarray, weights)),
            whitening=soft_whitening(adapted.T @ adapted / len(adapted)),
            usual_past=UsualPast(np.ascontiguousarray(mean.T, dtype=float), left.T @ left / len(left)),
            errors=self.rms_errors(),
        )

    def _errors(self, starts: Indices, steps: int) -> Array:
        errors = np.empty((len(starts), steps, self.series.nx))
        fold_of = np.searchsorted([fold.validation[0] for fold in self.folds[1:]], starts, side="right")
        for fold in np.unique(fold_of):
            windows = self.series.windows(starts[fold_of == fold], self.history, steps)
            errors[fold_of == fold] = roll_out(self.series, self.weights[fold], windows).errors
        return errors
