"""Coverage of the margins, and what they do to a run."""

import math

import numpy as np
import pytest
from small_models import A, B, lifted_puck, puck

import sack
from sack.control import Monitor
from sack.control.paper.conformal import ConformalMargin


def coverage(margin, errors):
    held, sizes = [], []
    for error in errors:
        held.append(np.linalg.norm(error) <= margin.value)
        sizes.append(margin.value)
        margin.update(sack.PredictionError.of(error))
    return np.mean(held), np.array(sizes)


@pytest.mark.parametrize(("window", "risk"), [(40, 0.025), (30, 0.2), (99, 0.1)])
def test_the_conformal_quantile_has_exactly_its_nominal_coverage_on_exchangeable_scores(window, risk):
    errors = np.random.default_rng(0).standard_t(3, size=(20_000, 2))
    margin = ConformalMargin(np.arange(2), 1, errors[-window:], window, risk, 0.2, warm_up=10**9)
    nominal = math.ceil((window + 1) * (1 - risk)) / (window + 1)
    assert nominal >= 1 - risk
    assert coverage(margin, errors)[0] == pytest.approx(nominal, abs=0.005)


def test_the_predictive_margin_is_the_papers_formula_and_covers_biased_errors():
    errors = 1.0 + 0.1 * np.random.default_rng(0).normal(size=(4000, 2))
    held, sizes = coverage(ConformalMargin(np.arange(2), 1, errors, 40, 0.1, 0.2, warm_up=40), errors)
    average, scores = np.zeros(2), []
    for error in errors[:-1]:
        scores.append(np.linalg.norm(error - average))
        average = 0.2 * average + 0.8 * error
    assert sizes[-1] == pytest.approx(sorted(scores[-40:])[36] + np.linalg.norm(average))
    assert held >= 0.9


STEPS = np.arange(5000)
SCALES = {
    "regimes": 10.0 ** (STEPS // 250 % 3),
    "growing": 1.003**STEPS,
    "sawtooth": 1.05 ** (STEPS % 100),
    "bursts": np.where(STEPS % 200 < 10, 30.0, 1.0),
}


@pytest.mark.parametrize("name", SCALES)
def test_the_adaptive_margin_keeps_its_long_run_coverage_without_exchangeability(name):
    errors = 1e-3 * SCALES[name][:, None] * np.random.default_rng(0).standard_t(4, size=(len(STEPS), 4))
    monitor = Monitor(puck(), "sack_plus")
    held, sizes = coverage(monitor.learner.margin, errors)
    assert held >= 1 - monitor.options.risk - 0.005
    assert np.median(sizes / np.linalg.norm(errors, axis=1)) < 15  # It does not cover by being huge.


@pytest.mark.parametrize("preset", ["sack", "sack_plus"])
def test_a_robot_inside_the_margin_backs_out_calmly(preset):
    """Position has relative degree 2, so the first rows cannot be held. They must not ask for wild inputs."""
    rng, obstacle = np.random.default_rng(0), sack.Obstacle((1.0, 0.0), 0.3)
    model = puck()
    model.residuals[:] = lifted_puck().residuals[0]
    controller = sack.Controller(model, 15, [10, 10, 1, 1], [0.1, 0.1], (-50, 50), [obstacle], preset)
    states, steps = [np.array([0.699, 0, 0, 0])], []
    for _ in range(80):
        steps.append(controller.step(states[-1], [0.699, 0, 0, 0]))
        states.append(A @ states[-1] + B @ steps[-1].input + 2e-4 * rng.normal(size=4))
    clearance = obstacle.clearance(states)
    assert clearance.min() > 0
    assert clearance[-20:].mean() > np.mean([step.margin for step in steps[-20:]])
    assert clearance.max() < 0.1
    assert max(abs(step.input).max() for step in steps) < 2
