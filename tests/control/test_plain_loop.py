"""Algorithm 1 from `equations` alone, with SciPy's SLSQP, beside the controller. Each drives its own robot."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from small_models import A, B, lifted_puck

import sack
from sack.control.paper import equations as eq

MODEL = replace(lifted_puck(), residuals=1e-3 * np.random.default_rng(0).normal(size=(9, 4)))
STEPS, N_P, WINDOW, GAMMA, N_CONF, CHI, ALPHA_EMA, ALPHA_CBF, BETA, EPSILON = 30, 6, 5, 0.9, 9, 0.1, 0.2, 0.3, 0.05, 1.0
Q, R, U_MAX = np.diag([10.0, 10, 1, 1]), 0.1 * np.eye(2), 3.0
START, GOAL, CENTRE, D_SAFE = np.zeros(4), np.array([1.5, 0, 0, 0]), np.array([0.7, 0.15]), 0.25

PAPERS = {
    "step_rule": "constant",
    "step_size": 2e-3,
    "partial_window": False,
    "margin_states": "all",
    "input_cost": "zero",
}
OURS = {
    "step_rule": "normalised",
    "step_size": 0.2,
    "partial_window": True,
    "margin_states": "barrier",
    "input_cost": "mean",
}


def robot(x, u):
    """It is weaker than the model, and has drag."""
    return A @ x + B @ (0.93 * u - 0.05 * x[2:] * np.abs(x[2:]))


def standard(U):
    return ((U.T - MODEL.input_mean) / MODEL.input_scale).T


def decoded(Z):
    return (MODEL.state_mean + MODEL.state_scale * Z[:4].T).T


def solve(W, z, sigma, guess, u_rest):
    """(24). The Lipschitz constant is a number in each row, which is brought into line with the plan."""

    def planned(flat):
        return eq.rollout(W, z, standard(flat.reshape(2, N_P)))

    def J(flat):
        U, Z = flat.reshape(2, N_P), planned(flat)
        J_task = eq.task_cost(decoded(Z), GOAL[:, None], U, Q, R, first_stage=1, u_rest=u_rest)
        return eq.objective(J_task, eq.information(eq.predicted_regressors(Z, standard(U)), EPSILON), BETA)

    def rows(flat, L_h):
        h = [eq.circle(x, CENTRE, D_SAFE) for x in decoded(planned(flat))[:2].T]
        return np.array([eq.barrier_row(h[i + 1], h[i], ALPHA_CBF, L_h[i], sigma) for i in range(N_P)])

    settings = {"method": "SLSQP", "jac": "3-point", "bounds": [(-U_MAX, U_MAX)] * guess.size, "tol": 1e-13}
    for _ in range(20):
        L_h = [eq.local_lipschitz(x, CENTRE, sigma) for x in decoded(planned(guess))[:2, 1:].T]
        last, guess = guess, minimize(J, guess, constraints={"type": "ineq", "fun": rows, "args": (L_h,)}, **settings).x
        if np.abs(guess - last).max() < 1e-6:
            break
    return guess, rows(guess, L_h).min() < 1e-7


def plain_loop(options):
    """The inputs, the margins, and whether the barrier bound the plan, at each step."""
    states = eq.ALL if options["margin_states"] == "all" else [0, 1]
    u_rest = MODEL.input_mean * (options["input_cost"] == "mean")
    W, x, U, V, Z_next = MODEL.operator, START, np.zeros(2 * N_P), [], []
    s_hat, errors = np.zeros(4), list(MODEL.residuals)
    scores = [eq.score(s, s_hat, states=states) for s in errors]
    for k in range(STEPS):
        z = MODEL.lift(x)
        if k >= (1 if options["partial_window"] else WINDOW):
            window = (np.column_stack(each[-WINDOW:]) for each in (V, Z_next))
            W = eq.adapt(W, *window, options["step_size"], GAMMA, normalised=options["step_rule"] == "normalised")
        sigma = eq.margin(k, N_CONF, errors[-N_CONF:], scores[-N_CONF:], s_hat, CHI, states=states)
        U, binds = solve(W, z, sigma, U, u_rest)
        u = U.reshape(2, N_P)[:, 0]
        yield u, sigma, binds
        x = robot(x, u)
        V.append(np.concatenate([z, standard(u)]))
        Z_next.append(MODEL.lift(x))
        errors.append(x - decoded(W @ V[-1]))
        scores.append(eq.score(errors[-1], s_hat, states=states))
        s_hat = eq.ema(s_hat, errors[-1], ALPHA_EMA)


@pytest.mark.parametrize("options", [PAPERS, OURS], ids=["the paper's forms", "our departures"])
def test_sack_s_inputs_are_those_of_the_plain_loop(options):
    controller = sack.Controller(
        MODEL,
        N_P,
        Q,
        R,
        (-U_MAX, U_MAX),
        [sack.Obstacle(CENTRE, D_SAFE, states=(0, 1))],
        "sack",
        window=WINDOW,
        forgetting=GAMMA,
        calibration_window=N_CONF,
        risk=CHI,
        ema=ALPHA_EMA,
        barrier_rate=ALPHA_CBF,
        exploration_weight=BETA,
        exploration_epsilon=EPSILON,
        outlier_gate=False,
        sqp_iterations=500,  # Converged, as the general solver is.
        slack_penalty=1e6,  # So that the soft rows hold.
        **options,
    )
    x, bound = START, 0
    for k, (u, sigma, binds) in enumerate(plain_loop(options)):
        step = controller.step(x, GOAL)
        assert step.status == "ok"
        np.testing.assert_allclose(step.input, u, atol=1e-4, err_msg=f"step {k}")
        assert step.margin == pytest.approx(sigma, rel=1e-3)
        x, bound = robot(x, step.input), bound + binds
    assert bound >= 5 and x[0] > CENTRE[0]
    assert np.abs(controller.parts.learner.predictor.operator - MODEL.operator).max() > 1e-3
