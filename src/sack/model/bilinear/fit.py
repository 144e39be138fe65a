"""Fitting SACK+'s bilinear model. Each richer form is kept only if it predicts held-out data clearly better."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sack.core.arrays import Array, Indices
from sack.model.bilinear.model import BilinearModel, Features, advance, signals_of
from sack.model.coordinates import Coordinates, local_steps
from sack.model.dataset import Samples, spread
from sack.model.lags import LAGS
from sack.model.regression import Regression
from sack.model.schedule import Schedule

N_LEARNED = 16
MAX_REGRESSORS = 2000
RIDGES = (1e-2, 1e-4, 1e-6)
CLEARLY = 0.8  # A richer form must bring the held-out squared error below this share.
BY_FAR = 0.25  # The same for the part of that error which adds up over steps, whose estimate is less sure.


@dataclass(frozen=True, eq=False)
class _Table:
    """Samples in the model's coordinates."""

    signal: Array
    features: Array
    clipped: Array  # the features as G sees them
    inputs: Array
    differences: Array  # (samples, LAGS, nu): past inputs less the present one
    change: Array

    def drive(self, lags: Array) -> Array:
        return self.inputs + (self.differences * lags).sum(axis=1)

    def gain(self, weights: Array) -> Array:
        """G(x), as (samples, nu, nx)."""
        return np.tensordot(self.clipped, weights[1:], axes=(1, 2))

    def errors(self, model: BilinearModel) -> Array:
        errors = self.change - self.features @ model.weights[0].T
        for column, weights in zip(self.drive(model.lags).T, model.weights[1:], strict=True):
            errors -= column[:, None] * (self.clipped @ weights.T)
        return errors


def fit_bilinear(train: Samples, held: Samples, coordinates: Coordinates, schedule: Schedule) -> BilinearModel:
    """Try a constant G, a G in the known features, input lags and learned features, in that order."""
    nx, nu = train.states.shape[1], train.inputs.shape[1]
    features = Features.known(train.states, coordinates)
    error, dead_time = np.zeros(nx), np.zeros(nu, np.int64)
    model = BilinearModel(features, np.zeros((1, 1, 1)), np.zeros((LAGS, nu)), error, error, dead_time)
    tables = [_tabulate(model, samples, coordinates) for samples in (train, held)]
    size = spread(tables[0].change)
    position = coordinates.frame[:2]
    size[position] = size[position].max(initial=0.0)  # Sideways slip is judged against forward motion.

    model = _best_form(model, tables, size)
    # Fitting the lags cannot start from an input that has no effect, so a whole delay is tried as a start too.
    for delay in sorted({0, _whole_delay(tables[0], size)}):
        lags = np.outer(np.eye(1 + LAGS)[delay, 1:], np.ones(nu))
        lagged = _best_form(replace(model, lags=lags), tables, size) if delay else model
        for _ in range(4):
            lagged = _best_form(replace(lagged, lags=_fit_lags(lagged, tables[0], size)), tables, size)
        if _score(lagged, tables[1], size) < CLEARLY * _score(model, tables[1], size):
            model = lagged

    if features.n_signals and _score(model, tables[1], size) > 1e-8:
        left = float(np.sqrt(np.mean((tables[0].errors(model) / size) ** 2))) * size
        train_data, held_data = ([t.signal, t.drive(model.lags), t.errors(model) / left] for t in tables)
        from sack.model.bilinear.features import train_bilinear  # It loads torch, which an exact fit is spared.

        encoder = train_bilinear(train_data, held_data, N_LEARNED, replace(schedule, hidden=(32, 32)))
        learned = replace(model, features=features._replace(encoder=encoder))
        richer = [_tabulate(learned, samples, coordinates) for samples in (train, held)]
        # Sensor noise can swamp the one-step error, and hide a gain that adds up over many steps.
        for score, gain in ((_score, CLEARLY), (_lasting_score, BY_FAR)):
            candidate = _best_form(learned, richer, size, score)
            if score(candidate, richer[1], size) < gain * score(model, tables[1], size):
                model, tables = candidate, richer
                break
    return replace(
        model,
        error=_model_error(tables[1].errors(model)),
        reach=np.sqrt(np.mean(tables[1].gain(model.weights) ** 2, axis=0).sum(axis=0)),
    )


def look_ahead(
    model: BilinearModel, coordinates: Coordinates, samples: Samples, starts: Indices, steps: int, trust: float = 1.0
) -> Array:
    """Errors (starts, steps, nx) of predictions that begin at these samples, whose inputs are those that act.

    With a `trust` below 1 they begin at the state of a filter, which takes that share of each measurement's surprise.
    """
    nx, nu = samples.states.shape[1], samples.inputs.shape[1]
    drive = _tabulate(model, samples, coordinates).drive(model.lags)
    forecasts, no_jacobian, gain = np.empty((len(starts), steps, nx)), np.empty((nx, 0)), np.empty((nx, nu + nx))

    def after(state: Array, sample: int) -> Array:
        return advance(model.features, model.weights, coordinates.frame, state, drive[sample], no_jacobian, gain)

    with np.errstate(all="ignore"):  # An unstable model may overflow.
        for row, start in zip(forecasts, starts, strict=True):
            first = max(start - round(2 / trust - 2), int(np.searchsorted(samples.at, samples.first[start])))
            state = samples.states[samples.at[first]]
            for sample in range(first, start):
                state = (1.0 - trust) * after(state, sample) + trust * samples.states[samples.at[sample] + 1]
            for k in range(steps):
                row[k] = state = after(state, start + k)
        return samples.following(starts, steps) - forecasts


