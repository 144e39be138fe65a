"""The metrics, on traces whose answers are known by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from sack.experiments import metrics
from sack.experiments.records import Scene, Trace

TIME = np.arange(100) * 0.1


def trace(**changes):
    line = np.column_stack([np.linspace(0, 10, 100), np.zeros(100)])
    zeros = np.zeros(100)
    return replace(Trace(TIME, line, line, line, line, zeros + 1, zeros, zeros, zeros, zeros, zeros), **changes)


def test_settling_of_an_exponential_is_its_time_to_a_tenth():
    time = np.arange(0, 10, 0.001)
    assert metrics.settling_time(time, 0.1 + np.exp(-time / 0.2)) == pytest.approx(0.2 * math.log(10), abs=2e-3)


def test_a_late_spike_delays_settling():
    error = np.exp(-10 * TIME)
    error[70] = 0.3
    assert metrics.settling_time(TIME, error) == pytest.approx(7.1)


@pytest.mark.parametrize("error", [1 + np.exp(-TIME) / 2, TIME, np.where(TIME == 0, np.inf, 1)])
def test_an_error_that_never_falls_to_half_its_peak_has_not_settled(error):
    assert metrics.settling_time(TIME, error) == math.inf


def test_clearance_is_the_least_over_points_obstacles_and_walls():
    scene = Scene([], np.array([[5.0, 0.5]]), np.array([0.4]), corridor=np.array([[0.0, 0], [10, 0]]), half_width=1)
    points = np.array([[[1, 0], [1, 0.75]], [[5, 0.3], [4, 0]], [[8, -1.5], [8, 0]], [[10.6, 0], [9, 0]]])
    assert metrics.clearance(scene, points) == pytest.approx([0.25, -0.2, -0.5, 0.4])


@pytest.mark.parametrize(("offset", "completed"), [(0.49, True), (0.51, False)])
def test_completion_is_within_a_twentieth_of_the_path(offset, completed):
    row = metrics.tracking([trace(positions=trace().reference + np.array([0, offset]))], diverged=False)
    assert (row["rmse"], row["completed"]) == (pytest.approx(offset), completed)


def test_unsafe_steps_collisions_and_windows():
    gap = np.ones(100)
    gap[[20, 21, 22, 60]] = -0.1
    row = metrics.safety([trace(clearance=gap)], diverged=False)
    assert (row["unsafe_steps"], row["collisions"], row["min_clearance"]) == (4, 2, -0.1)
    assert row["safe_windows"] == pytest.approx(1 - (12 + 10) / 91)


def test_a_diverged_run_is_unsafe_incomplete_and_infinitely_wrong():
    row = metrics.tracking([trace()], True) | metrics.safety([trace()], True) | metrics.prediction([trace()], True)
    assert (row["rmse"], row["settling_time"], row["unsafe_steps"], row["completed"]) == (math.inf, math.inf, 1, False)


def test_a_residual_is_judged_by_the_margin_set_before_it():
    margin, residual = np.ones(100), np.zeros(100)
    residual[[10, 50, 70]] = 2  # in the warm-up; foreseen; seen too late
    margin[[49, 70]] = 3
    row = metrics.margins([trace(margin=margin, residual=residual)], warm_up=40)
    assert (row["coverage_steps"], row["covered_steps"]) == (59, 58)
    assert math.isnan(metrics.margins([trace()], warm_up=40)["coverage"])


def test_contraction_needs_a_gramian_of_full_rank():
    gramians = [(np.array([1.0, 2, 4]), 0.25)]
    full, short = metrics.excitation(gramians, 3), metrics.excitation(gramians, 5)
    assert (full["gramian_rank"], full["gramian_condition"], full["contraction"]) == (3, 4, 0.75)
    assert (short["gramian_rank"], short["gramian_condition"], short["contraction"]) == (3, math.inf, 1)
