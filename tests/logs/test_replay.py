"""Replay, against systems whose errors are known in closed form."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from sack import SackError, Trajectory
from sack.experiments.studies.replay import replay, unicycle
from sack.model.koopman import KoopmanModel

MODEL = KoopmanModel.from_linear([[0.9]], [[0.1]], 0.1)


def run(gain=0.1, steps=400, noise=0.0, inputs=None):
    rng = np.random.default_rng(0)
    inputs = rng.normal(size=(steps, 1)) if inputs is None else inputs
    states = np.zeros((len(inputs) + 1, 1))
    for k, u in enumerate(inputs):
        states[k + 1] = 0.9 * states[k] + gain * u + noise * rng.normal()
    return Trajectory(0.1 * np.arange(len(states)), states, inputs)


def test_the_unicycle_agrees_with_an_integrator():
    inputs = np.array([[0.2, 0.0], [0.1, 2.5], [-0.2, -1.0]])
    poses = unicycle(np.array([1.0, 2.0, 3.0]), inputs, 0.5)
    for start, end, (v, w) in zip(poses, poses[1:], inputs, strict=False):
        path = solve_ivp(lambda _, x, v=v, w=w: [v * np.cos(x[2]), v * np.sin(x[2]), w], (0, 0.5), start, rtol=1e-10)
        np.testing.assert_allclose(end, path.y[:, -1], atol=1e-6)


def test_a_frozen_models_error_is_the_geometric_sum_of_its_bias():
    result = replay(MODEL, [run(gain=0.12, inputs=np.ones((100, 1)))], "nk")
    np.testing.assert_allclose(result.rmse[:, 0], 0.2 * (1 - 0.9 ** np.arange(1, 11)))
    assert (result.windows, result.row()["look_ahead"], result.row()["diverged"]) == (91, 1.0, False)


@pytest.mark.parametrize("controller", ["sack", "nak", "ack", "sack_plus"])
def test_each_law_beats_the_frozen_model_after_a_change_of_gain(controller):
    log = [run(gain=0.15)]
    assert replay(MODEL, log, controller).rmse[-1, 0] < 0.7 * replay(MODEL, log, "nk").rmse[-1, 0]


def test_no_prediction_sees_the_states_that_it_is_judged_on():
    log = [run(gain=0.15, steps=10)]
    np.testing.assert_allclose(replay(MODEL, log, "sack").rmse, replay(MODEL, log, "nk").rmse)


def test_no_prediction_spans_two_stretches():
    result = replay(MODEL, [run(steps=30), run(steps=5), run(steps=20)], "sack")
    assert result.windows == 21 + 11 and result.rmse.max() < 1e-9


def test_coverage_is_judged_by_the_margin_set_beforehand():
    # In warm-up the margin is the largest of the last 40 errors, which an independent one exceeds once in 41.
    noisy = replay(MODEL, [run(steps=3000, noise=0.01)], "nk", look_ahead=0.1, options={"warm_up": 10**6})
    assert noisy.coverage == pytest.approx(40 / 41, abs=0.006)
    growing = run(gain=0.11, inputs=np.linspace(1, 2, 200)[:, None])  # each error is the largest so far
    assert replay(MODEL, [growing], "nk", options={"warm_up": 10**6}).coverage == 0


def test_a_model_that_blows_up_is_reported_as_diverged():
    row = replay(KoopmanModel.from_linear([[1e30]], [[0.1]], 0.1), [run(steps=30)], "nk").row()
    assert row["diverged"] and row["scaled_error"] == np.inf


@pytest.mark.parametrize(
    ("log", "controller", "cause"),
    [
        (run(steps=5), "nk", "as long as the look-ahead"),
        (run(), "gmpc", "the choices are"),
        (run(), "unicycle", "needs the states"),
        (run()._replace(time=np.arange(401.0)), "nk", "not sampled at the model's dt"),
        (run()._replace(states=np.zeros((401, 2))), "nk", "states has shape"),
    ],
)
def test_refusals(log, controller, cause):
    with pytest.raises(SackError, match=cause):
        replay(MODEL, [log], controller)
