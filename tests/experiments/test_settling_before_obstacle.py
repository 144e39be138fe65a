import math
from types import SimpleNamespace

import numpy as np
import pytest

from sack.experiments.metrics import settling_before_obstacle, settling_time
from sack.experiments.records import Scene


def test_a_swerve_at_an_obstacle_does_not_count():
    time = np.arange(1000) / 100
    error = np.exp(-time / 0.05) + 0.5 * (abs(time - 6) < 0.6)  # It falls to a tenth in 0.05 ln 10 s.
    trace = SimpleNamespace(time=time, e_dyn=error, reference=np.column_stack([time, 0 * time]))
    scene = Scene([trace.reference], np.array([[6.0, 0.0]]), np.array([0.5]))
    assert settling_time(time, error) > 6
    assert settling_before_obstacle([trace], scene, horizon=15) == pytest.approx(0.05 * math.log(10), abs=0.01)
    assert math.isnan(settling_before_obstacle([trace], Scene([], np.zeros((0, 2)), np.zeros(0)), horizon=15))
