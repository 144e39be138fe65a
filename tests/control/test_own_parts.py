"""A user's costs, limits and margins: against IPOPT and the built-in parts, and with every kind of mistake."""

import warnings
from types import SimpleNamespace

import casadi
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from small_models import A, B, lifted_puck, puck

import sack
from sack.control import Monitor
from sack.control.known import KnownDynamics

N, Q, R, GOAL = 8, [10, 10, 1, 1], [0.1, 0.1], np.array([1.0, 0.5, 0, 0])
presets = pytest.mark.parametrize("preset", ["sack_plus", "sack"])


def make(preset="nk", **keywords):
    settings = {"horizon": N, "state_weights": Q, "input_weights": R, "input_bounds": (-3, 3)}
    return sack.Controller(puck(), preset=preset, **settings | keywords)


def cost(function):
    return SimpleNamespace(add_to=function)


def limit(function, names=("mine",), **attributes):
    return SimpleNamespace(rows=function, names=names, **attributes)


def drive(controller, steps=25, x=(0, 0, 0, 0)):
    states, answers = [np.array(x, dtype=float)], []
    for _ in range(steps):
        answers.append(controller.step(states[-1], GOAL))
        states.append(A @ states[-1] + 0.9 * B @ answers[-1].input)
    return np.array(states), answers


def speed_limit(unit=1.0, **attributes):
    def rows(plan):
        return sack.Rows(unit * plan.states[1:, 2:3], by_state=[[0, 0, unit, 0]], low=-np.inf, high=0.3 * unit)

    return limit(rows, **attributes)


class Worst:
    def __init__(self):
        self.memory = {"size": np.array(0.001)}

    @property
    def value(self):
        return float(self.memory["size"])

    def update(self, error):
        self.memory["size"] = np.array(max(self.value, error.size))


def test_a_nonlinear_cost_and_limits_with_every_slope_give_ipopts_plan():
    x0, previous = np.array([0.0, 0.1, 0.2, -0.1]), np.array([0.2, -0.1])

    def add(objective, plan):
        x, u, by_state = plan.states[1:], plan.inputs, np.zeros((N, 1, 4))
        by_state[:, 0, 1] = np.cos(x[:, 1])
        objective.add_squares(np.sin(x[:, 1:2]) - 0.3 * u[:, :1], by_state, [[-0.3, 0]], np.arange(1, N + 1)[:, None])
        objective.add_slope(by_state=[0, 0, 0.4, 0], by_input=[0, 0.05])

    def slew(plan):
        change = np.diff(plan.inputs, axis=0, prepend=[plan.previous_input])
        return sack.Rows(change, by_input=np.eye(2), by_previous_input=-np.eye(2), low=-0.6, high=[0.7, 0.5])

    def braking(plan):
        value = plan.states[1:, 2:3] - 0.8 * plan.states[:-1, 2:3]
        return sack.Rows(0.15 - value, by_state=[[0, 0, -1, 0]], by_previous_state=[[0, 0, 0.8, 0]])

    limits = [limit(slew, names=["x", "y"]), limit(braking)]
    controller = make(costs=[cost(add)], limits=limits, input_cost="zero", sqp_iterations=200)
    assert controller.step(x0, GOAL, applied_input=previous).status == "ok"

    opti = casadi.Opti()
    inputs, x, last, total, rows = opti.variable(2, N), casadi.DM(x0), previous, 0, []
    for k in range(N):
        u, before = inputs[:, k], x
        x = A @ x + B @ u
        total += casadi.dot(casadi.DM(Q), (x - GOAL) ** 2) + casadi.dot(casadi.DM(R), u**2) + 0.4 * x[2] + 0.05 * u[1]
        total += (k + 1) * (casadi.sin(x[1]) - 0.3 * u[0]) ** 2
        rows.append((opti.bounded(-0.6, u - last, [0.7, 0.5]), x[2] - 0.8 * before[2] <= 0.15))
        opti.subject_to([*rows[-1], opti.bounded(-3, u, 3)])
        last = u
    opti.minimize(total)
    opti.solver("ipopt", {"print_time": False, "expand": True}, {"print_level": 0, "sb": "yes", "tol": 1e-11})
    solution = opti.solve()
    for kind in zip(*rows, strict=True):  # Both limits bind somewhere.
        assert max(np.abs(solution.value(opti.dual(row))).max() for row in kind) > 0.01
    assert_allclose(controller.planned_inputs, solution.value(inputs).T, atol=1e-5)


