"""The model with history in a controller: its tangents against central differences, and its closed loops."""

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from small_models import A, B, differences, tangle_with_history

import sack
from sack.control import Monitor
from sack.control.plus.history.equations import look_back

frames = pytest.mark.parametrize("frame", [False, True])
NOISE = 1e-3


def moved_on(taker, observe):
    """Some steps on a plant that is stronger than the model, so that the correction and the past are not zero."""
    rng = np.random.default_rng(2)
    x, u = 0.3 * rng.normal(size=5), None
    for _ in range(16):
        observe(x, u)
        u = rng.normal(size=2)
        last, x = x, taker.forecaster()(x, [1.2 * u])[1]
    return last, x, u


@frames
def test_the_slopes_in_the_correction(frame):
    monitor = Monitor(tangle_with_history(frame), outlier_gate=False)
    moved_on(monitor, monitor.observe)
    predictor = monitor.learner.predictor
    past, theta = predictor.memory.past, predictor.memory.filters.theta
    assert theta.all()

    def errors(theta, slopes=False):
        return look_back(predictor._offline, theta, past.state, past.inputs, past.steps, 6, slopes)

    assert_allclose(errors(theta, True)[1], -differences(lambda theta: errors(theta)[0], theta), atol=1e-6)


@pytest.mark.filterwarnings("ignore:a horizon")
@frames
def test_the_plan_is_the_one_that_a_general_optimiser_finds_on_the_forecasts(frame):
    """This tries the tangents, the shifting of the past in the Riccati pass, and the rows that bind, all at once."""
    model, horizon = tangle_with_history(frame), 8
    settings = {"sqp_iterations": 200, "tail": 0, "outlier_gate": False}
    controller = sack.Controller(model, horizon, 10.0, 2.0, (-0.5, 0.5), **settings)
    _, x, u = moved_on(controller, lambda x, u: controller.step(x, x, u))
    goal = x + 0.3
    controller.step(x, goal, u)
    forecast, x = controller.forecaster(), controller.plan[0]

    def cost(flat):
        inputs = flat.reshape(horizon, 2)
        return 10 * np.sum((forecast(x, inputs)[1:] - goal) ** 2) + 2 * np.sum(np.diff([u, *inputs], axis=0) ** 2)

    best = scipy.optimize.minimize(cost, np.zeros(2 * horizon), bounds=[(-0.5, 0.5)] * 2 * horizon, tol=1e-13)
    assert (abs(best.x) == 0.5).any()
    assert_allclose(controller.planned_inputs.ravel(), best.x, atol=2e-3)
    assert_allclose(controller.plan, forecast(x, controller.planned_inputs), atol=1e-6)


def fit_positions(noise, delay=0, history=7):
    rng, logs = np.random.default_rng(0), []
    for _ in range(10):
        states, inputs = [rng.uniform(-1, 1, 4)], rng.uniform(-3, 3, (100 + delay, 2))
        for u in inputs[:100]:
            states.append(A @ states[-1] + B @ u)
        logs.append((np.array(states)[:, :2] + noise * rng.normal(size=(101, 2)), inputs[delay:]))
    return sack.fit(logs, 0.1, families="bilinear", epochs=1, history=history)


@pytest.fixture(scope="module")
def model():
    return fit_positions(NOISE)


def build(model, **keywords):
    return sack.Controller(model, 15, 10.0, 0.1, (-3, 3), [sack.Barrier(lambda x: 1.0 - x[0])], **keywords)


def press_on_the_wall(controller, strength=0.6, reads=lambda y, k: y, noise=NOISE, delay=0, x=(0, 0, 0, 0), steps=150):
    rng, states, statuses, queue = np.random.default_rng(1), [np.array(x, float)], [], [np.zeros(2)] * delay
    for k in range(steps):
        step = controller.step(reads(states[-1][:2] + noise * rng.normal(size=2), k), [2.0, 0.5])
        queue.append(step.input)
        states.append(A @ states[-1] + B @ (strength * queue.pop(0)))
        statuses.append(step.status)
    return np.array(states), set(statuses)


