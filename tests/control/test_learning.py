"""The gradient law and the Kalman filter, against their textbook forms and against known systems."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_models import A, B, puck

import sack
from sack.control import Monitor
from sack.control.plus import kalman
from sack.control.plus.noise import SensorNoise


def test_the_law_recovers_a_known_linear_system_and_never_moves_away_from_it():
    rng, monitor = np.random.default_rng(0), Monitor(puck(), "sack", step_size=1.0, outlier_gate=False)
    a, b, offset = 0.5 * np.linalg.qr(rng.normal(size=(4, 4)))[0], rng.normal(size=(4, 2)), rng.normal(size=4)
    x, errors = np.zeros(4), []
    monitor.observe(x)
    for u in rng.normal(size=(3000, 2)):
        x = a @ x + b @ u + 0.1 * offset
        monitor.observe(x, u)
        errors.append(np.linalg.norm(monitor.learner.predictor.operator[:4] - np.column_stack([a, 0.1 * offset, b])))
    assert errors[-1] < 1e-4 * errors[0]
    assert np.diff(errors).max() < 1e-12


def test_nk_never_adapts():
    monitor, rng, inputs = Monitor(puck(), "nk"), np.random.default_rng(0), np.ones((5, 2))
    for _ in range(20):
        monitor.observe(0.01 * rng.normal(size=4), rng.normal(size=2))
    assert_allclose(monitor.forecaster()(np.ones(4), inputs), puck().predict(np.ones(4), inputs))


def test_the_kalman_steps_are_the_textbooks():
    rng, nx, n = np.random.default_rng(0), 3, 8
    root, jacobian, estimate = rng.normal(size=(n, n)), rng.normal(size=(nx, n)), rng.normal(size=n)
    process, noise, measured = rng.uniform(0.1, 1, nx), rng.uniform(0.1, 1, nx), rng.normal(size=nx)
    covariance, h = root @ root.T, np.eye(n)[:nx]

    f = np.vstack([jacobian, np.eye(n)[nx:]])
    p = f @ covariance @ f.T + h.T @ np.diag(process) @ h
    kalman.propagate(covariance, jacobian, process)
    assert_allclose(covariance, p, atol=1e-10)

    gain = p @ h.T @ np.linalg.inv(h @ p @ h.T + np.diag(noise))
    mean, keep = estimate + gain @ (measured - h @ estimate), np.eye(n) - gain @ h
    p = keep @ p @ keep.T + gain @ np.diag(noise) @ gain.T  # Joseph's form
    kalman.correct(estimate, covariance, measured, noise)
    assert_allclose(estimate, mean, atol=1e-10)
    assert_allclose(covariance, p, atol=1e-10)


@pytest.mark.parametrize(("delay", "noise"), [(0, 0.0), (2, 0.0), (0, 1e-3)])
def test_the_filter_recovers_a_gain_an_offset_and_a_delay(delay, noise):
    rng, monitor = np.random.default_rng(0), Monitor(puck())
    x, inputs, gain, push = np.zeros(4), [np.zeros(2)] * 3, np.array([[0.6, 0.1], [0.0, 0.7]]), np.array([0.2, -0.1])
    states = [x]
    for _ in range(310):
        inputs.append(rng.normal(size=2) - 0.3 * x[:2] - x[2:])
        x = A @ x + B @ (gain @ inputs[-1 - delay] + push)
        states.append(x)
    inputs = np.array(inputs[3:])
    monitor.observe(states[0])
    for x, u in zip(states[1:301], inputs, strict=False):
        monitor.observe(x + noise * rng.normal(size=4), u)
    adapted, frozen = (
        abs(f(states[300], inputs[300:]) - states[300:]).max() for f in (monitor.forecaster(), puck().predict)
    )
    assert adapted < 0.1 * frozen


def test_the_noise_estimate_ignores_slow_model_error_and_outliers():
    rng, deviations = np.random.default_rng(0), np.array([1e-3, 0.1])
    noise = deviations * rng.normal(size=(2001, 2))
    noise[::40] += 100
    estimate, found = SensorNoise(np.full(2, 1e-20), True), []
    for k, residual in enumerate(np.diff(noise, axis=0)):
        estimate.take_increment(residual + 0.05 * np.sin(k / 100), np.zeros(2), np.zeros(2, bool))
        found.append(np.sqrt(estimate.memory.variance))
    assert_allclose(np.mean(found[100:], axis=0), deviations, rtol=0.3)


def test_after_a_rest_a_changed_plant_is_learned_as_from_a_fresh_start():
    """At rest, gain and offset cannot be told apart. Whatever they drifted to must not outlive the change."""
    model = sack.KoopmanModel.from_linear([[0.9]], [[0.2]], 0.1)
    monitor, rng, x = Monitor(model), np.random.default_rng(0), np.array([2.0])
    monitor.observe(x)
    for _ in range(300):
        monitor.observe(x + 1e-4 * rng.normal(size=1), [1.0])
    monitor.learner.predictor.theta[[0, 2]] += (0.5, -0.5)  # More gain and less offset: the same effect at this input.
    gains = []
    for _ in range(3):
        x = 0.9 * x + 0.1 * 1.0
        monitor.observe(x + 1e-4 * rng.normal(size=1), [1.0])
        gains.append(monitor.learner.predictor.theta[0])
    assert gains[1] == pytest.approx(0.5, abs=0.05)  # One sample is rejected, and the next is taken as a jump.
    assert -0.6 < gains[2] < 0


@pytest.mark.parametrize("resolution", [0.2, 0.5, 1.0])
def test_a_coarse_sensor_does_not_reverse_a_gain(resolution):
    """A level that leaks, and whose reading ticks only every few steps."""
    controller = sack.Controller(sack.KoopmanModel.from_linear([[0.99]], [[0.1]], 1), 24, 4, 3, (-1, 1))
    x, errors, gains = np.zeros(1), [], []
    for k in range(900):
        goal = 2.1 if k % 300 < 150 else -1.2
        x = 0.99 * x + 0.1 * controller.step(resolution * np.round(x / resolution), [goal]).input
        errors += [abs(x[0] - goal)] if k % 150 > 80 else []
        forecast = controller.forecaster()
        gains.append((forecast(x, np.ones((5, 1))) - forecast(x, np.zeros((5, 1))))[-1, 0])
    assert min(gains[30:]) > 0  # Until its first tick, the sensor cannot be told from a dead actuator.
    assert max(errors) < resolution


def test_a_low_gain_is_planned_with_only_on_strong_or_lasting_evidence():
    def planned_gain(deviation, low_for):
        estimate, covariance = np.array([0.0, -2.0, 0.0, 0.5]), np.diag([1.0, deviation**2, 0.0, 1.0])
        covariance[1, 3] = covariance[3, 1] = 0.5 * deviation
        theta = kalman.credible(estimate, covariance, np.array([low_for]), 1)
        return 1 + theta[0] + theta[1], theta[2]

    assert_allclose(planned_gain(1.0, 0.0), (0.2, 0.5 + 0.5 * 1.2))  # The mean of the rest, given that gain.
    assert_allclose(planned_gain(0.1, 0.0), (-1, 0.5))
    assert_allclose(planned_gain(1.0, 15.0), (-1, 0.5))