@presets
def test_own_parts_that_repeat_built_in_ones_give_the_same_run(preset):
    def track_y(objective, plan):
        objective.add_squares((plan.states - plan.reference)[1:, 1:2], by_state=[[0, 1, 0, 0]], weights=10)

    options = {"exploration_weight": 0, "margin": "none", "tail": 0}  # A tail has only the built-in parts.
    own = make(preset, state_weights=[10, 0, 1, 1], costs=[cost(track_y)], limits=[speed_limit()], **options)
    built_in = make(preset, state_bounds=(None, [np.inf, np.inf, 0.3, np.inf]), **options)
    states = drive(own)[0]
    assert states[:, 2].max() > 0.29
    assert_allclose(states, drive(built_in)[0], atol=1e-7)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_a_limits_units_do_not_matter(unit):
    assert_allclose(drive(make(limits=[speed_limit(unit)]))[0], drive(make(limits=[speed_limit()]))[0], atol=1e-8)


@pytest.mark.parametrize(("soft", "status", "slack"), [(False, "infeasible", 0), (True, "relaxed", 4.0)])
def test_a_limit_that_cannot_hold_says_so(soft, status, slack):
    """From 1 m/s, full braking leaves 0.7 m/s after a step: 0.4 too fast, or 4 in the limit's units."""
    step = make(limits=[speed_limit(10.0, soft=soft)]).step([0, 0, 1, 0], GOAL)
    assert (step.status, step.slack, step.input[0]) == (status, pytest.approx(slack), pytest.approx(-3))


def test_a_limit_may_stop_bounding():
    speed = speed_limit()
    states = drive(make(limits=[limit(lambda plan: speed.rows(plan) if plan.step < 10 else None)]))[0]
    assert states[:11, 2].max() < 0.3 + 1e-7 < 0.5 < states[11:, 2].max()


@presets
def test_a_part_cannot_write_into_the_controller(preset):
    def spoil(plan):
        for array in plan[:5]:
            array[...] = np.nan

    def spoil_error(error):
        error.vector[:] = error.lesson.transition[:] = error.direction[:] = np.nan

    parts = {"costs": [cost(lambda objective, plan: spoil(plan))], "limits": [limit(spoil)]}
    spoiling = make(preset, **parts, margin=SimpleNamespace(value=0.0, update=spoil_error))
    assert_array_equal(drive(spoiling)[0], drive(make(preset, margin="none"))[0])


@pytest.mark.parametrize("kind", ["costs", "limits"])
def test_a_nan_from_a_part_is_a_failed_solve_and_control_goes_on(kind):
    def value(plan):
        return plan.states[1:, :1] * (np.nan if plan.step == 5 else 0.0)

    def add(objective, plan):
        objective.add_squares(value(plan), by_state=np.zeros((1, 4)))

    part = cost(add) if kind == "costs" else limit(lambda plan: sack.Rows(value(plan), by_state=np.zeros((1, 4))))
    states, answers = drive(make("sack", **{kind: [part]}), 60)
    assert [step.status for step in answers] == ["ok"] * 5 + ["solver_failed"] + ["ok"] * 54
    assert_allclose(states[-1], GOAL, atol=0.05)


def test_a_margin_keeps_its_distance_and_may_differ_by_stage():
    """In a steady state the rows keep the robot sigma / alpha from the wall."""
    wall, options = sack.Barrier(lambda x: 0.8 - x[0]), {"slack_penalty": 1e5}
    for margin, distance in (({"value": 0.01}, 0.1), ({"value": 0.01, "stages": np.full(N, 0.02)}, 0.2)):
        controller = make(barriers=[wall], margin=SimpleNamespace(**margin, update=lambda error: None), **options)
        states, answers = drive(controller, 200)
        assert (states[-1, 0], answers[-1].margin) == (pytest.approx(0.8 - distance, abs=1e-4), 0.01)


