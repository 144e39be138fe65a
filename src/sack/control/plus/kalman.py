"""SACK+'s adaptation: one extended Kalman filter on the state and on a correction theta to the bilinear model.

The correction is what a changed robot tends to need. With v the offline model's standardised input,

    v <- v + (g + g_j) (v + input_mean / input_scale) + b + the sum over l of a_l (u_k-l - u_k)
    x's increment gains D [1; s(x); v]

g is a gain on the whole input, as from a changed mass, and g_j one on each input; b offsets them, and a delays them.
g and a leave out the disturbances, which come after the `controlled` inputs.
D is a linear term in each state's equation, whose first column is an offset that adapts fast.
theta = [g, g_j, b, a_l, D]. Filtering the state too keeps sensor noise out of the regressors, where it would
bias theta.
"""

from typing import NamedTuple

import numpy as np

from sack.control.options import Options
from sack.core.arrays import Array
from sack.kernels import in_place, kernel
from sack.kernels.linalg import add_combination, cholesky, copy, dot, solve_many
from sack.model.koopman import KoopmanModel
from sack.model.lags import LAGS

# The prior's standard deviations: of g, g_j, b and a_l; of D's offsets and its other entries, as shares of the input's
# effect on that state; and what the latter gain as a share of the offline coefficient.
GAIN, OWN_GAIN, OFFSET, DELAY = 3.0, 0.3, 0.3, 0.5
STATE_OFFSET, LINEAR, RELATIVE = 0.5, 0.03, 0.2
# Where the process noise and the offsets' drift start, as shares of the input's effect and of the offline error.
PROCESS, DRIFT = (0.003, 0.3), (0.001, 0.03)
# A plant that grows fast multiplies a wrong estimate of D long before the filter can correct it. So the priors of D's
# offsets are halved at this growth a step, and fall as its square from there. Those of the rest fall by the root.
FAST_GROWTH, LEAST_SHARE = 0.05, 0.01
# A gain below LEAST_GAIN is believed at once if it is CONVINCED standard deviations below. The evidence that is
# asked for falls to none as it stays there for PATIENCE steps.
LEAST_GAIN, CONVINCED, PATIENCE = 0.2, 3.0, 15
WANDER = 1e-6  # The share of its prior variance that a parameter regains in a step. It never exceeds the prior's.


class Prior(NamedTuple):
    """theta's mean and variance, and for each state the variances of its process noise and of its offset's drift."""

    mean: Array
    variance: Array
    process: Array
    drift: Array


def prior(model: KoopmanModel, options: Options, growth: float) -> Prior:
    """All of it scales with the model, so one set of constants serves any robot in any units."""
    bilinear, gain = model.require_bilinear(), options.gain_uncertainty
    nu = len(bilinear.dead_time)
    sizes = np.array([bilinear.reach, bilinear.error])
    offline = np.hstack([bilinear.weights[0, :, : 1 + bilinear.features.n_signals], bilinear.weights[1:, :, 0].T])
    linear = options.model_uncertainty * (LINEAR * sizes.sum(axis=0)[:, None] + RELATIVE * abs(offline))
    linear[:, 0] = STATE_OFFSET * sizes.sum(axis=0)
    if growth > 1.0:
        share = max(1.0 / (1.0 + ((growth - 1.0) / FAST_GROWTH) ** 2), LEAST_SHARE)
        linear[:, 0] *= share
        linear[:, 1:] *= np.sqrt(share)
    on_inputs = np.repeat([gain * GAIN, gain * OWN_GAIN, OFFSET, options.estimate_delay * DELAY], [1, nu, nu, LAGS])
    variance = np.concatenate([on_inputs, linear.ravel()]) ** 2 * options.adapt
    mean = np.zeros(len(variance))
    if options.input_delay:
        mean[2 * nu + options.input_delay] = 1.0
    drift = (options.offset_drift * np.dot(DRIFT, sizes)) ** 2 * options.adapt
    return Prior(mean, variance, np.dot(PROCESS, sizes) ** 2, drift)


@kernel
def credible(estimate: Array, covariance: Array, low_for: Array, nx: int) -> Array:
    """The theta to plan with: the likeliest at which no input's gain is below LEAST_GAIN without strong evidence.

    A plan made with a gain of the wrong sign drives the input into a bound, where nothing excites the gain any more.
    That goes for the floor as well, which is why it yields in time: the input then swings, and shows the true gain.
    `low_for` has the steps for which each gain has been estimated below the floor.
    """
    theta = estimate[nx:].copy()
    for j in range(len(low_for)):
        shared, own = nx, nx + 1 + j
        variance = covariance[shared, shared] + 2.0 * covariance[shared, own] + covariance[own, own]
        short = LEAST_GAIN - (1.0 + theta[0] + theta[1 + j])
        if short > 0.0 and short**2 < (CONVINCED * max(1.0 - low_for[j] / PATIENCE, 0.0)) ** 2 * variance:
            for i in range(len(theta)):
                theta[i] += short / variance * (covariance[shared, nx + i] + covariance[own, nx + i])
    return theta


@in_place
def count_low_gains(theta: Array, low_for: Array) -> None:
    for j in range(len(low_for)):
        low_for[j] = low_for[j] + 1.0 if 1.0 + theta[0] + theta[1 + j] < LEAST_GAIN else 0.0


