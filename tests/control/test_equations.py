"""Each fast form of the paper's method against `equations`, on drawn inputs, and that no sign there goes untested."""

import ast
import inspect
from itertools import pairwise
from types import ModuleType

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from small_models import lifted_puck

import sack
from sack.control import Monitor, PredictionError
from sack.control.mpc.barriers.barrier_set import BarrierSet
from sack.control.paper import equations
from sack.control.paper.adaptation import GradientLaw
from sack.control.paper.barrier_rows import TightenedRows
from sack.control.paper.conformal import ConformalMargin
from sack.control.paper.information import input_gradient, log_det
from sack.model.encoder import Encoder
from sack.model.lifted import features
from sack.model.lifted.model import lift_rows

MODEL = lifted_puck()
MEAN, SCALE = MODEL.state_mean[:, None], MODEL.state_scale[:, None]


def standard(U):
    return (U - MODEL.input_mean[:, None]) / MODEL.input_scale[:, None]


def slopes(function, at, step=1e-6):
    moves = step * np.eye(at.size).reshape(-1, *at.shape)
    return np.reshape([(function(at + move) - function(at - move)) / (2 * step) for move in moves], at.shape)


def check_lifting(eq, rng):
    layers = [(rng.normal(size=(rows, columns)), rng.normal(size=rows)) for columns, rows in pairwise([4, 9, 6, 3])]
    for constant in (False, True):
        x, coordinates = rng.normal(size=4), MODEL.coordinates._replace(constant=constant)
        fast = lift_rows(coordinates, Encoder.pack(layers), x[None])[0]
        assert_allclose(fast, eq.lifting((x - MODEL.state_mean) / MODEL.state_scale, layers, constant=constant))


def check_loss(eq, rng):
    nx, p, unit, alpha, gamma = 3, 7, rng.uniform(0.1, 2), rng.uniform(0.1, 1, 3), rng.uniform(0.1, 1, 2)
    Z, Z_next, U, W, Theta = (rng.normal(size=size) for size in [(p, 20), (p, 20), (2, 20), (p, p + 2), 30])
    increments, predicted = (torch.tensor((each - Z).T / unit) for each in (Z_next, W @ np.vstack([Z, U])))
    fast = features.prediction_loss(increments, predicted, nx, alpha)
    fast += features.penalty(torch.tensor(Theta), gamma) / unit**2
    given = (Z_next[:nx], Z, Z_next, U, W, np.eye(nx, p), Theta, alpha, gamma)
    assert_allclose(fast.item(), eq.loss(Z[:nx], *given, unit=unit))
    # Our z holds the state, so training has no reconstruction term. A state that is 1 off shows the paper's.
    assert_allclose(eq.loss(Z[:nx] + 1, *given) - eq.loss(Z[:nx], *given), alpha[0] * nx)
    assert_allclose(features.correlation(torch.tensor(Z.T), nx).item(), eq.correlation(Z, nx))


def check_adaptation(eq, rng):
    for window, normalised in [(3, False), (3, True), (12, False), (12, True)]:
        W, V, Z_next = rng.normal(size=(4, 6)), rng.normal(size=(6, window)), rng.normal(size=(4, window))
        eta, gamma, fast = rng.uniform(0.1, 1), rng.uniform(0.5, 0.99), W.copy()
        GradientLaw(eta, gamma, normalised).update(fast, V.T.copy(), Z_next.T.copy())
        assert_allclose(fast, eq.adapt(W, V, Z_next, eta, gamma, normalised=normalised), atol=1e-6)


def check_window(eq, rng):
    options = {"window": 4, "step_rule": "constant", "step_size": 1e-3, "partial_window": False, "outlier_gate": False}
    monitor, W = Monitor(MODEL, "sack", forgetting=0.8, **options), MODEL.operator
    X, U = rng.normal(size=(4, 10)), rng.normal(size=(2, 9))
    Z = MODEL.lift(X.T).T
    V = np.vstack([Z[:, :-1], standard(U)])
    monitor.observe(X[:, 0])
    for k in range(1, 10):
        monitor.observe(X[:, k], U[:, k - 1])
        if k >= 4:
            W = eq.adapt(W, V[:, k - 4 : k], Z[:, k - 3 : k + 1], 1e-3, 0.8)
        assert_allclose(monitor.learner.predictor.operator, W, atol=1e-12)
    eigenvalues, _ = monitor.learner.predictor.gramian(0.8)
    assert_allclose(eigenvalues, np.linalg.eigvalsh(eq.gramian(V[:, -4:], 0.8)), atol=1e-9)


def check_prediction(eq, rng):
    predictor = Monitor(MODEL, "nk", horizon=5, outlier_gate=False)
    x, U = rng.normal(size=4), rng.normal(size=(2, 5))
    predictor.observe(x)
    states, sensitivity, lifted = predictor.learner.predictor.linearise(U.T.copy(), np.zeros((6, 4)))

    def planned(U):
        return eq.rollout(MODEL.operator, MODEL.lift(x), standard(U))

    assert_allclose(states.T, MEAN + SCALE * planned(U)[:4])
    assert_allclose(lifted.regressors.T, eq.predicted_regressors(planned(U), standard(U)))
    change = rng.normal(size=U.shape)
    assert_allclose((sensitivity @ change.T.ravel()).T, SCALE * (planned(U + change) - planned(U))[:4, 1:], atol=1e-12)