@pytest.mark.parametrize(
    "conditions",
    [
        {"strength": 0.5},
        {"strength": 2.0},
        {"strength": 1.0, "x": (0, 0, 1, -1)},
        {"noise": 5 * NOISE},
        {"reads": lambda y, k: None if k % 3 else y},
        {"reads": lambda y, k: np.ma.array(y, mask=[k % 3 > 0, k % 2 > 0])},
        {"reads": lambda y, k: y + 3.0 * (k % 40 == 39)},
    ],
    ids=["heavier", "lighter", "moving start", "noisier", "slow sensor", "two slow sensors", "outliers"],
)
def test_a_puck_whose_speed_is_not_measured_stops_at_a_wall(model, conditions):
    states, statuses = press_on_the_wall(build(model), **conditions)
    assert states[:, 0].max() < 1.0
    assert_allclose(states[-20:, :2].mean(axis=0), [1.0, 0.5], atol=0.06)
    assert statuses <= {"ok", "relaxed", "outlier"}


def test_it_does_so_under_a_dead_time_too():
    model = fit_positions(NOISE, delay=7, history=3)
    assert model.history and model.dead_time == (7, 7)
    states, _ = press_on_the_wall(build(model), strength=0.8, delay=7)
    assert states[:, 0].max() < 1.0
    assert_allclose(states[-20:, :2].mean(axis=0), [1.0, 0.5], atol=0.1)


def test_a_reversed_motor_is_learned(model):
    states, statuses = press_on_the_wall(sack.Controller(model, 15, 10.0, 0.1, (-3, 3)), strength=-1.0, steps=300)
    assert_allclose(states[-1, :2], [2.0, 0.5], atol=0.02)
    assert "unreliable" in statuses


def test_adapting_mends_a_changed_gain_and_spoils_no_good_model(model):
    def error(strength, adapt):
        rng, monitor, states = np.random.default_rng(4), Monitor(model, adapt=adapt), [np.zeros(4)]
        for u in (inputs := np.diff(rng.uniform(-2, 2, (401, 2)), axis=0)):
            states.append(A @ states[-1] + B @ (strength * u))
        readings, errors = np.array(states)[:, :2] + NOISE * rng.normal(size=(401, 2)), []
        for k in range(390):
            monitor.observe(readings[k], inputs[k - 1] if k else None)
            errors.append(monitor.forecaster()(readings[k], inputs[k : k + 10])[-1] - readings[k + 10])
        return np.sqrt(np.mean(np.square(errors[100:])))

    assert error(1.0, True) < 1.1 * error(1.0, False)
    assert error(1.3, True) < 0.25 * error(1.3, False)


def test_a_saved_state_and_a_saved_model_carry_on_identically(model, tmp_path):
    model.save(tmp_path / "model.npz")
    first, second = build(model), build(sack.load_model(tmp_path / "model.npz"))
    x = press_on_the_wall(first, reads=lambda y, k: None if k % 4 else y)[0][-1, :2]
    first.save_state(tmp_path / "state.npz")
    second.load_state(tmp_path / "state.npz")
    for reading in (None, x, x + 0.001, x):
        np.testing.assert_equal(*(tuple(each.step(reading, [0, 0])) for each in (first, second)))
    first.reset()
    assert_allclose(press_on_the_wall(first)[0], press_on_the_wall(build(model))[0], atol=1e-12)


@pytest.mark.parametrize("size", [1e3, 1e30, 1e300])
def test_a_sensor_that_goes_wild_is_flagged_and_survived(model, size):
    controller, rng = build(model), np.random.default_rng(0)
    press_on_the_wall(controller)
    steps = [controller.step(size * rng.normal(size=2), [0, 0]) for _ in range(30)]
    assert all(abs(step.input).max() <= 3 and step.status not in ("ok", "relaxed") for step in steps)
    assert_allclose(press_on_the_wall(controller)[0][-1, 1], 0.5, atol=0.1)


def test_the_papers_preset_says_what_its_model_leaves_out():
    with pytest.warns(sack.SackWarning, match="leaves out the history and the dead time"):
        sack.Controller(tangle_with_history(False), 5, preset="sack")