@kernel
def corrected_inputs(theta: Array, lags: Array, raw_offset: Array, controlled: int) -> tuple[Array, Array]:
    """The corrected input as offset + the sum over l of lag_shares[l] * u_k-l, in standardised inputs."""
    nu = lags.shape[1]
    first_lag = 1 + 2 * nu
    lag_shares, offset = np.zeros((1 + LAGS, nu)), np.empty(nu)
    for j in range(nu):
        gain = (theta[0] if j < controlled else 0.0) + theta[1 + j]
        offset[j] = gain * raw_offset[j] + theta[1 + nu + j]
        lag_shares[0, j] = 1.0 + gain
        for lag in range(LAGS):
            share = (1.0 + gain) * lags[lag, j] + (theta[first_lag + lag] if j < controlled else 0.0)
            lag_shares[1 + lag, j] = share
            lag_shares[0, j] -= share
    return lag_shares, offset


@kernel
def corrected_weights(theta: Array, weights: Array, n_signal: int) -> Array:
    """The bilinear model's weights with D added."""
    nu, nx = len(weights) - 1, weights.shape[1]
    corrected, at = weights.copy(), len(theta) - nx * (1 + n_signal + nu)
    for i in range(nx):
        for j in range(1 + n_signal + nu):
            if j <= n_signal:
                corrected[0, i, j] += theta[at]
            else:
                corrected[j - n_signal, i, 0] += theta[at]
            at += 1
    return corrected


@kernel
def drive_of(lag_shares: Array, offset: Array, inputs: Array, k: int) -> Array:
    """The corrected input at row k of standardised `inputs`, which has LAGS rows before it."""
    drive = offset.copy()
    for lag in range(1 + LAGS):
        for j in range(len(drive)):
            drive[j] += lag_shares[lag, j] * inputs[k - lag, j]
    return drive


@kernel
def theta_jacobian(
    gain: Array,
    signal: Array,
    drive: Array,
    history: Array,
    lags: Array,
    raw_offset: Array,
    controlled: int,
    out: Array,
) -> None:
    """d x+ / d theta, from d x+ / d [drive, increment] and the last 1 + LAGS standardised inputs."""
    nx, nu = len(gain), len(drive)
    first_lag, n_signal = 1 + 2 * nu, len(signal)
    for row in range(nx):
        for at in range(first_lag + LAGS):
            out[row, at] = 0.0
        for j in range(nu):
            slope, whole = gain[row, j], history[LAGS, j] + raw_offset[j]
            for lag in range(LAGS):
                change = history[LAGS - 1 - lag, j] - history[LAGS, j]
                whole += lags[lag, j] * change
                out[row, first_lag + lag] += slope * change if j < controlled else 0.0
            out[row, 0] += slope * whole if j < controlled else 0.0
            out[row, 1 + j], out[row, 1 + nu + j] = slope * whole, slope
        at = first_lag + LAGS
        for i in range(nx):
            for j in range(-1, n_signal + nu):
                out[row, at] = gain[row, nu + i] * (
                    1.0 if j < 0 else signal[j] if j < n_signal else drive[j - n_signal]
                )
                at += 1


@kernel
def propagate(covariance: Array, jacobian: Array, process: Array) -> None:
    """The time update of the covariance of [x; theta], for d x+ / d [x; theta]."""
    nx, n = jacobian.shape
    cross = np.zeros((nx, n))
    for i in range(nx):  # A state depends on few rows of D, so only the runs between the zeros are multiplied.
        first = 0
        for j in range(n + 1):
            if j == n or jacobian[i, j] == 0.0:
                if j > first:
                    add_combination(cross[i], 1.0, jacobian[i, first:j], covariance[first:], n)
                first = j + 1
    for i in range(nx):
        for j in range(i, len(covariance)):
            covariance[i, j] = covariance[j, i] = dot(cross[i], jacobian[j], len(covariance)) if j < nx else cross[i, j]
        covariance[i, i] += process[i]


@kernel
def correct(estimate: Array, covariance: Array, measured: Array, noise: Array) -> None:
    """The measurement update. The whole state is measured, with variances `noise`."""
    nx, n = len(measured), len(estimate)
    factor, gain = np.empty((nx, nx)), np.empty((nx, n))
    for i in range(nx):
        copy(factor[i], covariance[i, :nx])
        copy(gain[i], covariance[i])
        factor[i, i] += noise[i]
    if not cholesky(factor):
        for i in range(nx):
            estimate[i] = measured[i]
        return
    solve_many(factor, gain)
    innovation = np.empty(nx)
    for i in range(nx):
        innovation[i] = measured[i] - estimate[i]
    add_combination(estimate, 1.0, innovation, gain, n)
    half = np.zeros((nx, n))  # L' gain, so that what is taken from the covariance is symmetric to the last bit
    for i in range(nx):
        add_combination(half[i], 1.0, factor[i:, i], gain[i:], n)
    for i in range(nx, n):
        add_combination(covariance[i], -1.0, half[:, i], half, n)
    for i in range(nx):  # This form of the state's rows loses no digits when the noise is tiny.
        for j in range(i, n):
            covariance[i, j] = covariance[j, i] = noise[i] * gain[i, j]


@kernel
def wander(covariance: Array, prior_variance: Array, offsets: Array, stride: int) -> None:
    """The time update of theta's covariance. D's first column, every `stride`-th entry, gains `offsets`."""
    n, nx = len(covariance), len(offsets)
    for i in range(nx, n):
        covariance[i, i] += WANDER * max(prior_variance[i - nx] - covariance[i, i], 0.0)
    for i in range(nx):
        at = n - (nx - i) * stride
        covariance[at, at] += offsets[i]
