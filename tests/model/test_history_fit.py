"""What `fit` decides of history and dead time, and what it warns of."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sack
from sack.core.arrays import indices
from sack.model.coordinates import Coordinates
from sack.model.dataset import Samples
from sack.model.history.model import Weights
from sack.model.history.rollout import influences, roll_out
from sack.model.history.windows import Series


def spring(hardening=0.0, noise=0.0, steps=1200):
    """Its place and its speed, under a force that is held for a few steps at a time."""
    rng = np.random.default_rng(0)
    forces, states = rng.uniform(-1, 1, (steps // 3, 1)).repeat(3, axis=0), [np.zeros(2)]
    for (force,) in forces:
        place, speed = states[-1]
        speed += 0.3 * (force - place - hardening * place**3 - 0.3 * speed)
        states.append(np.array([place + 0.3 * speed, speed]))
    return np.array(states) + noise * rng.normal(size=(len(states), 2)), forces


def fit(states, inputs, **keywords):
    return sack.fit([(states, inputs)], 0.1, **{"families": "bilinear", "epochs": 1} | keywords)


@pytest.mark.parametrize("noise", [0.0, 0.003, 0.05])
def test_a_whole_state_gets_no_history_however_noisy(noise):
    model = fit(*spring(noise=noise))
    assert (model.history, model.dead_time, model.report["warnings"]) == (0, (0,), [])


def test_a_curve_that_noise_hides_in_one_step_is_learned_and_not_taken_for_a_hidden_state():
    rng, states = np.random.default_rng(0), [np.zeros(1)]
    inputs = rng.uniform(-1, 1, (150, 1)).repeat(20, axis=0)
    for u in inputs:
        states.append(states[-1] + 0.1 * (u - 0.3 * states[-1] - 0.5 * states[-1] ** 3))
    model = fit(np.array(states) + 0.03 * rng.normal(size=(len(states), 1)), inputs, epochs=3)
    assert model.history == 0 and not model.bilinear.is_linear
    assert model.report["held_out_rmse"]["bilinear"][-1][0] < 0.05  # The noise alone gives 0.03.


def test_a_hidden_state_gets_history_and_beats_a_linear_model_with_as_much():
    states, forces = spring(hardening=1.0, noise=0.002)
    model = fit(states[:, :1], forces)
    assert model.history >= 3 and model.report["warnings"] == []
    assert model.report["held_out_rmse"]["history"][-1][0] < 0.4 * model.report["baseline_rmse"]["linear"][-1][0]
    assert fit(states[:, :1], forces, history=0).with_history is None


def test_a_history_and_a_dead_time_may_be_fixed_and_the_fit_repeats():
    states, forces = spring(steps=300)
    first, second = (fit(states, forces, history=1, dead_time=2) for _ in range(2))
    assert (first.history, first.dead_time) == (1, (2,))
    np.testing.assert_equal(first.arrays(), second.arrays())


def test_the_derivatives_that_training_uses():
    rng, none = np.random.default_rng(0), indices(())
    samples = Samples.join([(rng.normal(size=(31, 2)), rng.normal(size=(30, 1)))])
    series = Series.of(
        samples, Coordinates(np.zeros(2), np.ones(2), np.zeros(1), np.ones(1), indices([1]), none), indices([1])
    )
    weights = Weights(*(0.2 * rng.normal(size=shape) for shape in ((2, series.width(3)), (4, 9), (2, 4))))
    windows, scored = series.windows(indices([5, 9]), 3, 6), indices([2, 5])
    rollout = roll_out(series, weights, windows)
    by_increment, by_unit = influences(series, weights, rollout, scored)
    for name, slopes in (("linear", by_increment), ("inner", by_unit)):
        move = 1e-6 * rng.normal(size=getattr(weights, name).shape)
        moved = roll_out(series, weights._replace(**{name: getattr(weights, name) + move}), windows)
        expected = np.einsum("wkri,ij,wkj->wr", slopes, move, rollout.regressors[:, :, : move.shape[1]])
        assert_allclose((rollout.errors - moved.errors)[:, scored].reshape(2, -1), expected, rtol=1e-3, atol=1e-9)


def test_too_little_data_is_warned_of():
    with pytest.warns(sack.SackWarning, match="too little data.*90 steps"):
        fit(*spring(steps=90))


def test_a_good_model_of_a_plant_that_was_held_up_is_not_warned_of():
    rng, x, readings, inputs = np.random.default_rng(0), 0.0, [], []
    for _ in range(1000):
        readings.append(x + 0.01 * rng.normal())
        inputs.append(rng.normal() - readings[-1])
        x = 1.5 * x + inputs[-1]
    model = fit(np.array(readings)[:, None], np.array(inputs)[:, None])
    assert model.report["held_out_rmse"]["bilinear"][-1] > model.report["baseline_rmse"]["unchanged"][-1]
    assert model.report["warnings"] == []


def test_a_model_that_predicts_nothing_is_warned_of():
    rng = np.random.default_rng(0)
    with pytest.warns(sack.SackWarning, match='no better than "nothing changes"'):
        fit(rng.normal(size=(1000, 1)).cumsum(axis=0), rng.normal(size=(1000, 1)))


def test_a_poor_model_that_a_linear_one_matches_is_warned_of():
    rng, states = np.random.default_rng(0), [0.0]
    for u in (inputs := rng.normal(size=1000)):
        states.append(0.9 * states[-1] + u + rng.normal())
    with pytest.warns(sack.SackWarning, match="no better than a linear one"):
        fit(states, inputs)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"history": "long"}, '"auto" or a number'),
        ({"history": -1}, "history must be a whole number"),
        ({"history": 90}, "too short for a history of 90"),
        ({"history": 2, "families": "lifted"}, "must include 'bilinear'"),
        ({"dead_time": (1, 2)}, "or 1 such numbers"),
        ({"dead_time": 100}, "too short for a dead time"),
        ({"disturbances": (0,)}, "leaves the controller none"),
        ({"disturbances": "wind"}, "the inputs are"),
        ({"quaternion": (0, 1)}, "must name four states"),
    ],
)
def test_bad_arguments_are_refused_by_name(keywords, cause):
    with pytest.raises(sack.SackError, match=cause):
        fit(*spring(steps=99), **keywords)


def test_states_that_are_no_quaternion_are_refused():
    states, forces = spring(steps=99)
    with pytest.raises(sack.SackError, match="no quaternion"):
        fit(np.hstack([states, states]) + 5, forces, quaternion=(0, 1, 2, 3))
