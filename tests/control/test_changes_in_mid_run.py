"""Limits on the actuators, new barriers and new weights, and how all of them pass through the state file."""

import casadi
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from small_models import A, B, drive, puck_controller

import sack

presets = pytest.mark.parametrize("preset", ["sack_plus", "sack"])
REST, GOAL = np.zeros(4), np.array([3.0, 2, 0, 0])
ACTUATORS = {"input_rate_bounds": ([-0.5, -0.2], 0.3), "input_constraints": ([[1, 1], [-1, -2]], [2, 1.5])}


def inputs_of(states):
    return np.linalg.lstsq(B, (states[1:] - states[:-1] @ A.T).T)[0].T


@presets
def test_rates_and_coupled_inputs_hold_and_are_used_in_full(preset):
    states, statuses = drive(puck_controller(preset, **ACTUATORS), REST, GOAL, 120)
    inputs = inputs_of(states)
    changes = np.diff(inputs, axis=0, prepend=0)
    assert_allclose([changes.min(axis=0), changes.max(axis=0)], [[-0.5, -0.2], [0.3, 0.3]], atol=1e-9)
    assert_allclose((inputs @ np.transpose([[1, 1], [-1, -2]])).max(axis=0), [2, 1.5], atol=1e-9)
    assert_allclose(states[-1], GOAL, atol=0.02)
    assert set(statuses) == {"ok"}


@presets
def test_the_actuators_limits_hold_when_a_barrier_cannot(preset):
    controller = puck_controller(preset, barriers=[sack.Barrier(lambda x: 0.5 - x[0])], **ACTUATORS)
    step = controller.step([0, 0, 3, 0], REST, applied_input=[1, 0])
    assert step.status == "infeasible"
    assert step.input[0] == pytest.approx(0.5)
    assert np.diff(controller.planned_inputs[:, 0]).min() > -0.5 - 1e-6


def test_bounds_win_over_rates_and_the_status_says_so():
    controller = puck_controller(**ACTUATORS)
    controller.set_input_bounds(-1, 1)
    step = controller.step(REST, GOAL, applied_input=[1.9, 0])
    assert (step.status, step.input[0]) == ("infeasible", pytest.approx(1))
    assert controller.diagnose().failing == ("rate of u0",)


@pytest.mark.parametrize(("x", "goal", "status"), [([1e9] * 4, GOAL, "outlier"), (REST, [1e308] * 4, "solver_failed")])
def test_an_input_that_no_solve_gave_keeps_the_constraints_too(x, goal, status):
    step = puck_controller(input_constraints=([1, 1], -1)).step(x, goal)
    assert step.status == status
    assert_allclose(step.input, [-0.5, -0.5])


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"input_rate_bounds": 0.2}, "pair"),
        ({"input_rate_bounds": (0.1, 0.2)}, "stay as it is"),
        ({"input_rate_bounds": ([-1, -1, -1], 1)}, "shape"),
        ({"input_constraints": [[1, 1]]}, r"pair \(A, b\)"),
        ({"input_constraints": ([[1, 1, 1]], [1])}, "A of input_constraints has shape"),
        ({"input_constraints": ([[1, 1]], [1, 2])}, "b of input_constraints has shape"),
        ({"input_constraints": ([[1, np.nan]], 1)}, "NaN"),
        ({"input_constraints": ([[1, 1], [0, 0]], 1)}, "constraint 1 has a row of zeros"),
        ({"input_constraints": ([[1, 1]], -7)}, "no room"),
        ({"input_constraints": ([[1, 0], [-1, 0]], [0, -1])}, "no room"),
        ({"tail": -1}, "tail"),
    ],
)
def test_a_bad_limit_is_refused_by_name(keywords, cause):
    with pytest.raises(sack.SackError, match=cause):
        puck_controller(**keywords)


@presets
@pytest.mark.parametrize(
    "change",
    [
        lambda c: c.set_barriers([sack.Obstacle((1, 1), 0.3), "wall"]),
        lambda c: c.set_barriers([sack.Barrier(lambda x: x[9])]),
        lambda c: setattr(c, "barriers", [sack.Points([(1, 1)], 0.1, states=(4, 5))]),
        lambda c: c.set_weights(state_weights=[5, 5, 5, 5], input_weights=0),
        lambda c: c.set_weights(state_weights=[1, np.nan, 1, 1]),
        lambda c: c.set_input_bounds(1.5, 3),
    ],
)
def test_a_refused_change_changes_nothing(preset, change):
    controller, twin = (puck_controller(preset, barriers=[sack.Obstacle((2, 1), 0.3)], **ACTUATORS) for _ in range(2))
    x, _ = (drive(c, REST, GOAL, 5, 0.8)[0][-1] for c in (controller, twin))
    with pytest.raises(sack.SackError):
        change(controller)
    assert_array_equal(drive(controller, x, GOAL, 20, 0.8)[0], drive(twin, x, GOAL, 20, 0.8)[0])


