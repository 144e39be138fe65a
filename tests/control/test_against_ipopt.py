"""The MPC against IPOPT, on problems that are written out afresh here with every row present."""

from dataclasses import replace

import casadi
import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_models import DT, A, B, lifted_puck, puck

import sack
from sack.core.arrays import indices
from sack.model.encoder import Encoder

N, RATE = 10, 0.3
HARD = {"barrier_rate": RATE, "slack_penalty": 1e6, "sqp_iterations": 3000, "input_cost": "zero"}


def solve(opti, cost, inputs, guess):
    opti.minimize(cost)
    opti.set_initial(inputs, guess.T)
    opti.solver("ipopt", {"print_time": False, "expand": True}, {"print_level": 0, "sb": "yes", "tol": 1e-10})
    return opti.solve()


def tracking(states, inputs, goal, q, r):
    errors = casadi.horzcat(*states[1:]) - casadi.repmat(casadi.DM(goal), 1, N)
    return casadi.sum2(casadi.DM(q).T @ errors**2 + casadi.DM(r).T @ inputs**2)


@pytest.mark.parametrize("margin", ["none", "conformal"])
def test_the_papers_problem_with_its_information_term_and_an_obstacle(margin):
    model, x0, goal, centre = lifted_puck(), np.array([0, 0, 1, 0.0]), [2, 0, 0, 0], np.array([0.8, 0.15])
    q, r, beta, epsilon = [10, 10, 1, 1], [0.5, 0.5], 0.5, 1.0

    def planned(weight):
        options = {**HARD, "margin": margin, "exploration_weight": weight}
        options |= {"exploration_epsilon": epsilon} if weight else {}
        controller = sack.Controller(model, N, q, r, (-2, 2), [sack.Obstacle(centre, 0.3)], "sack", **options)
        return controller, controller.step(x0, goal)

    controller, step = planned(beta)
    assert step.status == "ok"
    assert (step.margin > 0) == (margin == "conformal")
    assert abs(controller.planned_inputs - planned(0.0)[0].planned_inputs).max() > 0.02

    opti = casadi.Opti()
    inputs, z, states, regressors = opti.variable(2, N), casadi.DM(model.lift(x0)), [casadi.DM(x0)], []
    for k in range(N):
        regressors.append(casadi.vertcat(z, (inputs[:, k] - model.input_mean) / model.input_scale))
        z = model.operator @ regressors[-1]
        states.append(model.state_mean + model.state_scale * z[:4])
    v = casadi.SX.sym("v", 10, N)
    log_det = casadi.Function("log_det", [v], [casadi.sum1(casadi.log(casadi.ldl(v @ v.T + epsilon * np.eye(10))[0]))])
    h = casadi.vertcat(*(casadi.sumsqr(x[:2] - centre) - 0.3**2 for x in states))
    # The local Lipschitz constant is a number of the plan, not a function of the decision.
    lipschitz = 2 * (np.linalg.norm(controller.plan[1:, :2] - centre, axis=1) + step.margin)
    decay = h[1:] - (1 - RATE) * h[:-1] >= lipschitz * step.margin
    opti.subject_to([decay, h[1:] >= 0, opti.bounded(-2, inputs, 2)])
    cost = tracking(states, inputs, goal, q, r) - beta * log_det(casadi.horzcat(*regressors))
    solution = solve(opti, cost, inputs, np.tile([0.0, -1.0], (N, 1)))

    assert abs(solution.value(opti.dual(decay))).max() > 0.1
    assert_allclose(controller.planned_inputs, solution.value(inputs).T, atol=1e-5)


