"""`time_limit`, on a clock that the test moves."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from small_models import A, B, puck_controller

import sack

GOAL, START = np.array([3.0, 0, 0, 0]), np.zeros(4)
PRESETS = ["sack", "sack_plus"]


def among_obstacles(preset, **options):
    return puck_controller(preset, barriers=[sack.Obstacle((1.5, 0.1), 0.4, states=(0, 1))], **options)


class Clock:
    """Each reading is `tick` seconds after the last."""

    def __init__(self, monkeypatch):
        self.now = self.tick = 0.0
        monkeypatch.setattr(time, "perf_counter", self)

    def __call__(self):
        self.now += self.tick
        return self.now


@pytest.mark.parametrize("preset", PRESETS)
def test_a_limit_that_is_not_reached_changes_nothing(preset, monkeypatch):
    Clock(monkeypatch)
    free, limited, x = among_obstacles(preset), among_obstacles(preset, time_limit=1000), START
    for _ in range(30):
        step = free.step(x, GOAL)
        np.testing.assert_array_equal(limited.step(x, GOAL).input, step.input)
        x = A @ x + B @ step.input


@pytest.mark.parametrize("preset", PRESETS)
def test_with_no_time_the_last_plan_goes_on_and_the_run_recovers(preset, monkeypatch):
    clock, controller, x = Clock(monkeypatch), among_obstacles(preset, time_limit=1000), START
    for _ in range(3):
        x = A @ x + B @ controller.step(x, GOAL).input
    planned, clock.tick = controller.planned_inputs, 2000.0
    step = controller.step(x, GOAL)
    assert (step.status, controller.failures) == ("iteration_limit", 1)
    assert "time" in str(controller.diagnose())
    np.testing.assert_array_equal(step.input, planned[1])
    clock.tick = 0.0
    assert controller.step(A @ x + B @ step.input, GOAL).status in ("ok", "relaxed")


@pytest.mark.parametrize("preset", PRESETS)
def test_an_iteration_that_was_finished_is_kept(preset, monkeypatch):
    clock = Clock(monkeypatch)
    one, many = puck_controller(preset), puck_controller(preset, sqp_iterations=50, time_limit=1000)
    near, clock.tick = 0.01 * GOAL, 2000.0  # No row binds, so the first iteration needs no time.
    step = many.step(START, near)
    assert step.status == "iteration_limit"
    np.testing.assert_allclose(step.input, one.step(START, near).input, atol=0.02)
    assert step.input[0] > 0.05


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("tick", [30.0, 60.0, 120.0, 400.0])
def test_wherever_a_step_is_cut_it_stops_soon_and_keeps_the_bounds(preset, tick, monkeypatch):
    clock, x, cut = Clock(monkeypatch), np.array([0.7, 0.1, 3.0, 0.0]), 0  # It cannot stop in time.
    controller = among_obstacles(preset, time_limit=1000, input_rate_bounds=(-1, 1))
    clock.tick, last = tick, np.zeros(2)
    for _ in range(10):
        began = clock.now
        step = controller.step(x, GOAL)
        assert clock.now - began <= 1000 + 10 * tick
        assert np.abs(step.input).max() <= 3 and np.abs(step.input - last).max() <= 1 + 1e-9
        x, last, cut = A @ x + B @ step.input, step.input, cut + (step.status == "iteration_limit")
    assert cut


@pytest.mark.parametrize("limit", [0, -1, float("nan"), "soon"])
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(sack.SackError, match="time_limit"):
        puck_controller(time_limit=limit)


STEPS = """
import gc, sys
import numpy as np
from numba.core.dispatcher import Dispatcher
sys.path.insert(0, sys.argv[1])
from small_models import puck_controller
import sack

def loaded():
    return {(each.__name__, len(each.signatures)) for each in gc.get_objects() if isinstance(each, Dispatcher)}

for preset in ("sack", "sack_plus"):
    controller = puck_controller(preset, barriers=[sack.Obstacle((1.5, 0.1), 0.4, states=(0, 1))])
    before, x = loaded(), np.zeros(4)
    for reading in (x, x + 0.01, None, np.ma.masked_array(x, [1, 0, 0, 0]), x, x + 100, x + 100, x + 100):
        controller.step(reading, np.array([3.0, 0, 0, 0]), np.zeros(2))
    assert loaded() == before, loaded() - before
"""


def test_no_step_waits_for_a_kernel_to_load():
    done = subprocess.run([sys.executable, "-c", STEPS, Path(__file__).parent], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