def _tabulate(model: BilinearModel, samples: Samples, coordinates: Coordinates) -> _Table:
    before, after = samples.states[samples.at], samples.states[samples.at + 1]
    signal = signals_of(model.features, before)
    features = np.column_stack([np.ones(len(signal)), signal, model.features.encoder(signal)])
    clipped = features.copy()
    clipped[:, 1 : 1 + len(model.features.plain)] = np.clip(
        signal[:, : len(model.features.plain)], model.features.low, model.features.high
    )
    inputs = (samples.inputs - coordinates.input_mean) / coordinates.input_scale
    differences = np.stack([inputs[samples.rows(-1 - lag)] - inputs[samples.at] for lag in range(LAGS)], axis=1)
    change = local_steps(before, after, coordinates.frame)
    return _Table(signal, features, clipped, inputs[samples.at], differences, change)


def _model_error(errors: Array) -> Array:
    """The part of the one-step error that adds up over steps. The logs' sensor noise does not: it cancels in a sum."""
    steps, single = min(10, len(errors) // 2), np.mean(errors**2, axis=0)
    summed = np.mean(np.lib.stride_tricks.sliding_window_view(errors, steps, axis=0).sum(axis=2) ** 2, axis=0)
    return np.sqrt(np.maximum(summed - single, 0.01 * single)) / steps


def _score(model: BilinearModel, table: _Table, size: Array) -> float:
    return float(np.mean((table.errors(model) / size) ** 2))


def _lasting_score(model: BilinearModel, table: _Table, size: Array) -> float:
    return float(np.mean((_model_error(table.errors(model)) / size) ** 2))


def _best_form(
    model: BilinearModel, tables: list[_Table], size: Array, score_of: Callable[..., float] = _score
) -> BilinearModel:
    """Refit the weights, letting ever more features into F and G while that clearly helps."""
    train, held = tables
    drive = train.drive(model.lags)
    (nu, nx), n = (drive.shape[1], train.change.shape[1]), train.features.shape[1]
    in_gain = n if (1 + nu) * n <= MAX_REGRESSORS else 1

    def rows(chunk: slice) -> Array:
        products = drive[chunk, :, None] * train.clipped[chunk, None, :in_gain]
        return np.hstack([train.features[chunk], products.reshape(len(products), -1)])

    regression = Regression(rows, train.change)
    n_known, n_plain = 1 + train.signal.shape[1], len(model.features.plain)
    # The ridge on: learned features in F, then plain states, angles and learned features in G.
    forms = [(np.inf, np.inf, np.inf, np.inf), (np.inf, np.inf, 1e-8, np.inf)]
    forms += [form for r in RIDGES for form in ((r, np.inf, np.inf, np.inf), (r, r, 1e-8, r))]
    best, best_score = model, np.inf
    for form in forms:
        in_f = np.repeat([1e-10, form[0]], [n_known, n - n_known])
        in_g = np.repeat([1e-10, *form[1:]], [1, n_plain, n_known - 1 - n_plain, n - n_known])[:in_gain]
        solved = regression.solve(np.concatenate([in_f, np.tile(in_g, nu)]))
        weights = np.zeros((1 + nu, nx, n))
        weights[0], weights[1:, :, :in_gain] = solved[:, :n], solved[:, n:].reshape(nx, nu, -1).transpose(1, 0, 2)
        candidate = replace(model, weights=weights)
        score = score_of(candidate, held, size) + 1e-10
        if score < CLEARLY * best_score or best is model:
            best, best_score = candidate, score
    return best


def _whole_delay(table: _Table, size: Array) -> int:
    """The delay, in steps, at which a linear model fits clearly better than at none."""
    rows = slice(None, None, 1 + len(table.inputs) // 10_000)
    targets, scores = table.change[rows] / size, []
    for shift in (0.0, *table.differences[rows].swapaxes(0, 1)):
        regressors = np.hstack([table.features[rows], table.inputs[rows] + shift])
        scores.append(np.mean((targets - regressors @ np.linalg.lstsq(regressors, targets)[0]) ** 2) + 1e-10)
    return int(np.argmin(scores)) if min(scores) < CLEARLY * scores[0] else 0


def _fit_lags(model: BilinearModel, table: _Table, size: Array) -> Array:
    """Least squares for the lags together with a gain on each input, which the weights then take up."""
    rows: Indices = np.arange(len(table.inputs))[:: 1 + len(table.inputs) // 10_000]
    table = _Table(*(getattr(table, name)[rows] for name in table.__dataclass_fields__))
    nu = table.inputs.shape[1]
    terms = np.concatenate([table.inputs[:, None], table.differences], axis=1)
    regressors = np.einsum("klj,kji->kilj", terms, table.gain(model.weights) / size).reshape(-1, (1 + LAGS) * nu)
    errors = table.errors(replace(model, lags=np.zeros_like(model.lags))) / size
    solved = Regression(lambda chunk: regressors[chunk], errors.reshape(-1, 1)).solve(1e-9).reshape(1 + LAGS, nu)
    return np.clip(solved[1:] / np.maximum(1.0 + solved[0], 0.1), -0.5, 1.5)
