"""SACK+'s adaptation: one extended Kalman filter on the state and on a correction to the bilinear model.

The correction theta is small, and is what a changed robot tends to need. With v the offline model's input,

    v <- v + g (v + input_mean / input_scale) + M v + b + the sum over l of (a_l + a_l,j) (u_k-l - u_k)

g is a gain on the whole input (a changed mass), M couples the inputs, b offsets them, and a delays them. A further
offset c acts on the state's increment. The model is linear in theta = [g, M, b, a_l, a_l,j, c].

Filtering the state as well keeps sensor noise out of the regressors, where it would bias theta.
"""

import numpy as np

from sack.arrays import Array
from sack.control.options import Options
from sack.jit import kernel
from sack.linalg import cholesky, solve_many
from sack.model.bilinear import LAGS
from sack.model.koopman import KoopmanModel

# Standard deviations, in standardised inputs: of the prior, and of the offsets' drift in one step.
GAIN, DIAGONAL, COUPLING, OFFSET, DELAY, OWN_DELAY = 1.0, 0.3, 0.1, 0.3, 0.5, 0.1
INPUT_DRIFT, STATE_DRIFT = 0.003, 0.003
STATE_OFFSET = 0.1
OFFSET_PULL = 1e-3
PROCESS, MODEL = 0.1, 0.3


def prior(model: KoopmanModel, options: Options) -> Array:
    """Four rows over theta: the prior's mean and variance, what is kept of theta in a step, and the variance added."""
    nu, bilinear = model.nu, model.bilinear
    gain, delay = options.gain_uncertainty, float(options.estimate_delay)
    rows = bilinear.reach + bilinear.error
    deviation = np.concatenate(
        [
            [gain * GAIN],
            gain * (COUPLING + (DIAGONAL - COUPLING) * np.eye(nu)).ravel(),
            np.full(nu, OFFSET),
            np.full(LAGS, delay * DELAY),
            np.full(LAGS * nu, delay * OWN_DELAY),
            STATE_OFFSET * rows,
        ]
    )
    offsets, first_lag = 1 + nu * nu, 1 + nu * nu + nu
    drift, mean = np.zeros(len(deviation)), np.zeros(len(deviation))
    drift[offsets:first_lag] = options.offset_drift * INPUT_DRIFT
    drift[-model.nx :] = options.offset_drift * (STATE_DRIFT * bilinear.reach + MODEL * bilinear.error)
    if options.input_delay:
        mean[first_lag + options.input_delay - 1] = 1.0
    kept = 1.0 - np.where(drift > 0, OFFSET_PULL, options.pull)
    variance = deviation**2 * options.adapt
    return np.array([mean, variance, kept, (1 - kept**2) * variance + drift**2 * options.adapt])


@kernel
def correction_of(theta: Array, lags: Array, raw_offset: Array) -> tuple[Array, Array]:
    """The corrected input as offset + the sum over l of mixing[l] u_k-l, in standardised inputs."""
    nu = lags.shape[1]
    first_lag = 1 + nu * nu + nu
    mixing = np.zeros((1 + LAGS, nu, nu))
    for i in range(nu):
        for j in range(nu):
            gain = theta[1 + i * nu + j] + (1.0 + theta[0]) * (i == j)
            mixing[0, i, j] = gain
            for lag in range(LAGS):
                share = gain * lags[lag, j]
                if i == j:
                    share += theta[first_lag + lag] + theta[first_lag + LAGS + lag * nu + j]
                mixing[1 + lag, i, j] = share
                mixing[0, i, j] -= share
    return mixing, theta[0] * raw_offset + theta[1 + nu * nu : first_lag]


@kernel
def drive_of(mixing: Array, offset: Array, inputs: Array, k: int) -> Array:
    """The corrected input at row k of standardised `inputs`, which has LAGS rows before it."""
    drive = offset.copy()
    for lag in range(1 + LAGS):
        for i in range(len(drive)):
            for j in range(len(drive)):
                drive[i] += mixing[lag, i, j] * inputs[k - lag, j]
    return drive


@kernel
def theta_jacobian(gain: Array, history: Array, lags: Array, raw_offset: Array, out: Array) -> None:
    """d x+ / d theta, from d x+ / d [drive, offset] and the last 1 + LAGS standardised inputs."""
    nx, nu = len(gain), lags.shape[1]
    first_lag = 1 + nu * nu + nu
    out[:] = 0.0
    base = history[LAGS].copy()
    for lag in range(LAGS):
        base += lags[lag] * (history[LAGS - 1 - lag] - history[LAGS])
    for row in range(nx):
        for i in range(nu):
            slope = gain[row, i]
            out[row, 0] += slope * (base[i] + raw_offset[i])
            out[row, 1 + nu * nu + i] = slope
            for j in range(nu):
                out[row, 1 + i * nu + j] = slope * base[j]
            for lag in range(LAGS):
                change = slope * (history[LAGS - 1 - lag, i] - history[LAGS, i])
                out[row, first_lag + lag] += change
                out[row, first_lag + LAGS + lag * nu + i] = change
        out[row, -nx:] = gain[row, nu:]


@kernel
def propagate(covariance: Array, jacobian: Array, process: Array) -> None:
    """The time update of the covariance of [x; theta], for d x+ / d [x; theta]."""
    nx = len(jacobian)
    cross = np.dot(jacobian, covariance)
    cross[:, :nx] = np.dot(cross, jacobian.T) + np.diag(process)
    for i in range(nx):
        for j in range(i, len(covariance)):
            covariance[i, j] = covariance[j, i] = cross[i, j]


@kernel
def correct(estimate: Array, covariance: Array, measured: Array, noise: Array) -> None:
    """The measurement update. The whole state is measured, with variances `noise`."""
    nx = len(measured)
    factor = covariance[:nx, :nx] + np.diag(noise)
    if not cholesky(factor):
        estimate[:nx] = measured
        return
    gain = covariance[:nx].copy()
    solve_many(factor, gain)
    estimate += np.dot(measured - estimate[:nx], gain)
    covariance -= np.dot(gain.T, covariance[:nx])
    for i in range(nx):  # This form of the state's rows loses no digits when the noise is tiny.
        covariance[i] = noise[i] * gain[i]


@kernel
def drift(estimate: Array, covariance: Array, table: Array) -> None:
    """Pull theta toward its prior, and let it wander: `table` is that of `prior`. Also restores symmetry."""
    n = len(estimate)
    nx = n - table.shape[1]
    kept = np.concatenate((np.ones(nx), table[2]))
    for i in range(n):
        for j in range(i, n):
            covariance[i, j] = covariance[j, i] = covariance[i, j] * kept[i] * kept[j]
    for i in range(n - nx):
        estimate[nx + i] = table[0, i] + table[2, i] * (estimate[nx + i] - table[0, i])
        covariance[nx + i, nx + i] += table[3, i]