def check_information(eq, rng):
    for horizon in (4, 15):
        V, epsilon = rng.normal(size=(7, horizon)), rng.uniform(0.1, 2)
        value, gradient = log_det(V.T.copy(), epsilon)
        assert_allclose(value, eq.information(V, epsilon))
        assert_allclose(gradient.T, eq.information_gradient(V, epsilon))
    W, z, U = 0.3 * rng.normal(size=(5, 7)), rng.normal(size=5), rng.normal(size=(2, 6))

    def regressors(U):
        return eq.predicted_regressors(eq.rollout(W, z, U), U)

    fast = input_gradient(W, regressors(U).T.copy(), epsilon, np.ones(2))
    assert_allclose(fast.T, slopes(lambda U: eq.information(regressors(U), epsilon), U), atol=1e-6)


def check_objective(eq, rng):
    """With no rows, the converged plan is a stationary point of (24a)."""
    q, r, beta, x = rng.uniform(1, 10, 4), rng.uniform(0.5, 1, 2), rng.uniform(0.05, 0.2), rng.normal(size=4)
    X_ref, options = rng.normal(size=(4, 6)), {"exploration_weight": beta, "sqp_iterations": 300, "outlier_gate": False}
    controller = sack.Controller(MODEL, 5, q, r, preset="sack", **options)
    controller.step(x, X_ref.T)

    def J(U):
        Z = eq.rollout(MODEL.operator, MODEL.lift(x), standard(U))
        ours = {"first_stage": 1, "u_rest": MODEL.input_mean}
        J_task = eq.task_cost(MEAN + SCALE * Z[:4], X_ref, U, np.diag(q), np.diag(r), **ours)
        return eq.objective(J_task, eq.information(eq.predicted_regressors(Z, standard(U)), 1.0), beta)

    assert_allclose(slopes(J, controller.planned_inputs.T), 0.0, atol=1e-5)


def check_barrier_row(eq, rng):
    c, d_safe, alpha = rng.normal(size=2), rng.uniform(0.1, 1), rng.uniform(0.05, 0.9)
    X, sigma = rng.normal(size=(6, 2)), rng.uniform(0.01, 0.3, 5)
    barriers = BarrierSet([sack.Obstacle(c, d_safe)], np.ones(2), 6)
    fast = TightenedRows([True], barriers.involved, np.ones(2), 5, alpha)
    rows = fast.of(barriers.evaluate(X), barriers.before, sigma)
    for k in range(5):
        L_h = eq.local_lipschitz(X[k + 1], c, sigma[k])

        def row(pair, L_h=L_h, k=k):
            return eq.barrier_row(eq.circle(pair[1], c, d_safe), eq.circle(pair[0], c, d_safe), alpha, L_h, sigma[k])

        assert_allclose(rows.value[k], [row(X[k : k + 2]), eq.circle(X[k + 1], c, d_safe)])
        assert_allclose([rows.by_previous_state[k, 0], rows.by_state[k, 0]], slopes(row, X[k : k + 2]), atol=1e-6)


def check_margin(eq, rng):
    for states in ([0, 1, 2], [0, 2]):
        n_conf, chi, alpha_ema, k_warm = 19, rng.choice([0.1, 0.2]), rng.uniform(0.1, 0.9), 25
        errors, s_hat = list(rng.normal(size=(n_conf, 3))), np.zeros(3)
        scores = [eq.score(s, s_hat, states=states) for s in errors]
        fast = ConformalMargin(np.array(states), 1, np.array(errors), n_conf, chi, alpha_ema, k_warm)
        for k, s in enumerate(0.5 + rng.normal(size=(50, 3)), start=1):
            fast.update(PredictionError.of(s)._replace(size=np.linalg.norm(s[states])))
            errors, scores = [*errors[1:], s], [*scores[1:], eq.score(s, s_hat, states=states)]
            s_hat = eq.ema(s_hat, s, alpha_ema)
            assert_allclose(fast.value, eq.margin(k, k_warm, errors, scores, s_hat, chi, states=states))


CHECKS = [function for name, function in list(globals().items()) if name.startswith("check_")]


@pytest.mark.parametrize("check", CHECKS)
def test_the_fast_form_is_the_plain_one(check):
    for seed in range(5):
        check(equations, np.random.default_rng(seed))


def test_the_papers_cost_counts_the_present_stage_and_not_the_last():
    X, U = np.array([[1.0, 2.0, 3.0]]), np.array([[1.0, -2.0]])
    assert equations.task_cost(X, 0 * X, U, 10 * np.eye(1), np.eye(1)) == 10 * (1 + 4) + (1 + 4)


OPPOSITE = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.USub: ast.UAdd}


def signs(tree):
    return [node for node in ast.walk(tree) if type(getattr(node, "op", None)) in OPPOSITE]


SOURCE = inspect.getsource(equations)


@pytest.mark.parametrize("index", range(len(signs(ast.parse(SOURCE)))))
def test_a_changed_sign_is_noticed(index):
    tree, changed = ast.parse(SOURCE), ModuleType("changed")
    node = signs(tree)[index]
    node.op = OPPOSITE[type(node.op)]()
    exec(compile(tree, "changed", "exec"), vars(changed))
    with pytest.raises((AssertionError, IndexError, ValueError)), np.errstate(all="ignore"):
        for check in CHECKS:
            check(changed, np.random.default_rng(0))
