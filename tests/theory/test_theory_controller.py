"""`certify` and `CertifiedController`, as a user meets them."""

from dataclasses import replace

import casadi
import numpy as np
import pytest

from sack import SackError
from sack.control.mpc.barriers.shapes import Barrier, Corridor, Obstacle
from sack.model.encoder import Encoder
from sack.model.koopman import KoopmanModel
from sack.model.lifted.model import LiftedModel
from sack.theory import CertifiedController, Uncertainty, certify
from sack.theory.excitation import certify_excitation, expand_in_weight, task_cost_bound

MODEL = KoopmanModel.from_linear([[1.0, 0.1], [0.0, 0.9]], np.eye(2), dt=0.1)
BOX = ([-1, -1], [1, 1])
SETTINGS = {"horizon": 5, "state_bounds": BOX, "input_bounds": ([-0.3, -0.3], [0.3, 0.3])}


def obstacle():
    return Obstacle(center=(0.8, 0.1), radius=0.4)


def control(certificate, **options):
    return CertifiedController(certificate, state_weights=1, input_weights=0.1, **options)


def advance(x, u):
    return MODEL.predict(x, [u])[1]


@pytest.fixture(scope="module")
def certificate():
    return certify(MODEL, Uncertainty(1e-4, disturbance=3e-3), barriers=[obstacle()], **SETTINGS)


def test_the_terminal_set_is_invariant_admissible_and_meets_the_last_barrier_row(certificate):
    rng, sets, gain = np.random.default_rng(0), certificate.sets(), certificate.lyapunov.gain

    def sphere(*shape):
        draws = rng.normal(size=(4000, *shape))
        return draws / np.sqrt((draws**2).sum(axis=tuple(range(1, draws.ndim)), keepdims=True))

    edge = sphere(2) @ np.linalg.inv(np.linalg.cholesky(sets.terminal_matrix))
    operators = certificate.centred.operator + certificate.bounds.estimate_radius * sphere(2, 5)

    def law(z):
        return np.einsum("kij,kj->ki", operators, np.column_stack([z, z @ gain.T, np.ones(len(z))]))

    pushed = law(edge) + certificate.tube.uniform * sphere(2)
    assert np.einsum("ki,ij,kj->k", pushed, sets.terminal_matrix, pushed).max() <= 1
    wide = edge + certificate.tube.uniform * sphere(2)
    assert (np.abs(wide) <= sets.states[1][-1]).all() and (np.abs(wide @ gain.T) <= sets.inputs[1][-1]).all()
    rows = obstacle().clearance(law(wide)) - 0.5 * obstacle().clearance(wide)
    assert rows.min() >= sets.barrier_margins[-1, 0]


def test_the_guarantee_does_not_rest_on_the_solver(certificate, monkeypatch):
    controller, x = control(certificate), np.array([-0.5, 0.4])
    x = advance(x, controller.step(x, [0.8, 0.1]).input)
    monkeypatch.setattr("sack.theory.problem.HorizonProblem.solve", lambda self, guess: np.full_like(guess, np.nan))
    for _ in range(15):
        step = controller.step(x, [0.8, 0.1])
        x = advance(x, step.input) + np.array([3e-3, 0])
        assert step.status == "ok" and controller.candidate_room >= 0
    assert np.linalg.norm(x) < 0.05


