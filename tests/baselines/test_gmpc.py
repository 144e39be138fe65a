import casadi
import numpy as np
import pytest

import sack
from sack.baselines import make_baseline


@pytest.fixture(scope="module")
def gmpc(puck, puck_task):
    """The controller believes in a quadratic drag, which the driven puck lacks."""
    x, u = casadi.SX.sym("x", 4), casadi.SX.sym("u", 2)
    drag = 0.3 * x[2:] * casadi.sqrt(casadi.sumsqr(x[2:]) + 0.01)
    physics = casadi.Function("physics", [x, u], [puck.A[:4, :4] @ x + puck.B[:4] @ (u - drag)])

    def build(**options):
        return make_baseline("gmpc", puck, **puck_task, nominal_dynamics=physics, **options)

    build.physics = physics
    return build


def line(t):
    return np.column_stack([0.5 * t, 0 * t, 0.5 + 0 * t, 0 * t])


def test_it_learns_a_known_residual(puck, gmpc, drive, circle):
    controller = gmpc()
    states, steps = drive(controller, circle, 120)
    x, u = states[-1], steps[-1].input
    truth = puck.A[:4, :4] @ x + puck.B[:4] @ (0.8 * u + [0.5, -0.3])
    residual = truth - gmpc.physics(x, u).full().ravel()
    assert np.linalg.norm(controller.forecaster()(x, u[None])[1] - truth) < 0.05 * np.linalg.norm(residual)
    assert abs(states - circle(puck.dt * np.arange(121)))[60:, :2].max() < 0.02


def test_the_contingency_plan_keeps_it_off_an_obstacle_that_the_mean_alone_would_touch(gmpc, drive):
    obstacle, berths = sack.Obstacle((1.5, -0.1), 0.3), []
    for confidence in (0.0, 4.0):
        controller = gmpc(barriers=[obstacle], confidence=confidence, barrier_rate=0.8)
        states, _ = drive(controller, line, 120, noise=2e-3)
        berths.append(obstacle.clearance(states).min())
        assert np.linalg.norm(states[-1, :2] - [3, 0]) < 0.05 and controller.failures == 0
    assert berths[0] < 0 < berths[1]


def test_the_reward_makes_the_plan_more_informative(gmpc, drive, circle):
    gains = []
    for weight in (0.0, 0.05):
        controller = gmpc(exploration_weight=0.0)
        states, _ = drive(controller, circle, 20)
        other = gmpc(exploration_weight=weight, sqp_iterations=20)
        other.dynamics.posterior = posterior = controller.dynamics.posterior
        other.step(states[-1], circle(0.05 * np.arange(20, 33)))
        pairs = np.hstack([other.plan[:-1], other.plans.inputs[:, 0]])
        gains.append(posterior.information(other.dynamics.points(pairs))[0])
    assert gains[1] > 1.05 * gains[0]


def test_the_sqp_converges_to_ipopts_solution(gmpc, drive):
    """The same program, written out in CasADi, with a trained GP, a binding obstacle and the tightening held fixed."""
    teacher, centre = gmpc(), np.array([1.5, -0.1])
    drive(teacher, line, 30, noise=2e-3)
    gp, lengths = teacher.dynamics.posterior, teacher.dynamics.lengths
    options = {"exploration_weight": 0.0, "sqp_iterations": 300, "tolerance": 1e-9, "slack_penalty": 1e5}
    controller = gmpc(barriers=[sack.Obstacle(centre, 0.3)], **options)
    controller.dynamics.posterior = gp
    reference = line(1.9 + 0.05 * np.arange(13))
    assert controller.step(reference[0], reference).status == "ok"

    opti = casadi.Opti()
    inputs, cost = [opti.variable(2, 12) for _ in range(2)], 0
    opti.subject_to(inputs[0][:, 0] == inputs[1][:, 0])
    for u, share, tightening in zip(inputs, (0.9, 0.1), (np.zeros(13), controller.plans.tightening[:, 0]), strict=True):
        opti.subject_to(opti.bounded(-8, casadi.vec(u), 8))
        x = casadi.MX(reference[0])
        for k in range(12):
            offsets = casadi.repmat(casadi.vertcat(x, u[:, k]) / lengths, 1, len(gp.points)) - gp.points.T
            before = casadi.sumsqr(x[:2] - centre) - 0.09 - tightening[k]
            x = gmpc.physics(x, u[:, k]) + gp.weights.T @ casadi.exp(-casadi.sum1(offsets**2) / 2).T
            opti.subject_to(casadi.sumsqr(x[:2] - centre) - 0.09 - tightening[k + 1] >= 0.9 * before)
            cost += share * (casadi.dot([100, 100, 1, 1], (x - reference[k + 1]) ** 2) + 0.01 * casadi.sumsqr(u[:, k]))
    opti.minimize(cost)
    opti.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes", "tol": 1e-10})
    solution = opti.solve()
    for plan, u in enumerate(inputs):
        np.testing.assert_allclose(controller.plans.inputs[:, plan], solution.value(u).T, atol=1e-4)
    assert abs(controller.plan - controller.contingency_plan).max() > 1e-3


def test_a_wild_state_gives_a_bounded_input_and_it_carries_on(gmpc, drive, circle):
    controller = gmpc()
    controller.step(np.zeros(4), np.zeros(4))
    step = controller.step(np.full(4, 1e200), np.zeros(4))
    assert step.status == "solver_failed" and (abs(step.input) <= 8).all()
    with pytest.raises(sack.SackError, match="NaN"):
        controller.step([np.nan, 0, 0, 0], np.zeros(4))
    assert drive(controller, circle, 10)[1][-1].status == "ok"
