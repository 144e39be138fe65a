"""The bounds, the Lyapunov matrix and the tube, against recursions and worst cases computed apart from them."""

import numpy as np
import pytest
from scipy.linalg import sqrtm

from sack import SackError
from sack.theory import Uncertainty
from sack.theory.bounds import LawConstants, error_bound, error_bounds
from sack.theory.lyapunov import common_lyapunov, tolerated_radius, verified_decay
from sack.theory.tube import make_tube

A, B = np.array([[1.0, 0.5], [0.0, 1.0]]), np.array([[0.1], [0.5]])


@pytest.mark.parametrize("gap", [1.0, 0.3, 1e-4, 1e-19])
def test_error_bound_is_the_unrolled_recursion(gap):
    expected = [2.0]
    for _ in range(50):
        expected.append((1 - gap) * expected[-1] + 0.01)
    assert error_bound(np.arange(51), 2.0, gap, 0.01) == pytest.approx(expected, rel=1e-12)


def test_law_constants_by_hand():
    law = LawConstants.from_gain(3, 0.5, 1.4, 2.0)  # c_gamma = 1.75, S_gamma = 1
    assert (law.eigenvalue_bound, law.step_size) == pytest.approx((7.0, 0.2))
    assert law.effective_drift(0.1) == pytest.approx(0.1 * (1 + 0.2 * 4))
    assert law.contraction_gap(0.5) == pytest.approx(0.1)
    assert law.contraction_gap(6.0) == pytest.approx(1 - abs(1 - 1.4))
    rows = np.random.default_rng(0).normal(size=(3, 4))
    assert law.gramian_eigenvalues(rows) == pytest.approx(np.linalg.eigvalsh(rows.T @ np.diag([0.25, 0.5, 1]) @ rows))


def test_the_update_bound_is_attained():
    law = LawConstants.from_gain(4, 0.8, 0.5, 2.0)
    bounds = error_bounds(law, Uncertainty(0.1, disturbance=0.03), 2)
    estimate, regressors = np.zeros((1, 2)), np.tile([2.0, 0.0], (4, 1))
    law.gradient_law().update(estimate, regressors, regressors @ [[bounds.error], [0.0]] + 0.03)
    assert np.linalg.norm(estimate) == pytest.approx(bounds.update)


def test_the_error_envelope_never_grows_and_covers_the_wait_for_a_window():
    law = LawConstants.from_gain(5, 1.0, 1.0, 1.0)
    for start in (0.0, 1.0):
        bounds = error_bounds(law, Uncertainty(start, drift=1e-3, operator_radius=2, excitation=1.0), 2)
        envelope = np.array([bounds.error_at(k) for k in range(200)])
        assert (np.diff(envelope) <= 1e-15).all() and envelope[4] >= start + 4e-3
        assert envelope[-1] == pytest.approx(law.effective_drift(1e-3) / 0.2)


def test_the_decay_rate_holds_for_the_worst_operator_in_the_ball_and_is_nearly_attained():
    found = common_lyapunov(A, B, 0.02, rates=(0.8, 0.95))
    assert len(found) == 2
    angles = np.linspace(0, 2 * np.pi, 720)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    for lyapunov in found:
        root = sqrtm(lyapunov.matrix)
        states = circle @ np.linalg.inv(root)  # P-norm 1
        reach = 0.02 * np.linalg.norm(np.hstack([states, states @ lyapunov.gain.T]), axis=1)
        following = (states @ (A + B @ lyapunov.gain).T)[:, None] + reach[:, None, None] * circle
        worst = np.linalg.norm(following @ root, axis=2).max()
        assert lyapunov.decay - 1e-3 < worst <= lyapunov.decay + 1e-9
        assert np.linalg.eigvalsh(lyapunov.matrix)[0] == pytest.approx(1)


def test_verification_rejects_a_gain_that_does_not_stabilise():
    assert verified_decay(A, B, 0.01, np.eye(2), np.zeros((1, 2)), 1.0) > 1
    assert verified_decay(A, B, 0.5, np.eye(2), np.zeros((1, 2)), 3.0) == np.inf


def test_tolerated_radius_of_a_scalar_plant():
    # The best gain leaves min(|2 + k| + r sqrt(1 + k^2)) below 1 up to r = 1 / sqrt(5).
    assert not common_lyapunov(np.array([[2.0]]), np.array([[1.0]]), 0.6)
    assert 0.88 / np.sqrt(5) < tolerated_radius(np.array([[2.0]]), np.array([[1.0]]), 0.6) <= 1 / np.sqrt(5)


def test_an_unreachable_mode_is_refused():
    with pytest.raises(SackError, match=r"Assumption 5.*modulus 1\.1 that the input cannot reach"):
        common_lyapunov(np.diag([1.1, 0.5]), np.array([[0.0], [1.0]]), 1e-3)


def test_the_tube_is_the_worst_case_of_a_scalar_loop():
    bounds = error_bounds(LawConstants.from_gain(3, 1.0, 0.5, 2.0), Uncertainty(0.01), 2)
    tube, offset, error = make_tube(bounds, 1.0, 0.6, 6), bounds.disturbance, 0.0
    for m in range(6):
        assert tube.offsets[m] == pytest.approx(offset) and offset < tube.uniform
        offset = 0.6 * offset + bounds.update * 2.0
    for _ in range(100):
        error = 0.6 * error + bounds.disturbance
    assert tube.radius == pytest.approx(error)
    assert np.diff(tube.tightening) == pytest.approx(tube.offsets[:-1])
    assert np.diff(tube.barrier_margins(0.02, 0.3)) == pytest.approx(tube.offsets[1:] + 0.7 * tube.offsets[:-1])


@pytest.mark.parametrize(
    "keywords, message",
    [
        ({"model_error": -1}, "model_error must not be negative"),
        ({"model_error": np.nan}, "model_error must be finite"),
        ({"model_error": 1, "operator_radius": 0.5}, "at least model_error"),
        ({"model_error": 1, "excitation": 0}, "excitation must be positive"),
    ],
)
def test_bad_uncertainty(keywords, message):
    with pytest.raises(SackError, match=message):
        Uncertainty(**keywords)