def test_a_nonlinear_plant_with_a_learned_feature_in_its_own_units():
    """Metres about 10 and newtons about 50. The feature is tanh(0.15 s) of the standardised state s."""

    def plant(s, v):
        return 0.6 * s + 0.5 * v + 0.3 * np.tanh(0.15 * s) + 0.02

    s, v = (grid.ravel() for grid in np.meshgrid(np.linspace(-1, 1, 41), np.linspace(-1, 1, 41)))
    regressors = np.column_stack([s, np.ones_like(s), np.tanh(0.15 * s), v])
    row = np.linalg.lstsq(regressors[:, [0, 1, 3]], np.tanh(0.15 * plant(s, v)), rcond=None)[0]
    operator = np.array([[0.6, 0.02, 0.3, 0.5], [0, 1, 0, 0], [row[0], row[1], 0, row[2]]])
    truncation = 1.05 * np.abs(regressors @ operator[2] - np.tanh(0.15 * plant(s, v))).max()
    encoder = Encoder.pack([(np.array([[0.15]]), np.zeros(1)), (np.eye(1), np.zeros(1))])
    base = KoopmanModel.from_linear([[1]], [[1]], 0.1)
    units = {"state_mean": 10.0, "state_scale": 2.0, "input_mean": 50.0, "input_scale": 20.0}
    coordinates = base.coordinates._replace(**{name: np.array([value]) for name, value in units.items()})
    found = certify(
        replace(base, lifted=LiftedModel(encoder, operator), coordinates=coordinates),
        Uncertainty(0.0, disturbance=truncation),
        horizon=4,
        state_bounds=([8], [12]),
        input_bounds=([30], [70]),
        barriers=[Barrier(lambda x: 3 * (11.2 - x[0]))],
        equilibrium=[10.2],
    )
    assert plant(0.1, (found.centred.input[0] - 50) / 20) == pytest.approx(0.1, abs=1e-3)
    assert found.safe_set.lipschitz == pytest.approx([6.0])
    controller, x = CertifiedController(found, state_weights=1, input_weights=1e-5), 9.0
    for _ in range(25):
        step = controller.step([x], [12.0])
        x = 10 + 2 * plant((x - 10) / 2, (step.input[0] - 50) / 20)
        assert step.status == "ok" and x <= 11.2 and controller.plan[1, 0] == pytest.approx(x, abs=2 * step.margin)
    assert x > 11.1


def test_a_corridor_is_kept():
    corridor = Corridor([[-1, 0], [0, 0], [1, 0.3]], 0.3)
    found = certify(MODEL, Uncertainty(0.0, disturbance=2e-3), barriers=[corridor], **SETTINGS)
    controller, x, clearances = control(found), np.zeros(2), []
    for _ in range(20):
        x = advance(x, controller.step(x, [0.0, 1.0]).input) + np.array([0, 2e-3])
        clearances.append(corridor.clearance(x)[0])
    assert 0 <= min(clearances) < 0.02


def test_a_refuted_assumption_ends_the_guarantee_until_reset(certificate):
    controller = control(certificate)
    controller.step([0, 0], [0, 0])
    assert controller.step([0.05, 0], [0, 0]).status == "uncertified"
    assert "step 1: the prediction error was 0.05" in controller.lapse
    step = controller.step([-50, 0], [0, 0])
    assert step.status == "infeasible" and step.slack > 0 and controller.failures == 1
    assert np.abs(step.input).max() <= 0.3
    controller.reset()
    assert controller.step([0, 0], [0, 0]).status == "ok"
    assert controller.step([0, 0], [0, 0], applied_input=[1e-3, 0]).status == "uncertified"


def test_lost_excitation_is_reported():
    controller = control(certify(MODEL, Uncertainty(1e-3, excitation=0.05), window=6, **SETTINGS))
    assert [controller.step([0, 0], [0, 0]).status for _ in range(7)] == ["ok"] * 6 + ["uncertified"]
    assert "excitation condition failed" in controller.lapse


def test_bad_first_states_and_a_moved_obstacle(certificate):
    controller = control(certificate)
    for x, message in (([0.8, 0.1], "unsafe by 0.4"), ([-3, 0], "Assumption 8.*breaks the"), ([0], "x has shape")):
        with pytest.raises(SackError, match=message):
            controller.step(x, [0, 0])
    assert controller.step([0, 0], [0, 0]).status == "ok"
    moved = obstacle()
    controller = control(certify(MODEL, Uncertainty(1e-4), barriers=[moved], **SETTINGS))
    moved.move((0, 0))
    with pytest.raises(SackError, match="certify again"):
        controller.step([0, 0], [0, 0])