@presets
def test_new_barriers_and_weights_act_and_keep_what_was_learned(preset):
    controller, post = puck_controller(preset), sack.Obstacle((1.5, 1.1), 0.4)
    x = drive(controller, REST, GOAL, 60, 0.6)[0][-1]
    before = controller.forecaster()(x, np.ones((5, 2)))
    controller.barriers = [post]
    controller.set_weights(state_weights=[10, 0, 1, 1])
    assert controller.barriers == (post,)
    assert_array_equal(controller.forecaster()(x, np.ones((5, 2))), before)
    states, _ = drive(controller, x, REST, 100, 0.6)
    assert post.clearance(states).min() > 0
    assert abs(states[-1, 0]) < 0.02 and states[-1, 1] > 1


@presets
def test_a_new_barriers_margin_covers_the_sensors_noise_at_once(preset):
    rng, controller = np.random.default_rng(0), puck_controller(preset)
    x = drive(controller, REST, REST, 100, reads=lambda x: x + [1e-3, 1e-3, 0.03, 0.03] * rng.normal(size=4))[0][-1]
    margins = []
    for state in (0, 2):
        controller.set_barriers([sack.Barrier(lambda x, state=state: 5 - x[state])])
        margins.append(controller.step(x + 1e-4 * state, REST).margin)
    assert 2e-3 < margins[0] < 0.025 and 0.05 < margins[1] < 0.3


@presets
def test_a_reset_after_a_change_gives_the_controller_that_was_built_so(preset):
    changed, post = puck_controller(preset), sack.Obstacle((1.5, 1.1), 0.4)
    drive(changed, REST, GOAL, 10, 0.6)
    changed.set_barriers([post])
    changed.set_weights(input_weights=1)
    drive(changed, REST, GOAL, 10, 0.6)
    changed.reset()
    built = puck_controller(preset, barriers=[post], input_weights=1)
    assert_equal(drive(changed, REST, GOAL, 20), drive(built, REST, GOAL, 20))


def nose(x):
    return casadi.horzcat(x[:2], x[:2] + 0.1 * casadi.tanh(x[2:]))


def every_kind():
    return [
        sack.Obstacle((1.5, 1.1), 0.3, position=nose, name="post"),
        sack.Points([(2, 2), (2.5, 1)], 0.2, position=nose),
        sack.Polygon([(1, -1), (2, -1), (2, 0)], 0.1),
        sack.Corridor([(-1, -1), (4, 3)], 1.5),
        sack.Obstacle((0, 2), 0.2, moving=True),
        sack.Barrier(lambda x: casadi.if_else(x[0] > 9, 1, 1.5) ** 2 - casadi.sumsqr(x[2:])),
    ]


@presets
def test_all_that_was_set_comes_back_from_the_file(tmp_path, preset):
    controller, restored = puck_controller(preset, **ACTUATORS), puck_controller(preset)
    controller.set_barriers(every_kind())
    controller.set_weights([5, 20, 1, 1], [0.3, 0.2])
    controller.barriers[1].move([(2, 2), (2.5, 1), (1, 0.2)])
    x = drive(controller, REST, GOAL, 12, 0.8)[0][-1]
    controller.save_state(tmp_path / "state.npz")
    restored.load_state(tmp_path / "state.npz")
    assert [type(each) for each in restored.barriers] == [type(each) for each in controller.barriers]
    assert restored.barriers[0].name == "post"
    assert_equal(drive(restored, x, GOAL, 30, 0.8), drive(controller, x, GOAL, 30, 0.8))


def test_loading_keeps_the_users_own_objects_and_undoes_later_changes(tmp_path):
    scan = sack.Points([(2, 2)], 0.2)
    controller = puck_controller(barriers=[scan])
    controller.save_state(tmp_path / "state.npz")
    expected = drive(controller, REST, GOAL, 20)
    controller.set_barriers([*every_kind(), scan])
    controller.set_weights(input_weights=5)
    scan.move([])
    controller.load_state(tmp_path / "state.npz")
    assert controller.barriers == (scan,) and scan.centers.tolist() == [[2, 2]]
    assert_equal(drive(controller, REST, GOAL, 20), expected)


def test_a_barrier_that_cannot_be_stored_is_asked_for(tmp_path):
    ground = casadi.interpolant("ground", "linear", [[-9, 0, 9]], [-1, -2, -1])
    floor, controller, restored = sack.Barrier(lambda x: x[1] - ground(x[0])), puck_controller(), puck_controller()
    controller.set_barriers([floor])
    controller.save_state(tmp_path / "state.npz")
    with pytest.raises(sack.SackError, match="pass it to set_barriers first"):
        restored.load_state(tmp_path / "state.npz")
    restored.set_barriers([floor])
    restored.load_state(tmp_path / "state.npz")
    assert restored.barriers == (floor,)