def test_a_margin_learns_only_from_real_errors_and_serves_a_monitor_too():
    class Recorder(list):
        value = 0.0

        def update(self, error):
            self.append(error.size)

    answers = drive(make("sack", margin=(seen := Recorder())), 6)[1]
    assert seen == [step.residual for step in answers[1:]]
    monitor = Monitor(puck(), margin=Worst())
    monitor.observe(np.zeros(4))
    assert monitor.observe([0.003, 0.004, 0, 0], [0, 0]) == (pytest.approx(0.005), pytest.approx(0.005))


@presets
def test_the_parts_memories_are_saved_and_reset(tmp_path, preset):
    class Integral:
        def __init__(self):
            self.memory = {"sum": np.zeros(4)}

        def add_to(self, objective, plan):
            self.memory["sum"] += 0.1 * (plan.states[0] - plan.reference[0])
            objective.add_slope(by_state=self.memory["sum"])

    def build():
        parts = {"costs": [Integral()], "limits": [speed_limit()], "margin": Worst()}
        return make(preset, barriers=[sack.Obstacle((0.5, 0.3), 0.1)], **parts)

    controller, restored = build(), build()
    first = drive(controller, 10)[0]
    controller.save_state(tmp_path / "state.npz")
    restored.load_state(tmp_path / "state.npz")
    np.testing.assert_equal(drive(restored, x=first[-1]), drive(controller, x=first[-1]))
    controller.reset()
    assert_array_equal(drive(controller, 10)[0], first)
    with pytest.raises(sack.SackError, match="number of own costs is 1, but here it is 0"):
        make(preset, barriers=[sack.Obstacle((0.5, 0.3), 0.1)]).load_state(tmp_path / "state.npz")


def test_each_limit_names_its_rows():
    shapes = [sack.Corridor([[0, 0], [1, 0]], 1), sack.Barrier(lambda x: 9 - x[2:]), sack.Obstacle((5, 5), 1)]
    limits = make(barriers=shapes, limits=[speed_limit()]).parts.limits
    barriers = [
        "barrier 2 (Obstacle)",
        "barrier 0 (Corridor)",
        "barrier 1 (Barrier), entry 0",
        "barrier 1 (Barrier), entry 1",
    ]
    assert limits["barriers"].names == [f"{row} {name}" for row in ("approach to", "boundary of") for name in barriers]
    assert_allclose(limits["barriers"].latest.values[0], [49, 1, 9, 9])
    assert (limits["input_bounds"].names, limits["own0"].names) == (["bounds on u0", "bounds on u1"], ["mine"])


COLUMN, SLOPE = np.zeros((N, 1)), np.zeros((1, 4))


def squares(*arguments, **keywords):
    return {"costs": [cost(lambda objective, plan: objective.add_squares(*arguments, **keywords))]}


