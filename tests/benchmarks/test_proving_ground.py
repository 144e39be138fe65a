"""The proving ground's peers are sound, so that beating them means something."""

import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

sys.path.append(str(Path(__file__).parents[2]))

from benchmarks.proving.linear_mpc import LinearMpc
from benchmarks.proving.settings import Settings
from benchmarks.proving.task import Outcome, Task, record, run
from benchmarks.proving.tasks.pendulums import DoublePendulum
from benchmarks.proving.tasks.reacher import WALL, Reacher
from benchmarks.proving.trials import tune


class Lag(Task):
    """Two lags in a row, of which the second is measured. The change weakens the input and adds a load."""

    dt, steps, scored, recordings, hold, noise, input_at_rest = 1.0, 150, (0,), (2, 100), 10, (1e-6,), (0.0,)
    horizon, state_weights, input_weights, input_bounds = 15, (1.0,), (0.1,), ((-5.0,), (5.0,))
    equations = None

    def __init__(self, ceiling):
        self.ceiling = ceiling

    def start(self, changed, seed):
        self.x, self.changed = np.zeros(2), changed
        return self.x[1:]

    def apply(self, u):
        self.x = 0.8 * self.x + 0.2 * np.array([0.7 * u[0] - 0.4 if self.changed else u[0], self.x[0]])
        return self.x[1:]

    def set_point(self, rng):
        return rng.normal(size=1)

    def explore(self, measured, set_point, rng):
        return rng.normal(set_point)

    def reference(self, t):
        return np.ones(1)

    def clearance(self, x):
        return self.ceiling - x[0]


@pytest.mark.parametrize(("ceiling", "settles_at"), [(2.0, 1.0), (0.8, 0.75)])
def test_the_linear_mpc_leaves_no_offset_and_keeps_its_back_off(ceiling, settles_at):
    task = Lag(ceiling)
    outcome = run(task, LinearMpc(task, record(task, 0), Settings(order=2, drift=0.1, back_off=0.05)), 0)
    assert task.x[1] == pytest.approx(settles_at, abs=1e-3)
    assert outcome.flagged_steps == 0


def test_the_pendulums_equations_are_those_of_mujoco():
    task = DoublePendulum()
    step, x = task.equations()._replace(substeps=5).discrete(6, 1, task.dt), task.start(False, 0)
    for u in ([0.1], [-0.3], [0.1], [0.2]):
        expected, x = step(x, u).full().ravel(), task.apply(np.array(u))
        assert_allclose(x, expected, atol=2e-3)
    assert abs(x[3:]).max() > 0.2  # It has moved by far more than the tolerance.


def test_the_reachers_equations_and_fingertip_are_those_of_mujoco():
    task = Reacher()
    step, x = task.equations().discrete(4, 2, task.dt), task.start(False, 0)
    for u in ([0.5, -0.2], [0.3, 0.4], [-0.1, 0.2], [-0.7, -0.4]):
        expected, x = step(x, u).full().ravel(), task.apply(np.array(u))
        assert_allclose(x, expected, atol=0.01)
    assert task.clearance(x) == pytest.approx(WALL - task._world.get_body_com("fingertip")[1], abs=1e-3)


def test_tuning_finds_a_peers_best_weight_and_backs_it_off_until_it_is_safe():
    def outcome_of(settings):
        clearance = settings.back_off - 0.1
        return Outcome(1 + abs(np.log10(settings.input_weight) - 1), int(clearance < 0), clearance, 0.0, 0, 0.0)

    assert tune("linear", outcome_of) == Settings(input_weight=10.0, back_off=0.2)
    assert tune("sack_plus", outcome_of) == Settings(input_weight=10.0)
