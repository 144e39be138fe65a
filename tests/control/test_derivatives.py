"""Every gradient and Jacobian against central differences."""

import casadi
import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_models import differences, network, tangle

import sack
from sack.control import Monitor
from sack.control.memory import restore, snapshot
from sack.control.mpc.barriers.barrier_set import BarrierSet
from sack.control.mpc.solver.condensed import toeplitz_gram
from sack.control.paper.information import input_gradient, log_det
from sack.model.bilinear.model import advance
from sack.model.encoder import encode, pull_back

HORIZON = 6
frames = pytest.mark.parametrize("frame", [False, True])


def moved_on(frame, preset):
    """A model that has adapted for some steps, so that its correction and input history are not zero."""
    rng, monitor = np.random.default_rng(2), Monitor(tangle(frame), preset, horizon=HORIZON, outlier_gate=False)
    x = rng.normal(size=5)
    monitor.observe(x)
    for _ in range(5):
        u = rng.normal(size=2)
        x = monitor.forecaster()(x, [1.2 * u])[1]
        monitor.observe(x, u)
    return monitor.learner.predictor, rng.normal(size=(HORIZON, 2))


@pytest.mark.parametrize("shape", [(4, 9), (9, 4), (5, 5)])
def test_log_det_and_its_gradient(shape):
    regressors = np.random.default_rng(0).normal(size=shape)

    def plain(v):
        return np.linalg.slogdet(v.T @ v + 0.3 * np.eye(shape[1]))[1]

    value, gradient = log_det(regressors, 0.3)
    assert value == pytest.approx(plain(regressors))
    assert_allclose(gradient.ravel(), differences(plain, regressors), atol=1e-7)


@frames
def test_information_gradient_through_the_adjoint(frame):
    (predictor, inputs), model = moved_on(frame, "sack"), tangle(frame)

    def information(plan):
        z, rows = model.lift(predictor.state), []
        for v in (plan - model.input_mean) / model.input_scale:
            rows.append(np.concatenate([z, v]))
            z = predictor.operator @ rows[-1]
        return np.linalg.slogdet(np.array(rows).T @ rows + 0.5 * np.eye(len(rows[0])))[1]

    gradient = input_gradient(*predictor.linearise(inputs, None).lifted[:2], 0.5, model.input_scale)
    assert_allclose(gradient.ravel(), differences(information, inputs), atol=1e-6)


def test_encoder_jacobian():
    encoder, signal = network(np.random.default_rng(0), 4, 7, 5, 3), np.array([0.3, -1.0, 0.5, 2.0])
    slope = pull_back(*encoder, encode(*encoder, signal)[1], np.eye(3))
    assert_allclose(slope, differences(lambda s: encoder(s[None])[0], signal), atol=1e-8)


@frames
@pytest.mark.parametrize("seed", range(3))
def test_bilinear_jacobians(frame, seed):
    model, point = tangle(frame).bilinear, np.random.default_rng(seed).normal(size=12)

    def following(p, jacobian=None, gain=None):
        outputs = (np.empty((5, 0)), np.empty((5, 7))) if gain is None else (jacobian, gain)
        weights = model.weights.copy()
        weights[0, :, 0] += p[7:] - point[7:]
        return advance(model.features, weights, tangle(frame).coordinates.frame, p[:5].copy(), p[5:7].copy(), *outputs)

    jacobian, gain = np.empty((5, 5)), np.empty((5, 7))
    following(point, jacobian, gain)
    assert_allclose(np.hstack([jacobian, gain]), differences(following, point), atol=1e-7)


@frames
def test_the_filters_jacobian_in_state_and_correction(frame):
    predictor, inputs = moved_on(frame, "sack_plus")
    before = snapshot(predictor.memory)

    def expected(estimate):
        restore(predictor.memory, before | {"estimate": estimate})
        return predictor.expect(inputs[0])

    estimate = before["estimate"] + 0.05 * np.random.default_rng(3).normal(size=len(before["estimate"]))
    numerical = differences(expected, estimate)
    expected(estimate)
    assert_allclose(predictor._jacobian, numerical, atol=1e-7)


