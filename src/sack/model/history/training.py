"""Training one fold's model on its error over many steps, by Levenberg-Marquardt.

It starts from the linear model, with the network's output at zero, and pays for moving away from that. The iterate
that validates best is kept, which may be the start.
"""

from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array, Indices
from sack.model.history.linear import Fold, Moments
from sack.model.history.model import Weights
from sack.model.history.rollout import Rollout, influences, roll_out
from sack.model.history.windows import Series, Windows, evenly

UNITS, SEEN_HISTORY, MOST_SEEN = 8, 3, 60  # The network's size, and the past steps and the regressors that it reads.
MOST_MOVED = 500  # Weights of the linear term that are trained further. Those on the newest regressors come first.
ITERATIONS, PATIENCE, TRIES = 20, 5, 5
SCORED = (0.25, 0.5, 0.75, 1.0)  # The steps whose errors count, as shares of a window.
# On the squared move, as a share of the squared error of one window.
PENALTY, INNER_PENALTY = 0.002, 0.03
FIRST_DAMPING = 0.1
WORK, WINDOWS = 3e9, (200, 1500)  # The multiplications that an iteration may take, and the windows that it may use.
CHUNK = 4e6  # Derivatives that are held at a time.
SPREAD = 1.5  # Of the units before tanh, at the start.
SOFTENING = 0.5  # A part of a regressor that is much smaller than this is not magnified by whitening.


class _Problem(NamedTuple):
    """Weights are moved in coordinates in which each entry has a like effect on the forecast."""

    series: Series
    start: Weights
    whitening: Array  # phi to uncorrelated entries of unit size, one for each weight in a row that moves
    for_network: Array  # the same for the entries that the network reads, but it magnifies no noise
    effect: Array  # (nx,): the constant term in an increment that moves a window's end by the linear model's error
    scored: Indices
    sizes: Array  # (scored, nx): the linear model's errors

    @property
    def counts(self) -> list[int]:
        """Of the entries of a move that are for each of the `Weights`."""
        return [self.series.nx * len(self.whitening), self.start.inner.size, self.start.outer.size]

    def weights(self, move: Array) -> Weights:
        linear, inner, outer = np.split(move, np.cumsum(self.counts[:2]))
        effect, start, nx = self.effect[:, None], self.start, self.series.nx
        return Weights(
            start.linear + effect * linear.reshape(nx, -1) @ self.whitening,
            start.inner + inner.reshape(UNITS, -1) @ self.for_network,
            effect * outer.reshape(nx, UNITS),
        )

    def residuals(self, rollout: Rollout) -> Array:
        return (rollout.errors[:, self.scored] / self.sizes).reshape(len(rollout.errors), -1)

    def loss(self, move: Array, windows: Windows) -> float:
        return float(np.mean(self.residuals(roll_out(self.series, self.weights(move), windows)) ** 2))

    def normal_equations(self, move: Array, windows: Windows) -> tuple[Array, Array]:
        """J' J and J' r, as means over the residuals."""
        weights, hessian, gradient = self.weights(move), np.zeros((len(move), len(move))), np.zeros(len(move))
        chunk = 1 + int(CHUNK / (self.sizes.size * (len(move) + windows.moves[0].size)))
        for first in range(0, len(windows.states), chunk):
            rollout = roll_out(self.series, weights, Windows(*(part[first : first + chunk] for part in windows)))
            by_increment, by_unit = influences(self.series, weights, rollout, self.scored)
            by_increment *= self.effect.astype(np.float32)
            pairs = (
                (by_increment, rollout.regressors @ self.whitening.T),
                (by_unit, rollout.regressors[:, :, : len(self.for_network)] @ self.for_network.T),
                (by_increment, rollout.units),
            )
            jacobian = np.concatenate([_summed_over_steps(*pair) for pair in pairs], axis=2)
            jacobian = (jacobian / self.sizes.reshape(-1, 1).astype(np.float32)).reshape(-1, len(move))
            hessian += jacobian.T @ jacobian
            gradient += self.residuals(rollout).ravel().astype(np.float32) @ jacobian
        count = len(windows.states) * self.sizes.size
        return hessian / count, gradient / count


def train(series: Series, fold: Fold, history: int, errors: Array, rng: np.random.Generator) -> Weights:
    """`errors` (steps, nx) has the linear model's validated RMS errors."""
    problem, steps = _problem(series, fold, history, errors, rng), len(errors)
    move = best_move = np.zeros(sum(problem.counts))
    count = int(np.clip(WORK / (problem.sizes.size * len(move) ** 2), *WINDOWS))
    training, validation = (series.windows(evenly(starts, count), history, steps) for starts in fold)
    penalty = np.repeat([PENALTY, INNER_PENALTY, PENALTY], problem.counts)
    penalty = penalty / min(len(fold.training) / steps, count)  # Windows that overlap say little more.
    loss, best, since_best, damping = problem.loss(move, training), problem.loss(move, validation), 0, FIRST_DAMPING
    for _ in range(ITERATIONS):
        with np.errstate(all="ignore"):
            hessian, gradient = problem.normal_equations(move, training)
        if not np.isfinite(hessian).all():
            break
        for _ in range(TRIES):
            tried = move + np.linalg.solve(hessian + np.diag(penalty + damping), gradient - penalty * move)
            if (tried_loss := problem.loss(tried, training) + penalty @ tried**2) < loss:
                move, loss, damping = tried, tried_loss, damping / 3
                break
            damping *= 5
        else:
            break
        since_best += 1
        if (score := problem.loss(move, validation)) < best:
            best, best_move, since_best = score, move, 0 if score < 0.99 * best else since_best
        if since_best >= PATIENCE:
            break
    return problem.weights(best_move)


def soft_whitening(gram: Array) -> Array:
    return np.linalg.inv(np.linalg.cholesky(gram + SOFTENING * np.eye(len(gram))))


def _problem(series: Series, fold: Fold, history: int, errors: Array, rng: np.random.Generator) -> _Problem:
    steps, nx, seen = len(errors), series.nx, min(series.width(min(history, SEEN_HISTORY)), MOST_SEEN)
    moments = Moments.of(series, fold, history, steps)
    for_network = soft_whitening(moments.gram[:seen, :seen])
    inner = SPREAD * rng.normal(size=(UNITS, seen)) / np.sqrt(seen) @ for_network
    start = Weights(moments.solve(series.width(history)), inner, np.zeros((nx, UNITS)))
    one = roll_out(series, start, series.windows(fold.training[:1], history, steps))
    responses = influences(series, start, one, np.array([steps - 1]))[0][0].astype(float)
    reached = np.sqrt(steps * np.sum((responses / errors[-1, :, None]) ** 2, axis=(0, 1)))
    scored = np.unique(np.ceil(np.array(SCORED) * steps).astype(int) - 1)
    whitening = np.linalg.inv(np.linalg.cholesky(moments.gram))[: MOST_MOVED // nx]
    return _Problem(series, start, whitening, for_network, 1.0 / reached, scored, errors[scored])


def _summed_over_steps(slopes: Array, values: Array) -> Array:
    """(windows, steps, results, a) and (windows, steps, b) to (windows, results, a b)."""
    count, steps, results, _ = slopes.shape
    product = slopes.reshape(count, steps, -1).swapaxes(1, 2) @ values.astype(np.float32)
    return product.reshape(count, results, -1)
