"""Bad samples, impossible problems and a starved solver: each gets a name and a sound input, and control goes on."""

import copy
import math

import casadi
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from small_models import DT, A, B, lifted_puck, puck

import sack
from sack.control import Monitor

presets = pytest.mark.parametrize("preset", ["sack_plus", "sack"])
GOAL, REST = np.array([2.0, 0, 0, 0]), np.zeros(4)


def make(preset="sack_plus", **keywords):
    settings = {"horizon": 15, "state_weights": [10, 10, 1, 1], "input_weights": [0.1, 0.1], "input_bounds": (-3, 3)}
    return sack.Controller(**{"model": puck(), "preset": preset, **settings, **keywords})


def circle(k):
    t = DT * np.arange(k, k + 16)
    return np.column_stack([np.sin(t), 1 - np.cos(t), np.cos(t), np.sin(t)])


def drive(controller, x, reference, count, first=0, spoil=lambda k, arguments: None):
    """The plant's inputs are 20 % weaker than the model's."""
    states, steps = [np.array(x, dtype=float)], []
    for k in range(first, first + count):
        arguments = {"x": states[-1].copy(), "reference": reference(k) if callable(reference) else reference}
        spoil(k, arguments)
        steps.append(controller.step(**arguments))
        states.append(A @ states[-1] + 0.8 * B @ steps[-1].input)
    return np.array(states), steps


def statuses(steps):
    return [step.status for step in steps]


@presets
@pytest.mark.parametrize("name", ["x", "reference", "applied_input"])
@pytest.mark.parametrize(
    ("spoilt", "cause"),
    [
        (lambda good: good * np.nan, "NaN"),
        (lambda good: good + np.inf, "infinity"),
        (lambda good: good[..., :-1], "has shape"),
        (lambda good: good[..., None], "has shape"),
        (lambda good: good + 1j, "real numbers"),
        (lambda good: "north", "real numbers"),
    ],
)
def test_a_bad_argument_is_refused_by_name_and_leaves_no_trace(preset, name, spoilt, cause):
    controller, twin = make(preset), make(preset)
    x, _ = (drive(c, circle(0)[0], circle, 8)[0][-1] for c in (controller, twin))
    arguments = {"x": x, "reference": circle(8), "applied_input": np.ones(2)}
    with pytest.raises(sack.SackError, match=f"^{name} .*{cause}"):
        controller.step(**{**arguments, name: spoilt(arguments[name])})
    assert_array_equal(drive(controller, x, circle, 8, 8)[0], drive(twin, x, circle, 8, 8)[0])


@presets
@pytest.mark.parametrize("at", [0, 1, 2, 40])
@pytest.mark.parametrize("size", [-50.0, 1e6, 1e300])
@pytest.mark.parametrize("name", ["x", "applied_input"])
def test_one_wild_sample_is_flagged_and_poisons_nothing(preset, at, size, name):
    def spoil(k, arguments):
        if k == at:
            arguments[name] = arguments["x"] + [0, size, 0, 0] if name == "x" else [0, size]

    controller, twin = make(preset), make(preset)
    states, steps = drive(controller, circle(0)[0], circle, 80, spoil=spoil)
    clean_states, clean_steps = drive(twin, circle(0)[0], circle, 80)
    assert statuses(steps) == ["ok"] * at + ["outlier"] + ["ok"] * (79 - at)
    assert abs(steps[at].input - clean_steps[at].input).max() < (0.3 if at else 1.5)
    assert_allclose(states[-20:], clean_states[-20:], atol=0.005)
    assert max(step.margin for step in steps) < 3 * max(step.margin for step in clean_steps)
    assert_allclose(*(c.forecaster()(states[-1], np.ones((3, 2))) for c in (controller, twin)), atol=0.02)


@presets
@pytest.mark.parametrize("at", [0, 30])
def test_a_real_jump_is_believed_within_a_step_and_not_learned(preset, at):
    controller = make(preset)
    x = drive(controller, REST, REST, at + 1)[0][-1]
    states, steps = drive(controller, x + np.array([2.5, 0, 0, 0]), REST, 80)
    assert statuses(steps) == ["outlier"] + ["ok"] * 79
    assert max(step.margin for step in steps) < 0.3
    assert abs(states[-1]).max() < 0.02


@presets
def test_control_resumes_after_a_sensor_has_been_wild_for_long(preset):
    def spoil(k, arguments):
        arguments["x"] += 1e200 * (-1) ** k * (10 <= k < 20)

    states, steps = drive(make(preset), REST, GOAL, 200, spoil=spoil)
    assert all(abs(step.input).max() <= 3 for step in steps)
    assert set(statuses(steps[-50:])) == {"ok"}
    assert_allclose(states[-1], GOAL, atol=0.05)


@presets
def test_a_reference_that_overflows_gives_a_bounded_input(preset):
    def spoil(k, arguments):
        arguments["reference"] = np.full(4, 1e308) if k == 5 else GOAL

    states, steps = drive(make(preset), REST, GOAL, 80, spoil=spoil)
    assert abs(steps[5].input).max() <= 3
    assert statuses(steps) == ["ok"] * 5 + ["solver_failed"] + ["ok"] * 74
    assert_allclose(states[-1], GOAL, atol=0.02)


