import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel

from sack.baselines.gp import RATIOS, Posterior


@pytest.fixture(scope="module")
def gp():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(60, 2))
    clean = np.column_stack([3 * np.sin(points[:, 0]), 0.1 * points.prod(axis=1)])
    return Posterior(points, clean + [0.01, 0.05] * rng.normal(size=(60, 2)))


@pytest.fixture(scope="module")
def queries():
    return 1.5 * np.random.default_rng(1).normal(size=(6, 2))


def library(signal, noise, points, targets):
    return GaussianProcessRegressor(ConstantKernel(signal) * RBF(1.0), alpha=noise, optimizer=None).fit(points, targets)


@pytest.mark.parametrize("output", [0, 1])
def test_the_posterior_matches_scikit_learn(gp, queries, output):
    fitted = library(gp.signal[output], gp.noise[output], gp.points, gp.targets[:, output])
    mean, deviation = fitted.predict(queries, return_std=True)
    np.testing.assert_allclose(gp.mean(queries)[:, output], mean, atol=1e-8)
    np.testing.assert_allclose(gp.variance(queries)[:, output], deviation**2, atol=1e-9)


@pytest.mark.parametrize(("output", "noise"), [(0, 0.01), (1, 0.05)])
def test_the_hyperparameters_are_the_likeliest_and_find_the_noise(gp, output, noise):
    def likelihood(signal, ratio):
        return library(signal, signal * ratio, gp.points, gp.targets[:, output]).log_marginal_likelihood_value_

    signal, ratio, step = gp.signal[output], gp.ratio[output], RATIOS[1] / RATIOS[0]
    nearby = [likelihood(signal * a, ratio * b) for a in (0.5, 0.9, 1, 1.1, 2) for b in (1 / step, 1, step)]
    assert likelihood(signal, ratio) == max(nearby)
    assert np.sqrt(gp.noise[output]) == pytest.approx(noise, rel=0.4)


def test_information_sums_the_variances_conditioned_on_the_plan(gp, queries):
    total = 0.0
    for k in range(len(queries)):
        seen = np.vstack([gp.points, queries[:k]])
        _, deviation = library(1.0, gp.ratio[0], seen, np.zeros(len(seen))).predict(queries[[k]], return_std=True)
        total += np.log1p(deviation[0] ** 2 / gp.ratio[0])
    assert gp.information(queries)[0] == pytest.approx(total, rel=1e-6)


def test_derivatives_match_finite_differences(gp, queries):
    slope = approx_fprime(queries.ravel(), lambda flat: gp.information(flat.reshape(-1, 2))[0], 1e-5)
    np.testing.assert_allclose(gp.information(queries)[1].ravel(), slope, atol=2e-3)
    jacobian = approx_fprime(queries[0], lambda point: gp.mean(point[None])[0], 1e-6)
    np.testing.assert_allclose(gp.linearise(queries)[1][0], jacobian, atol=1e-4)


def test_a_full_buffer_drops_a_redundant_sample_but_not_a_recent_one():
    gp = Posterior(np.array([[-5.0], [0.0], [0.1], [5.0], [5.0]]), np.zeros((5, 1)))
    kept = gp.extended(np.array([9.0]), np.zeros(1), capacity=5, recent=3).points.ravel().tolist()
    assert kept in ([-5, 0, 5, 5, 9], [-5, 0.1, 5, 5, 9])
    assert gp.extended(np.array([9.0]), np.zeros(1), capacity=5, recent=5).points.ravel().tolist() == [0, 0.1, 5, 5, 9]
