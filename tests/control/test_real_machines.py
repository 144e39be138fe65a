"""Dead time, measured disturbances and quaternions, from the logs to the closed loop."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import sack
from sack.control import Monitor


def run(plant, x, inputs):
    states = [np.array(x, dtype=float)]
    for u in inputs:
        states.append(plant(states[-1], u))
    return np.array(states)


def fit(logs, **keywords):
    return sack.fit(logs, 0.1, **{"families": "bilinear", "epochs": 1} | keywords)


def cart(x, u):
    yaw = x[2] + 0.05 * u[1]
    return x + 0.1 * np.array([u[0] * np.cos(yaw), u[0] * np.sin(yaw), u[1]])


@pytest.mark.parametrize("delays", [(30, 30), (12, 0)])
def test_each_inputs_dead_time_is_found_and_planned_for(delays):
    def acting(sent):
        return np.column_stack([np.r_[np.zeros(delay), sent[:, j]][: len(sent)] for j, delay in enumerate(delays)])

    rng = np.random.default_rng(0)
    sent = [rng.uniform(-1, 1, (50, 2)).repeat(3, axis=0) for _ in range(8)]
    model = fit([(run(cart, rng.normal(size=3), acting(u)), u) for u in sent], frame=(0, 1, 2))
    assert (model.history, model.dead_time) == (0, delays)
    controller = sack.Controller(model, 45, [10, 10, 1], 1.0, (-1, 1), [sack.Barrier(lambda x: 2.0 - x[0])])
    states, commands = [np.zeros(3)], []
    for _ in range(200):
        commands.append(controller.step(states[-1], [3, 0, 0]).input)
        states.append(cart(states[-1], 0.8 * acting(np.array(commands))[-1]))
    assert 1.9 < states[-1][0] <= np.max(states, axis=0)[0] <= 2.0


def house(temperature, u):
    """Its inputs are the weather, and then the heater."""
    return temperature + 0.02 * (u[0] - temperature) + 0.5 * u[1]


@pytest.fixture(scope="module", params=[0, 3], ids=["whole state", "with history"])
def heated(request):
    inputs = np.random.default_rng(0).uniform([-20, 0], [15, 1], (100, 2)).repeat(5, axis=0)
    logs = [(run(house, [20], inputs), pd.DataFrame(inputs, columns=["weather", "heater"]))]
    return fit(logs, disturbances=["weather"], history=request.param, families=("lifted", "bilinear"))


def test_a_forecast_makes_the_heater_start_early(heated):
    assert (heated.nu, heated.input_names, heated.disturbances) == (1, ("heater",), (0,))
    weather, coldest = np.where(abs(np.arange(130) - 60) < 6, -20.0, 10.0), {}
    for rows in (1, 30):
        controller, states = sack.Controller(heated, 30, 4, 0.1, (0, 1)), [np.array([20.0])]
        for k in range(100):
            step = controller.step(states[-1], [20], disturbance=weather[k : k + rows])
            states.append(house(states[-1], [weather[k], *step.input]))
        coldest[rows] = np.min(states)
    assert coldest[30] > coldest[1] + 0.8


def test_a_monitor_and_its_forecaster_take_the_inputs_as_they_were_logged(heated):
    inputs, monitor = np.array([[5.0, 0.2], [-10.0, 1.0], [0.0, 0.5]]).repeat(4, axis=0), Monitor(heated)
    states = run(house, [18], inputs)
    for k in range(7):
        monitor.observe(states[k], inputs[k - 1] if k else None)
    assert_allclose(monitor.forecaster()(states[6], inputs[6:]), states[6:], atol=0.01)
    assert_allclose(monitor.forecaster()(states[6], inputs[6:8, 1:]), states[6:9], atol=0.01)  # The weather is held.


def test_a_disturbance_is_needed_checked_and_saved(heated, tmp_path):
    first, second = (sack.Controller(heated, 10) for _ in range(2))
    for given, cause in ((None, "needs the disturbance"), (np.zeros(3), "has shape"), (np.nan, "NaN")):
        with pytest.raises(sack.SackError, match=cause):
            first.step([20], [20], disturbance=given)
    first.step([20], [20], disturbance=-5.0)
    first.save_state(tmp_path / "state.npz")
    second.load_state(tmp_path / "state.npz")
    np.testing.assert_equal(*(tuple(each.step([19.9], [20], disturbance=3.0)) for each in (first, second)))
    with pytest.raises(sack.SackError, match="the model has none"):
        sack.Controller(sack.KoopmanModel.from_linear([[1]], [[1]], 1)).step([0], [0], disturbance=1.0)
    with pytest.warns(sack.SackWarning, match="disturbances"), pytest.raises(sack.SackError, match="only the model"):
        sack.Controller(heated, preset="sack").step([20], [20], disturbance=1.0)


def turned(q, rate):
    return (Rotation.from_quat(q, scalar_first=True) * Rotation.from_rotvec(0.1 * np.array(rate))).as_quat(
        scalar_first=True
    )


def test_the_sign_of_a_quaternion_changes_nothing():
    rng, logs = np.random.default_rng(0), []
    for start in rng.normal(size=(25, 4)):
        rates = rng.uniform(-1, 1, (40, 3))
        logs.append((run(turned, start / np.linalg.norm(start), rates) * rng.choice([-1, 1], (41, 1)), rates))
    model = fit(logs, quaternion=(0, 1, 2, 3))
    assert model.report["warnings"] == []
    start, goal = Rotation.from_rotvec([[0.5, 0, 0], [0, 1.0, 0]]).as_quat(scalar_first=True)

    def path(signs):
        controller, states = sack.Controller(model, 10, 100, 0.1, (-1, 1)), [start]
        for seen, wanted in signs:
            states.append(turned(states[-1], controller.step(seen * states[-1], wanted * goal).input))
        assert_allclose(controller.forecaster()(-states[-1], np.zeros((2, 3)))[-1], -states[-1], atol=0.01)
        return np.array(states)

    plain = path(np.ones((40, 2)))
    assert_allclose(plain[-1], goal, atol=1e-3)
    assert_allclose(path([(1, -1), *rng.choice([-1, 1], (39, 2))]), plain, atol=1e-9)