@presets
def test_an_infeasible_problem_brakes_as_hard_as_it_can(preset):
    controller = make(preset, state_bounds=([-9, -9, -1, -1], [9, 9, 1, 1]))
    states, steps = drive(controller, [0, 0, 2, 0], GOAL, 60)
    assert steps[0].status == "infeasible"
    assert steps[0].input[0] == pytest.approx(-3)
    assert set(statuses(steps[6:])) == {"ok"}
    assert_allclose(states[-1], GOAL, atol=0.03)


@presets
@pytest.mark.parametrize("start", [[0.9, 0.1, 0, 0], [1, 0, 0, 0]])
def test_a_start_inside_an_obstacle_steers_out(preset, start):
    obstacle = sack.Obstacle((1, 0), 0.3)
    states, steps = drive(make(preset, barriers=[obstacle]), start, GOAL, 100)
    inside = obstacle.clearance(states[:-1]) < 0
    assert [status == "inside_barrier" for status in statuses(steps)] == inside.tolist()
    assert not inside[12:].any()
    assert steps[-1].status == "ok"
    assert_allclose(states[-1], GOAL, atol=0.03)


@presets
def test_at_the_iteration_cap_the_last_plan_goes_on(preset):
    controller = make(preset, solver_iterations=1)
    x = drive(controller, REST, 0.1 * GOAL, 3)[0][-1]
    planned = controller.planned_inputs
    states, (capped,) = drive(controller, x, [500, -300, 0, 0], 1)
    assert (capped.status, controller.failures) == ("iteration_limit", 1)
    assert_array_equal(capped.input, planned[1])
    assert controller.step(states[-1], 0.1 * GOAL).status == "ok"


@presets
def test_a_barrier_with_no_gradient_at_rest_does_not_stall_the_robot(preset):
    speed_limit = sack.Barrier(lambda x: 1 - casadi.norm_2(x[2:]))
    states, steps = drive(make(preset, barriers=[speed_limit]), REST, GOAL, 100)
    assert "solver_failed" not in statuses(steps)
    assert_allclose(states[-1], GOAL, atol=0.03)


def test_replay_learns_nothing_from_an_impossible_command():
    monitor = Monitor(puck(), "sack")
    for command in ([0, 0], [0, 0], [1e9, 0], [0, 0]):
        margin = monitor.observe(REST, command)[1]
    assert margin == 0
    assert_array_equal(monitor.learner.predictor.operator, puck().operator)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"model": "robot.npz"}, "sack.load_model"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 10**6}, "horizon"),
        ({"state_weights": [1, 1]}, r"state_weights has shape \(2,\), expected \(4,\)"),
        ({"state_weights": [1, -1, 1, 1]}, "negative"),
        ({"state_weights": np.ones((4, 4))}, "diagonal"),
        ({"input_weights": 0}, "positive"),
        ({"input_bounds": ([1, 0], [0, 1])}, "no room for 'u0'"),
        ({"input_bounds": 5}, "pair"),
        ({"state_bounds": (np.nan, 1)}, "NaN"),
        ({"preset": "best"}, "choose from sack_plus"),
        ({"windw": 3}, "Did you mean 'window'"),
        ({"states": (0, 1)}, "belongs to a barrier"),
        ({"risk": 2}, "risk = 2"),
        ({"barriers": [lambda x: x[0]]}, "must be a sack.Obstacle"),
        ({"barriers": [sack.Obstacle((0, 0), 1, states=(3, 4))]}, "names state 4"),
        ({"barriers": [sack.Obstacle((0, 0), 1, position=lambda x: x[:3])]}, r"shape \(3, 1\), expected \(2, n\)"),
        ({"barriers": [sack.Barrier(lambda x: x[7])]}, r"state of shape \(4,\)"),
        ({"barriers": [sack.Barrier(lambda x: math.sin(x[0]))]}, "casadi's"),
        ({"barriers": [sack.Barrier(lambda x: x[0] if x[1] > 0 else x[2])]}, "casadi's"),
        ({"barriers": [sack.Barrier(lambda x: x[0] > 1)]}, "comparison"),
        ({"barriers": [sack.Barrier(lambda x: x @ x.T)]}, r"shape \(4, 4\)"),
    ],
)
def test_a_bad_setting_is_refused_by_name(keywords, cause):
    with pytest.raises(sack.SackError, match=cause):
        make(**keywords)


def test_a_controller_is_not_copied_and_changes_neither_its_model_nor_the_callers_arrays():
    model, x, reference = lifted_puck(), np.ones(4), circle(0)
    controller = make("sack", model=model)
    for _ in range(3):
        controller.step(x, reference).input[:] = np.nan
    assert controller.step(x, reference).status == "ok"
    assert_array_equal(reference, circle(0))
    assert all((array == lifted_puck().arrays()[name]).all() for name, array in model.arrays().items())
    with pytest.raises(sack.SackError, match="save_state"):
        copy.deepcopy(controller)
