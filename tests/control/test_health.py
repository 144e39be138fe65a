"""The status `unreliable`, and what `diagnose` says."""

import numpy as np
import pytest
from small_models import drive, puck_controller

import sack

REST, GOAL = np.zeros(4), np.array([3.0, 0, 0, 0])


@pytest.mark.parametrize(
    ("options", "strength", "frozen", "reason"),
    [
        ({"preset": "nk"}, -1.0, False, "worse than its plans expect"),
        ({"adapt": False}, np.array([-1.0, 1.0]), False, "worse than its plans expect"),
        ({}, 0.0, False, "u0"),
        ({"preset": "nk"}, 1.0, True, "x2 stands still"),
    ],
)
def test_a_robot_that_does_not_follow_is_unreliable_for_as_long_as_it_is_lost(options, strength, frozen, reason):
    controller = puck_controller(**options)
    x = drive(controller, REST, REST, 30)[0][-1]
    _, statuses = drive(controller, x, GOAL, 60, strength, reads=lambda state: x if frozen else state)
    assert set(statuses[8:]) == {"unreliable"}
    assert reason in str(controller.diagnose())


def test_a_load_that_the_inputs_cannot_hold_is_unreliable_even_with_an_exact_model():
    falling = sack.KoopmanModel.from_linear([[1.1]], [[0.1]], 0.1)
    controller = sack.Controller(falling, 20, input_bounds=(-1, 1))
    assert controller.step([0.9], [0]).status == "ok"
    controller.reset()
    assert controller.step([1.5], [0]).status == "unreliable"
    assert "cannot hold the robot" in str(controller.diagnose())


def test_the_alarm_ends_once_a_reversed_motor_is_learned():
    controller = puck_controller()
    x = drive(controller, REST, GOAL, 60)[0][-1]
    states, statuses = drive(controller, x, REST, 120, np.array([-1.0, 1.0]))
    assert abs(states[-1]).max() < 0.02
    assert set(statuses[40:]) == {"ok"}


@pytest.mark.parametrize("preset", ["sack_plus", "sack"])
def test_far_goals_jumps_noise_and_a_changed_mass_raise_no_alarm(preset):
    rng, controller, x = np.random.default_rng(0), puck_controller(preset), REST
    for goal in ([30, 0, 0, 0], [25, -5, 0, 0], [26, -4, 0, 0]):
        states, statuses = drive(controller, x, goal, 60, 0.8, reads=lambda x: x + 1e-3 * rng.normal(size=4))
        x = states[-1]
        assert set(statuses) == {"ok"}


def test_a_set_point_that_comes_into_sight_raises_no_alarm():
    controller, x = sack.Controller(sack.KoopmanModel.from_linear([[0.95]], [[0.05]], 1), 20, 1, 10), np.zeros(1)
    path = np.repeat([0.0, 4.0, -3.0], 50)[:, None]
    for k in range(120):
        step = controller.step(x, path[k : k + 21])
        x = 0.95 * x + 0.05 * step.input
        assert step.status == "ok"


def test_diagnose_names_what_binds_and_sees_that_the_robot_is_stuck():
    controller = puck_controller(barriers=[sack.Barrier(lambda x: 1 - x[0], name="the wall"), sack.Obstacle((0, 5), 1)])
    assert str(controller.diagnose()) == "No step has been taken."
    x = drive(controller, REST, GOAL, 2)[0][-1]
    assert not controller.diagnose().stuck
    drive(controller, x, GOAL, 80)
    found = controller.diagnose()
    assert (found.status, found.reasons, found.failing, found.stuck) == ("ok", (), (), True)
    assert "approach to the wall" in found.binding and all("the wall" in name for name in found.binding)
    assert len(str(found).splitlines()) == 4
    controller.set_barriers([])
    assert controller.diagnose() == found


def test_a_robot_at_its_goal_or_at_a_speed_limit_is_not_stuck():
    controller = puck_controller(barriers=[sack.Barrier(lambda x: 0.5 - x[2])])
    x = drive(controller, REST, 100 * GOAL, 60)[0][-1]
    assert controller.diagnose().binding and not controller.diagnose().stuck
    drive(controller, x, GOAL, 80)
    assert not controller.diagnose().stuck


def test_diagnose_names_what_fails():
    controller = puck_controller(barriers=[sack.Obstacle((9, 9), 1), sack.Obstacle((0.1, 0), 0.5)])
    assert controller.step(REST, GOAL).status == "inside_barrier"
    found = controller.diagnose()
    assert {"inside barrier 1 (Obstacle)", "boundary of barrier 1 (Obstacle)"} <= set(found.failing)
    assert "bounds on u0" in found.binding and "barrier 0" not in str(found)


def test_a_plan_that_cannot_be_mended_stays_flagged_but_is_seldom_solved_again(monkeypatch):
    class Moving:
        """Wherever the plan ends up, this asks for a little more."""

        names = ("more",)

        def rows(self, plan):
            return sack.Rows(np.full((15, 1), -1e-3), by_input=np.eye(1, 2))

    controller, solves = puck_controller(limits=[Moving()]), []
    improve = controller.parts.solver.improve
    monkeypatch.setattr(controller.parts.solver, "improve", lambda *given: solves.append(1) or improve(*given))
    assert set(drive(controller, np.zeros(4), np.zeros(4), 21)[1]) == {"unreliable"}
    assert len(solves) <= (3 + 6) + 20 + 20 // 4