def rows(*arguments, **keywords):
    return {"limits": [speed_limit(), limit(lambda plan: sack.Rows(*arguments, **keywords))]}


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"costs": [lambda plan: 0]}, r"costs\[0\] \(function\) needs a method add_to\(objective, plan\)"),
        ({"costs": [Worst]}, "pass an instance"),
        ({"costs": [cost(lambda objective, plan: 1 / 0)]}, "add_to raised ZeroDivisionError"),
        ({"costs": [cost(lambda objective, plan: 3.0)]}, "must return nothing"),
        ({"costs": [cost(lambda objective, plan: objective.add_slope([1, 2]))]}, r"by_state has shape \(2,\)"),
        (squares(np.zeros(N + 1), SLOPE), r"costs\[0\].*value has shape \(9,\), expected \(8, n\)"),
        (squares(COLUMN, np.zeros((N, 4))), r"by_state has shape \(8, 4\), expected \(8, 1, 4\) or \(1, 4\)"),
        (squares(COLUMN), "needs by_state or by_input"),
        (squares(COLUMN, SLOPE, weights=-1), "negative"),
        ({"limits": [limit(lambda plan: None, names="mine")]}, "a list with a name for each"),
        ({"limits": [speed_limit(soft="yes")]}, "True or False"),
        ({"limits": [speed_limit(memory={"count": 0})]}, "dict of NumPy arrays"),
        ({"limits": [limit(lambda plan: (COLUMN, SLOPE))]}, "must return a sack.Rows"),
        (rows(np.zeros((N, 2)), SLOPE), r"limits\[1\].*1 names, has shape \(8, 2\), expected \(8, 1\)"),
        (rows(COLUMN, by_input=SLOPE), r"by_input has shape \(1, 4\), expected \(8, 1, 2\) or \(1, 2\)"),
        (rows(COLUMN), "need a slope"),
        (rows(COLUMN, SLOPE, low=1, high=0), "no room for 'mine'"),
        (rows(COLUMN, SLOPE, high=np.nan), "NaN"),
        ({"margin": 0.1}, r"margin \(float\) needs a method update"),
        ({"margin": "own"}, "pass the object itself"),
        ({"margin": SimpleNamespace(update=print)}, "cannot read its value"),
        ({"margin": SimpleNamespace(update=print, value=-1)}, "value cannot be negative"),
        ({"margin": SimpleNamespace(update=print, value=[1, 2])}, r"value has shape \(2,\), expected \(\)"),
        ({"margin": SimpleNamespace(update=print, value=0, stages=[1])}, r"stages has shape \(1,\), expected \(8,\)"),
        ({"margin": SimpleNamespace(update=lambda: None, value=0)}, "update raised TypeError"),
        ({"predictor": lambda x, u, k: x}, "must be a sack.control.known.KnownDynamics"),
    ],
)
def test_a_faulty_part_is_named_when_it_is_handed_over(keywords, cause):
    with pytest.raises(sack.SackError, match=cause):
        make(**keywords)


LAW, KNOWN = SimpleNamespace(update=lambda *arguments: None), KnownDynamics(lambda x, u, k: (A @ x + B @ u, A, B))
CHANGED = {
    **{"window": 3, "forgetting": 0.5, "step_size": 0.9, "step_rule": "constant", "partial_window": False},
    **{"gain_uncertainty": 0.1, "model_uncertainty": 0.1, "offset_drift": 9.0, "estimate_noise": False},
    **{"estimate_drift": False, "estimate_delay": False, "exploration_half_life": 0.1, "exploration_epsilon": 0.1},
    **{"exploration_damping": 0.9, "calibration_window": 90, "warm_up": 2, "risk": 0.3, "ema": 0.9},
}


@pytest.mark.parametrize(
    ("preset", "built"),
    [
        *((name, {}) for name in ("sack_plus", "sack", "sack_n", "nk")),
        ("sack_plus", {"adapt": False}),
        ("sack_plus", {"dynamics": "lifted"}),
        ("sack", {"law": SimpleNamespace(update=lambda w, v, z: np.add(w, 1e-3 * (z - v @ w.T).T @ v, out=w))}),
        ("sack", {"predictor": KNOWN}),
    ],
)
def test_an_option_warns_exactly_when_it_changes_nothing(preset, built):
    def run(**options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            controller = sack.Controller(lifted_puck(), N, Q, R, (-3, 3), preset=preset, **built, **options)
        rng, x, answers = np.random.default_rng(0), np.zeros(4), []
        for k in range(60):
            step = controller.step(x + 1e-3 * rng.normal(size=4), GOAL * np.cos(k / 5))
            x = A @ x + 0.9 * B @ step.input
            answers.append([*step.input, step.margin])
        return answers, caught

    plain, none = run()
    assert not none
    for name, value in CHANGED.items():
        answers, caught = run(**{name: value})
        assert len(caught) == (answers == plain), name
        for warning in caught:
            assert f"{name!r} has no effect under the preset {preset!r}" in str(warning.message)
            assert (warning.category, warning.filename) == (sack.SackWarning, __file__)


def test_a_monitor_warns_too_and_a_law_beside_a_predictor_is_named():
    with pytest.warns(sack.SackWarning, match="'step_size' has no effect"):
        Monitor(puck(), step_size=0.5)
    with pytest.warns(sack.SackWarning, match="'law' has no effect"):
        make("sack", law=LAW, predictor=KNOWN)
