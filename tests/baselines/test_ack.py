import dataclasses

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.linear_model import Ridge

import sack
from sack.baselines import lqr, make_baseline
from sack.baselines.edmd import EdmdLaw
from sack.core.arrays import indices


@pytest.mark.parametrize("prior", ["offline", "none"])
@pytest.mark.parametrize(("form", "used"), [("windowed", 12), ("cumulative", 30)])
def test_the_refit_matches_ridge_regression(puck, form, used, prior):
    rng = np.random.default_rng(0)
    regressors, successors = rng.normal(size=(30, 7)), rng.normal(size=(30, 5))
    law, operator = EdmdLaw(puck, form=form, window=12, prior=prior, ridge=0.3), puck.operator.copy()
    for k in range(1, 31):
        law.update(operator, regressors[:k], successors[:k])
    centre = puck.operator * (prior == "offline")
    fit = Ridge(0.3, fit_intercept=False).fit(regressors[-used:], (successors - regressors @ centre.T)[-used:])
    np.testing.assert_allclose(operator, centre + fit.coef_, atol=1e-12)


@pytest.mark.parametrize("frame", [(), (0, 1, 2)])
def test_the_policy_is_the_unconstrained_mpc(puck, puck_task, circle, frame):
    coordinates = puck.coordinates._replace(
        frame=indices(frame),
        state_mean=np.array([0.1, 0.2, 0.0, -0.1]),
        state_scale=np.array([2.0, 3.0, 0.5, 1.0]),
        input_mean=np.array([1.0, -1.0]),
        input_scale=np.array([4.0, 0.5]),
    )
    model = dataclasses.replace(puck, coordinates=coordinates)
    task = puck_task | {"input_bounds": None, "state_weights": [100, 30, 1, 2]}
    ack, mpc = make_baseline("ack", model, **task, correction_weight=1e12), sack.Controller(model, **task, preset="nk")
    x, reference = np.array([0.8, 0.1, 0.7, 0.5]), circle(0.05 * np.arange(13))
    np.testing.assert_allclose(ack.step(x, reference).input, mpc.step(x, reference).input, rtol=1e-7)
    np.testing.assert_allclose(ack.plan, mpc.plan, atol=1e-8)


def test_the_adjoint_is_the_gradient_of_the_cost_under_the_policy():
    rng = np.random.default_rng(1)
    operator, gains, pulls = 0.4 * rng.normal(size=(4, 6)), 0.3 * rng.normal(size=(5, 2, 5)), rng.normal(size=(6, 3))
    q, r, weight, start = np.diag([1.0, 2.0, 3.0]), np.array([0.5, 0.2]), 2.0, rng.normal(size=4)

    def cost(nudge):
        z, total = start, 0.0
        for k, gain in enumerate(gains):
            v = -gain @ np.append(z, 1.0)
            z = operator @ np.concatenate([z, v + nudge * (k == 0)])
            total += (r @ v**2 + z[:3] @ q @ z[:3]) / 2 - pulls[k + 1] @ z[:3] + weight / (z @ z + 1e-5)
        return total

    regressors = np.zeros((6, 6))
    regressors[0, :4] = start
    lqr.follow_policy(operator, gains, np.full(2, -np.inf), np.full(2, np.inf), regressors)
    slope = lqr.input_adjoint(operator, q, pulls, r, gains, regressors, weight)
    np.testing.assert_allclose(slope, approx_fprime(np.zeros(2), cost), rtol=1e-4)


def test_the_correction_seeks_information(puck, puck_task):
    """At rest on the reference the LQR does nothing, and the correction pushes toward a larger |z|."""
    x = np.array([0.5, -0.5, 0.0, 0.0])
    calm, curious = (make_baseline("ack", puck, **puck_task, information_weight=w).step(x, x).input for w in (0, 100))
    np.testing.assert_allclose(calm, 0, atol=1e-9)
    assert curious[0] > 1e-3 and curious[1] < -1e-3


@pytest.mark.parametrize("form", ["windowed", "cumulative"])
def test_it_learns_a_mild_shift_and_tracks(puck, puck_task, drive, circle, form):
    states, steps = drive(make_baseline("ack", puck, **puck_task, form=form), circle, 300)
    frozen = drive(sack.Controller(puck, **puck_task, preset="nk"), circle, 300)[1]
    assert np.mean([s.residual for s in steps[200:]]) < 0.05 * np.mean([s.residual for s in frozen[200:]])
    assert abs(states - circle(puck.dt * np.arange(301)))[200:, :2].max() < 0.02


def test_an_overflowing_model_is_a_counted_failure(puck, puck_task):
    ack = make_baseline(
        "ack",
        dataclasses.replace(puck, lifted=dataclasses.replace(puck.lifted, operator=1e80 * puck.operator)),
        **puck_task,
    )
    step = ack.step(np.ones(4), np.zeros(4))
    assert (step.status, ack.failures) == ("solver_failed", 1)
    assert (abs(step.input) <= 8).all()