def test_the_bilinear_problem_on_a_unicycle():
    base, nothing, none = sack.KoopmanModel.from_linear(np.eye(3), np.ones((3, 2)), DT), np.zeros(0), indices(())
    weights, pose, empty = np.zeros((3, 3, 1)), indices(range(3)), Encoder.empty(0)
    weights[1, 0], weights[2, 2] = DT, DT
    features = base.bilinear.features._replace(plain=none, low=nothing, high=nothing, encoder=empty)
    bilinear = replace(base.bilinear, features=features, weights=weights)
    model = replace(base, bilinear=bilinear, coordinates=base.coordinates._replace(frame=pose))
    q, r, goal, centre = [10, 10, 0.1], [1, 1], [1, 0, 0], np.array([0.5, 0.15])
    obstacle, options = sack.Obstacle(centre, 0.2), {**HARD, "margin": "none", "tail": 0}
    controller = sack.Controller(model, N, q, r, (-1, 1), [obstacle], **options)
    assert controller.step(np.zeros(3), goal).status == "ok"

    opti = casadi.Opti()
    inputs, states = opti.variable(2, N), [casadi.DM.zeros(3)]
    for k in range(N):
        speed, turn = DT * inputs[0, k], DT * inputs[1, k]
        heading = states[-1][2] + turn / 2
        states.append(states[-1] + casadi.vertcat(speed * casadi.cos(heading), speed * casadi.sin(heading), turn))
    h = casadi.vertcat(*(casadi.sumsqr(x[:2] - centre) - 0.2**2 for x in states))
    decay = h[1:] - (1 - RATE) * h[:-1] >= 0
    opti.subject_to([decay, opti.bounded(-1, inputs, 1)])
    solution = solve(opti, tracking(states, inputs, goal, q, r), inputs, np.tile([0.3, -0.5], (N, 1)))

    assert abs(solution.value(opti.dual(decay))).max() > 0.1
    assert_allclose(controller.planned_inputs, solution.value(inputs).T, atol=1e-5)


@pytest.mark.parametrize(("penalty", "status"), [(1e4, "ok"), (0.1, "relaxed")])
def test_taking_rows_lazily_solves_the_full_qp(penalty, status):
    """Two walls, speed limits and input limits, over a run, so that most solves start from the last active set."""
    q, r, goal, weight = (
        [10, 10, 1, 1],
        [0.1, 0.1],
        [0.75, 0.5, 0, 0],
        10.0,
    )  # A farther goal would raise the cost of slack.
    normals, offsets, speed = np.array([[1, 0], [0.6, 0.8]]), np.array([0.25, 0.275]), [np.inf, np.inf, 0.22, 0.17]
    controller = sack.Controller(
        *(puck(), N, q, r, (-0.5, 0.5), [sack.Barrier(lambda x: offsets - normals @ x[:2])], "nk"),
        **{"state_bounds": (-np.array(speed), speed), "input_cost": "zero", "barrier_rate": RATE},
        **{"slack_penalty": penalty, "slack_weight": weight},
    )
    opti = casadi.Opti()
    inputs, slack, start = opti.variable(2, N), opti.variable(2, N), opti.parameter(4)
    states = [start]
    for k in range(N):
        states.append(A @ states[-1] + B @ inputs[:, k])
        before, after = (offsets - normals @ x[:2] for x in states[-2:])
        opti.subject_to([after - (1 - RATE) * before + slack[:, k] >= 0, after >= 0, slack[:, k] >= 0])
        opti.subject_to(
            [opti.bounded(-0.5, inputs[:, k], 0.5), opti.bounded([-0.22, -0.17], states[-1][2:], speed[2:])]
        )
    # The tracking cost is in units of that of one standard deviation in the states that the barriers read.
    opti.minimize(tracking(states, inputs, goal, q, r) / 10 + casadi.sum(penalty * slack + weight * slack**2))
    settings = {"print_level": 0, "sb": "yes", "tol": 1e-11, "bound_relax_factor": 0}
    opti.solver("ipopt", {"print_time": False, "expand": True}, settings)

    x, statuses = np.zeros(4), set()
    for _ in range(12):
        step = controller.step(x, goal)
        opti.set_value(start, x)
        solution = opti.solve()
        assert_allclose(controller.planned_inputs, solution.value(inputs).T, atol=1e-4)
        assert step.slack == pytest.approx(solution.value(slack).max(), abs=1e-5)
        statuses.add(step.status)
        x = A @ x + B @ step.input
    assert status in statuses
    assert statuses <= {"ok", status}


@pytest.mark.parametrize("kind", ["speed limit", "tube"])
def test_the_sqp_converges_on_a_concave_barrier(kind):
    """The goal pulls hard against a round wall. Without the wall's curvature, the iterations would cycle."""
    a, b = (np.eye(3), DT * np.eye(3)) if kind == "tube" else (A, B)
    (nx, nu), x0 = b.shape, np.linspace(0.02, 0.05, len(a))
    if kind == "tube":
        barrier, h = sack.Corridor([[-5, 0, 0], [5, 0, 0]], 0.1), lambda x: 0.1**2 - casadi.sumsqr(x[1:])
    else:
        barrier = sack.Barrier(h := lambda x: 0.2**2 - casadi.sumsqr(x[2:]))
    q, r, goal = np.full(nx, 10.0), np.full(nu, 0.01), [1.0, 0.8, 0.3, 0.0][:nx]
    model, options = sack.KoopmanModel.from_linear(a, b, DT), {**HARD, "sqp_iterations": 40}
    controller = sack.Controller(model, N, q, r, (-5, 5), [barrier], "nk", **options)
    assert controller.step(x0, goal).status == "ok"

    opti = casadi.Opti()
    inputs, states = opti.variable(nu, N), [casadi.DM(x0)]
    for k in range(N):
        states.append(a @ states[-1] + b @ inputs[:, k])
        opti.subject_to([h(states[-1]) >= (1 - RATE) * h(states[-2]), opti.bounded(-5, inputs[:, k], 5)])
    solution = solve(opti, tracking(states, inputs, goal, q, r), inputs, np.zeros((N, nu)))
    assert_allclose(controller.planned_inputs, solution.value(inputs).T, atol=1e-4)


