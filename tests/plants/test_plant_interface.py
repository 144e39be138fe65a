"""What every built-in plant promises."""

import subprocess
import sys

import numpy as np
import pytest

from sack import SackError
from sack.plants import PLANT_NAMES, make_plant

SHIFTS = {
    "arm": {"mass_shift": -0.6},
    "quadrotor": {"mass_shift": 0.3, "wind_speed": 5},
    "fr3": {"resistive_torque": 0.4},
    "fr3_compensated": {"resistive_torque": 0.4},
    "turtlebot": {"wheel": "ring"},
}


@pytest.fixture(params=PLANT_NAMES)
def name(request):
    return request.param


@pytest.fixture
def plant(name):
    return make_plant(name, **SHIFTS[name])


def sample(plant):
    run = plant.training_data(0, 1, 60 * plant.dt)[0]
    return run.states[50], run.inputs[50]


def test_jacobians_match_finite_differences(name, plant):
    x, u = sample(plant)
    _, a, b = plant.linearise(x, u, 7)
    point = np.concatenate([x, u])
    columns = [
        plant.linearise(*np.split(point + h, [plant.nx]), 7)[0]
        - plant.linearise(*np.split(point - h, [plant.nx]), 7)[0]
        for h in 1e-5 * np.eye(len(point))
    ]
    expected = np.array(columns).T / 2e-5
    tolerance = 2e-3 if name.startswith("fr3") else 1e-7  # the FR3's are taken at mid-step
    for got, want in ((a - np.eye(plant.nx), expected[:, : plant.nx] - np.eye(plant.nx)), (b, expected[:, plant.nx :])):
        np.testing.assert_allclose(got, want, atol=tolerance * np.abs(want).max())


@pytest.mark.parametrize("name", ["arm", "quadrotor", "fr3"])
def test_linearise_predicts_the_true_step_and_nominal_dynamics_the_unshifted_one(name, plant):
    x, u = sample(plant)
    plant.reset(x, 4)
    for k in range(10):
        predicted = plant.linearise(plant.state, u, k)[0]
        np.testing.assert_allclose(plant.step(u), predicted, atol=1e-12)
    nominal = make_plant(name)
    nominal.reset(x)
    np.testing.assert_allclose(plant.nominal_dynamics()(x, u).full().ravel(), nominal.step(u), atol=1e-6)


def test_a_seed_repeats_a_run_and_inputs_saturate(plant):
    runs = []
    for scale in (1, 50):
        plant.reset(plant.home, np.random.default_rng(1))
        runs.append([plant.step(scale * plant.input_bounds[1]) for _ in range(10)])
    np.testing.assert_array_equal(*runs)


@pytest.mark.parametrize("name", ["arm", "quadrotor", "fr3"])
def test_shift_equals_construction(name, plant):
    x, u = sample(plant)
    shifted = make_plant(name)
    shifted.linearise(x, u)
    for each in (plant, shifted):
        each.reset(x)
    shifted.shift(**SHIFTS[name])
    np.testing.assert_array_equal(shifted.step(u), plant.step(u))
    np.testing.assert_array_equal(shifted.linearise(x, u)[2], plant.linearise(x, u)[2])


def test_training_data_is_nominal_seeded_and_exciting(name, plant):
    data = plant.training_data(3, 6, 300 * plant.dt)
    assert plant.k == 0
    np.testing.assert_array_equal(data[0].states, make_plant(name).training_data(3, 1, 300 * plant.dt)[0].states)
    assert not np.allclose(data[0].states, plant.training_data(4, 1, 300 * plant.dt)[0].states)
    states, inputs = np.vstack([run.states[:-1] for run in data]), np.vstack([run.inputs for run in data])
    assert states.shape == (1800, plant.nx)
    assert ((inputs >= plant.input_bounds[0]) & (inputs <= plant.input_bounds[1])).all()
    if plant.state_bounds is not None:
        assert ((states > plant.state_bounds[0]) & (states < plant.state_bounds[1])).all()
    regressors = np.column_stack([states, np.ones(len(states))])
    unexplained = inputs - regressors @ np.linalg.lstsq(regressors, inputs)[0]
    assert (unexplained.std(axis=0) > 0.1 * inputs.std(axis=0)).all()


def test_reference_states_lie_on_the_path(plant):
    path = plant.positions(plant.training_data(0, 1, 100 * plant.dt)[0].states)
    np.testing.assert_allclose(plant.positions(plant.reference_states(path)), path, atol=1e-9)
    np.testing.assert_allclose(plant.reference_states(plant.positions([plant.home]))[0], plant.home, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("rover", {}, "unknown plant 'rover': use arm"),
        ("arm", {"wind_speed": 3}, "no keyword 'wind_speed': it takes dt, mass_shift"),
        ("arm", {"mass_shift": -1}, "above -1"),
        ("arm", {"mass_shift": "heavy"}, "mass_shift must be"),
        ("arm", {"dt": 0}, "dt must be positive"),
        ("quadrotor", {"wind_speed": float("nan")}, "NaN"),
        ("quadrotor", {"wind_speed": -1}, "negative"),
        ("fr3", {"resistive_torque": 40}, "fraction"),
        ("turtlebot", {"wheel": "square"}, "nominal, ring, eccentric"),
        ("turtlebot", {"gap": "no"}, "true or false"),
    ],
)
def test_bad_keywords_are_named(name, keywords, message):
    with pytest.raises(SackError, match=message):
        make_plant(name, **keywords)


def test_bad_calls_are_refused_and_change_nothing():
    arm = make_plant("arm")
    for u in ([1, 2], [0, np.nan, 0], 1.0, "abc"):
        with pytest.raises(SackError, match="3 finite numbers"):
            arm.step(u)
    for keywords in ({"mass_shift": -2}, {"dt": 0.02}):
        with pytest.raises(SackError):
            arm.shift(**keywords)
    assert (arm.k, arm.mass_shift, arm.dt) == (0, 0, 0.01)


def test_the_arm_loads_no_mujoco():
    code = "import sys, sack.plants; sack.plants.make_plant('arm'); sys.exit('mujoco' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