@pytest.mark.parametrize(
    "uncertainty, changes, message",
    [
        (Uncertainty(0.2), {}, r"(?s)perfect feedback.*Assumption 6.*state 0 needs [\d.]+ and has 1 \([\d.]+ times"),
        (Uncertainty(0.06), {}, r"(?s)at the best decay rate.*input \d needs [\d.]+ and has 0.3"),
        (Uncertainty(1e-3), {"barriers": [obstacle()], "barrier_rate": 0.01}, "terminal barrier condition"),
        (Uncertainty(1e-3), {"barriers": [Obstacle((0, 0), 0.1)]}, "strictly safe"),
        (Uncertainty(1e-3), {"barriers": [Obstacle((1, 1), 0.1, moving=True)]}, "moving obstacle"),
        (Uncertainty(1e-3), {"barriers": [Barrier(lambda x: 1 - x[0] ** 2)]}, "needs a Lipschitz constant"),
        (Uncertainty(1e-3), {"barriers": [Barrier(lambda x: 1 - x[0] ** 2)], "lipschitz": [1]}, "Assumption 7 fails"),
        (Uncertainty(1e-3), {"barriers": ["wall"]}, "got a str"),
        (Uncertainty(1e-3), {"state_bounds": ([-1, -np.inf], [1, 1])}, "compact"),
        (Uncertainty(1e-3), {"equilibrium": [1.5, 0]}, "state 0 is 0.5 outside"),
        (Uncertainty(1e-3), {"adaptation_gain": 2}, "Lemma 1"),
        (Uncertainty(1e-3, excitation=0.1), {"window": 3}, "2 short"),
        (Uncertainty(1e-3, excitation=100), {}, "no Gramian's smallest eigenvalue exceeds"),
        (0.1, {}, "an Uncertainty"),
    ],
)
def test_refusals_name_the_assumption(uncertainty, changes, message):
    with pytest.raises(SackError, match=message):
        certify(MODEL, uncertainty, **{**SETTINGS, **changes})


def test_the_plan_matches_ipopt_on_the_same_problem(certificate):
    start, target, sets = np.array([0.1, -0.2]), np.array([0.8, 0.0]), certificate.sets()
    problem = control(certificate, exploration_weight=0.05).problem(start, target)
    plan = problem.solve(np.zeros(10), iterations=200, tolerance=1e-12)

    opti = casadi.Opti()
    u, x, cost, gramian = opti.variable(2, 5), casadi.MX(casadi.DM(start)), 0, np.eye(5)
    for i in range(5):
        regressor = casadi.vertcat(x, u[:, i], 1)
        following = MODEL.A[:2, :2] @ x + u[:, i]
        heights = [casadi.norm_2(state - np.array([0.8, 0.1])) - 0.4 for state in (x, following)]
        opti.subject_to(heights[1] >= 0.5 * heights[0] + sets.barrier_margins[i, 0])
        opti.subject_to(opti.bounded(sets.inputs[0][i], u[:, i], sets.inputs[1][i]))
        cost += casadi.sumsqr(following - target) + 0.1 * casadi.sumsqr(u[:, i])
        x, gramian = following, gramian + regressor @ regressor.T
    opti.subject_to(casadi.bilin(sets.terminal_matrix, x, x) <= 1)
    matrix = casadi.SX.sym("G", 5, 5)
    opti.minimize(cost - 0.05 * casadi.Function("log_det", [matrix], [casadi.log(casadi.det(matrix))])(gramian))
    opti.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes"})
    assert problem.tightest(plan)[1] == pytest.approx(0, abs=1e-5)
    assert plan == pytest.approx(opti.solve().value(u).T.ravel(), abs=1e-4)


def test_theorem_2_is_the_printed_formula_and_refuses_outside_its_assumptions(certificate):
    def problem(beta, epsilon):
        return control(certificate, exploration_weight=beta, exploration_epsilon=epsilon).problem([0, 0], [0, 0])

    plan, posed = 0.1 * np.array([1.0, 0, 0, 1, -1, 0, -1, -1, 1, 1]), problem(50, 1e-22)
    found = certify_excitation(posed, plan)
    rows, sets = posed.regressors(plan), certificate.sets()
    least = np.linalg.eigvalsh(rows.T @ rows)[0]
    trace = 5 * (1 + (sets.states[1][0] ** 2).sum() + (sets.inputs[1][0] ** 2).sum())
    assert found.bound == pytest.approx(
        least**5 / trace**4 * np.exp(-task_cost_bound(posed) / 50) - 1e-22, rel=1e-9, abs=0
    )
    assert 0 < found.bound < found.sharp_bound < least and posed.task_cost(plan) < task_cost_bound(posed)
    for bad, informative, message in (
        (problem(0.99 * found.minimum_weight, 1e-22), plan, "A4.*must exceed"),
        (problem(50, 1e-3), plan, "for every exploration_weight"),
        (posed, 0 * plan, "singular"),
        (posed, 10 * plan, "A3.*breaks"),
    ):
        with pytest.raises(SackError, match=message):
            certify_excitation(bad, informative)


def test_theorem_5_refuses_an_active_constraint(certificate):
    with pytest.raises(SackError, match="interior condition"):
        expand_in_weight(control(certificate).problem([0, 0], [0.8, 0.1]))