@pytest.mark.parametrize("dynamics", ["bilinear", "lifted"])
def test_the_tail_the_rates_and_coupled_inputs(dynamics):
    """With the bilinear model, each input also acts two steps late."""
    q, r, goal, x0, before, tail = np.array([10, 10, 1, 1]), 0.1, [0.6, 0.4, 0, 0], [0, 0, 0.3, 0], [0.1, -0.1], 4
    delay = {"input_delay": 2} if dynamics == "bilinear" else {}
    limits = {"input_rate_bounds": (-0.4, 0.3), "input_constraints": ([1, 2], 1.2)}
    controller = sack.Controller(puck(), N, q, r, (-1, 1), dynamics=dynamics, tail=tail, **limits, **delay)
    controller.step(x0, goal)
    controller.step(controller.plan[1], goal, applied_input=before)

    opti = casadi.Opti()
    inputs, cost = opti.variable(2, N + tail), 0
    commands = [casadi.DM(before), *casadi.horzsplit(inputs)]
    forecast = controller.forecaster()  # It has adapted, so its affine map is read off it.
    free = forecast(controller.plan[0], np.zeros((N + tail, 2)))
    moves = [forecast(controller.plan[0], move.reshape(-1, 2)) - free for move in np.eye(2 * (N + tail))]
    for k in range(N + tail):
        state = free[k + 1] + np.array([move[k + 1] for move in moves]).T @ casadi.vec(inputs)
        change = commands[k + 1] - commands[k]
        cost += (1 if k < N else 0.01) * (casadi.dot(q, (state - goal) ** 2) + r * casadi.sumsqr(change))
        opti.subject_to([opti.bounded(-0.4, change, 0.3), opti.bounded(-1, inputs[:, k], 1)])
        opti.subject_to(inputs[0, k] + 2 * inputs[1, k] <= 1.2)
    solution = solve(opti, cost, inputs, np.zeros((N + tail, 2)))
    assert_allclose(controller.planned_inputs, solution.value(inputs).T[:N], atol=1e-4)
    assert {"rate of u0", "input constraint 0"} <= set(controller.diagnose().binding)


def test_both_forms_of_the_qp_give_the_papers_plan(monkeypatch):
    """The stagewise one is used where the lifted model is unstable."""

    def planned():
        barriers, options = [sack.Obstacle((0.8, 0.15), 0.3)], {**HARD, "exploration_weight": 0.5}
        controller = sack.Controller(lifted_puck(), N, [10, 10, 1, 1], 0.5, (-2, 2), barriers, "sack", **options)
        controller.step([0, 0, 1, 0], [2, 0, 0, 0])
        return type(controller.parts.solver.qp), controller.planned_inputs

    form, condensed = planned()
    monkeypatch.setattr("sack.control.paper.parts.MOST_CONDENSED", 0.5)
    other_form, stagewise = planned()
    assert form is not other_form
    assert_allclose(stagewise, condensed, atol=1e-6)


def test_a_cost_on_the_last_state_holds_a_plant_for_which_the_longest_tail_is_too_short():
    """A pendulum on a cart at 500 Hz, whose 15 steps last 0.03 s."""
    dt, rates = 0.002, np.array([[0, 0, 1, 0], [0, 0, 0, 1], [0, -2, 0, 0], [0, 24, 0, 0]])
    a, b = np.eye(4) + dt * rates, dt * np.array([[0], [0], [1], [-2]])
    controller, x = (
        sack.Controller(sack.KoopmanModel.from_linear(a, b, dt), 15, [10, 10, 1, 1], 0.01),
        [0.2, 0.05, 0, 0],
    )
    assert "terminal" in controller.parts.costs
    for _ in range(1500):
        x = a @ x + b @ controller.step(x, np.zeros(4)).input
    assert abs(x).max() < 0.02