@frames
def test_the_lifted_models_sensitivities_and_hessian(frame):
    predictor, inputs = moved_on(frame, "sack")
    forecast, state = predictor.forecaster(), predictor.state.copy()
    numerical = differences(lambda plan: forecast(state, plan)[1:], inputs)
    prediction = predictor.linearise(inputs, None)
    assert_allclose(prediction.states, forecast(state, inputs), atol=1e-12)
    assert_allclose(prediction.response, numerical, atol=1e-7)

    weights, hessian = np.array([1.0, 0.0, 3.0, 0.5, 2.0]), np.zeros((inputs.size, inputs.size))
    toeplitz_gram(prediction.response, weights, np.empty(5), hessian)
    assert_allclose(np.tril(hessian), np.tril(np.einsum("kia,i,kib->ab", numerical, weights, numerical)), atol=1e-7)


@frames
def test_the_bilinear_models_stages(frame):
    predictor, inputs = moved_on(frame, "sack_plus")
    forecast, state = predictor.forecaster(), predictor.state.copy()
    transitions, gains, lag_shares, gaps, _ = predictor.linearise(inputs, forecast(state, inputs)).response
    assert_allclose(gaps, 0, atol=1e-12)

    def follow(change):
        states, padded = [np.zeros(5)], np.vstack([np.zeros((3, 2)), change])
        for k in range(HORIZON):
            states.append(transitions[k] @ states[-1] + gains[k] @ (lag_shares * padded[k : k + 4][::-1]).sum(axis=0))
        return np.array(states)

    assert_allclose(differences(follow, 0 * inputs), differences(lambda plan: forecast(state, plan), inputs), atol=1e-7)


def elbow_and_tip(x):
    elbow = casadi.vertcat(casadi.cos(x[0]), casadi.sin(x[0]))
    return casadi.horzcat(elbow, elbow + casadi.vertcat(casadi.cos(x[0] + x[2]), casadi.sin(x[0] + x[2])))


BEND = [[-2, -1], [0, 0.3], [1, 0.2], [2, 2]]
BARRIERS = {
    "obstacle": lambda: sack.Obstacle((0.3, -0.2), 0.4, states=(3, 1)),
    "obstacle by kinematics": lambda: sack.Obstacle((0.3, -0.2), 0.4, position=elbow_and_tip),
    "corridor": lambda: sack.Corridor(BEND, 0.5),
    "corridor by kinematics": lambda: sack.Corridor(BEND, 0.5, position=elbow_and_tip),
    "own": lambda: sack.Barrier(lambda x: [1 - x[1] ** 2 * x[2], casadi.sin(x[3])]),
}


@pytest.mark.parametrize("name", BARRIERS)
def test_barrier_values_and_gradients(name):
    barrier, states = BARRIERS[name](), np.random.default_rng(0).normal(size=(7, 4))
    barriers = BarrierSet([barrier], np.ones(4), len(states))
    found = barriers.evaluate(states)

    def h(state):
        x = casadi.SX.sym("x", 4)
        expression = barrier.expression(x, casadi.DM(barrier.parameters(state[None])[0]))
        return casadi.Function("h", [x], [expression])(state).full().ravel()

    for k in (0, 3, 6):
        gradient = np.zeros((found.values.shape[1], 4))
        gradient[:, barriers.involved] = found.gradients[k]
        assert_allclose(found.values[k], h(states[k]), atol=1e-12)
        assert_allclose(gradient, differences(h, states[k]), atol=1e-6)
    if name != "own":
        assert ((barrier.clearance(states) >= 0) == (found.values.min(axis=1) >= 0)).all()


def test_a_corridors_clearance_against_a_dense_sampling_of_its_path():
    rng = np.random.default_rng(0)
    path, points = np.cumsum(rng.normal(size=(200, 3)), axis=0), 5 * rng.normal(size=(30, 3))
    dense = np.linspace(path[:-1], path[1:], 200).reshape(-1, 3)
    distances = np.linalg.norm(points[:, None] - dense, axis=2).min(axis=1)
    assert_allclose(sack.Corridor(path, 1.0).clearance(points), 1.0 - distances, atol=1e-4)
