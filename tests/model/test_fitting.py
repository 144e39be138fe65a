"""Training, against systems whose equations are known."""

import subprocess
import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sack
from sack.control import Monitor
from sack.model.screening import cut_wild_samples, find_gaps, find_unmarked_angles

A, B, OFFSET = np.array([[0.95, 100.0], [-2e-4, 0.9]]), np.array([[0.0], [1e-5]]), np.array([5000.0, 20.0])
QUICK = {"epochs": 1, "batch_size": 64}


def record(step, nx, nu, count=6, length=60, seed=0, start=1.0):
    rng, logs = np.random.default_rng(seed), []
    for _ in range(count):
        states, inputs = [start * rng.uniform(-1, 1, nx)], rng.uniform(-1, 1, (length, nu))
        for u in inputs:
            states.append(step(states[-1], u))
        logs.append((np.array(states), inputs))
    return logs


def linear_logs(**keywords):
    """Far from the origin, in units that differ by a million."""
    return [(x + OFFSET, 1e3 * u) for x, u in record(lambda x, u: A @ x + 1e3 * B @ u, 2, 1, start=0.01, **keywords)]


def pendulum(x, u):
    return x + 0.05 * np.array([x[1], 3 * u[0] - 0.2 * x[1] - 9 * np.sin(x[0])])


def unicycle(x, u):
    heading, speed = x[2] + 0.1 * u[1], 0.1 * (1 + u[0])
    return x + np.array([speed * np.cos(heading), speed * np.sin(heading), 0.2 * u[1]])


def forecasts(model, states, inputs):
    return model.predict(states[0], inputs), Monitor(model).forecaster()(states[0], inputs)


@pytest.fixture(scope="module")
def swing():
    return sack.fit(record(pendulum, 2, 1, count=30, start=3.0), 0.05, epochs=8)


def test_a_linear_system_is_recovered_and_no_sample_spans_two_recordings():
    logs = linear_logs()
    kept = [states.copy() for states, _ in logs]
    model, (states, inputs) = sack.fit(logs, 0.1, **QUICK), linear_logs(seed=1)[0]
    for predicted in forecasts(model, states, inputs):
        assert abs((predicted - states) / model.state_scale).max() < 1e-4
    assert all((before == after).all() for before, (after, _) in zip(kept, logs, strict=True))


def test_features_do_not_collapse(swing):
    z = swing.lift(np.concatenate([x for x, _ in record(pendulum, 2, 1, count=30, seed=1, start=3.0)]))
    assert z.shape[1] == swing.lifted_dim == 13
    assert (z[:, 2] == 1).all()
    assert z[:, 3:].std(axis=0).min() > 0.5
    assert np.linalg.matrix_rank(z, rtol=1e-4) == 13


def test_features_beat_a_linear_model_on_held_out_data(swing):
    errors = {name: np.linalg.norm(table[-1]) for name, table in swing.report["held_out_rmse"].items()}
    assert errors["bilinear"] < errors["koopman"] < 0.7 * errors["linear"]


def test_a_vehicle_is_the_same_anywhere_in_the_plane():
    logs = [
        (np.column_stack([x[:, :2], np.angle(np.exp(1j * x[:, 2]))]), u) for x, u in record(unicycle, 3, 2, start=3.0)
    ]
    model = sack.fit(logs, 0.1, frame=(0, 1, 2), **QUICK)
    states, inputs = record(unicycle, 3, 2, length=10, seed=1, start=500.0)[0]
    lifted, bilinear = forecasts(model, states, inputs)
    assert_allclose(bilinear, states, atol=1e-6)
    at_home = model.predict(np.zeros(3), inputs)
    turned = (at_home[:, 0] + 1j * at_home[:, 1]) * np.exp(1j * states[0, 2])
    assert_allclose(lifted - states[0], np.column_stack([turned.real, turned.imag, at_home[:, 2]]), atol=1e-9)


def test_a_delay_in_the_logs_is_learned():
    logs = [(x[:-1], u[1:]) for x, u in record(lambda x, u: 0.9 * x + u, 1, 1)]
    assert_allclose(sack.fit(logs, 0.1, 2).bilinear.lags[:, 0], [1, 0, 0], atol=0.1)


def test_one_seed_gives_one_file_and_leaves_torch_as_it_was(tmp_path):
    import torch

    stream, logs = torch.get_rng_state(), record(pendulum, 2, 1)
    for name, seed in (("a", 3), ("b", 3), ("c", 4)):
        sack.fit(logs, 0.05, seed=seed, **QUICK).save(tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert not np.allclose(sack.load_model(tmp_path / "a").A, sack.load_model(tmp_path / "c").A)
    assert torch.equal(stream, torch.get_rng_state())


def test_a_model_loads_and_controls_with_no_torch(swing, tmp_path):
    swing.save(tmp_path / "swing.npz")
    program = (
        "import sys; sys.modules.update(torch=None, mujoco=None, snakemake=None); import sack;"
        "print(sack.Controller(sack.load_model(sys.argv[1])).step([0.5, 0], [0, 0]).input[0])"
    )
    printed = subprocess.run([sys.executable, "-c", program, tmp_path / "swing.npz"], capture_output=True, check=True)
    assert float(printed.stdout) == pytest.approx(sack.Controller(swing).step([0.5, 0], [0, 0]).input[0], rel=1e-9)


def test_idle_columns_are_named_and_the_rest_still_works():
    logs = [(np.column_stack([x, np.full(len(x), 7.0)]), np.column_stack([u, 0 * u + 2])) for x, u in linear_logs()]
    with pytest.warns(sack.SackWarning) as caught:
        model = sack.fit(logs, 0.1, state_names=["a", "b", "spare"], input_names=["push", "brake"], **QUICK)
    assert [str(warning.message) for warning in caught] == model.report["warnings"]
    assert "'spare' never moved" in model.report["warnings"][0]
    assert "'brake' was never excited" in model.report["warnings"][1]
    for preset in ("sack", "sack_plus"):
        step = sack.Controller(model, preset=preset).step(logs[0][0][5], [*OFFSET, 7.0])
        assert step.status == "ok"
        assert step.input[1] == pytest.approx(2, abs=0.5)


def test_an_input_that_is_pure_feedback_is_named():
    logs = [(x, -2 * x[:-1, :1]) for x, _ in record(pendulum, 2, 1)]
    assert "'torque' was never excited by itself" in find_gaps(logs, "ab", ["torque"])[0]


@pytest.mark.parametrize(("turn", "advice"), [(2 * np.pi, r"angle: list it in angles"), (360, "radians")])
def test_an_unmarked_angle_is_named(turn, advice):
    phase = np.linspace(0, 3, 200)
    logs = [(np.column_stack([10 * phase, turn * (phase % 1)]), np.zeros((199, 1)))]
    (message,) = find_unmarked_angles(logs, ["x", "yaw"])
    assert "'yaw'" in message
    assert advice in message


@pytest.mark.parametrize(("table", "row"), [(0, 0), (0, 17), (0, 60), (1, 17), (1, 59)])
def test_one_wild_sample_in_a_log_is_left_out_and_named(table, row):
    logs = linear_logs()
    logs[2][table][row, 0] = -99_999_999
    with pytest.warns(sack.SackWarning, match=f"'{'xu'[table]}0' in row {row} of trajectory 2"):
        model = sack.fit(logs, 0.1, 3)
    states, inputs = linear_logs(seed=1)[0]
    assert abs((model.predict(states[0], inputs) - states) / model.state_scale).max() < 1e-4


def test_pulses_and_steps_are_not_wild():
    inputs = np.repeat([0.0, 1, 0, -1, 0, 5, 0], [100, 50, 100, 50, 100, 1, 100])[:, None]
    states = np.cumsum(np.vstack([[0.0], inputs]), axis=0)
    assert cut_wild_samples([(states, inputs)], ["x"], ["u"])[1] == []


def test_every_form_of_a_recording_gives_the_same_model():
    states, inputs = record(lambda x, u: 0.9 * x + u, 1, 1, length=200)[0]
    padded = np.vstack([inputs, inputs[-1:]])
    forms = [
        [(states, inputs)],
        [(states[:, 0].tolist(), padded[:, 0].tolist())],
        sack.Trajectory(0.1 * np.arange(201), states, padded),
        iter([[states, inputs], (states[:1], inputs[:0])]),
    ]
    with warnings.catch_warnings(action="error"):
        operators = [sack.fit(form, 0.1, 2).operator for form in forms]
    assert all((operator == operators[0]).all() for operator in operators)


X, U = record(pendulum, 2, 1)[0]


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"trajectories": "run.csv"}, "read_log"),
        ({"trajectories": []}, "hold 0"),
        ({"trajectories": (X, U)}, "put a single one in a list"),
        ({"trajectories": [(X[:10], U[:9])]}, "hold 9"),
        ({"trajectories": [(X, U[:-5])]}, "61 states for 55 inputs"),
        ({"trajectories": [(X, U), (X[:, :1], U)]}, r"trajectory 1: states has shape \(61, 1\)"),
        ({"trajectories": [(np.where(X[3, 1] == X, np.nan, X), U)]}, r"NaN at index \[3, 1\]"),
        ({"trajectories": [(X, U * np.inf)]}, "inputs must be finite"),
        ({"trajectories": [sack.Trajectory(np.arange(61.0), X, U)]}, "time step of 1 s"),
        ({"dt": 0}, "dt must be positive"),
        ({"lifted_dim": 2}, "lifted_dim"),
        ({"angles": (2,)}, "angles names state 2"),
        ({"frame": (0, 1)}, "three states"),
        ({"seed": -1}, "seed"),
        ({"state_names": 3}, "state_names"),
    ],
)
def test_bad_training_input_is_refused_by_name(keywords, cause):
    with pytest.raises(sack.SackError, match=cause):
        sack.fit(**{"trajectories": [(X, U)], "dt": 0.05, **keywords})


@pytest.mark.parametrize(
    ("family", "preset", "other"), [("lifted", "sack", "sack_plus"), ("bilinear", "sack_plus", "nk")]
)
def test_one_family_alone_is_the_same_model_and_controls(tmp_path, family, preset, other):
    logs = record(pendulum, 2, 1, start=1.0)
    both = sack.fit(logs, 0.05, **QUICK).arrays()
    sack.fit(logs, 0.05, families=family, **QUICK).save(tmp_path / "one.npz")
    model = sack.load_model(tmp_path / "one.npz")
    assert model.families == (family,) and "nx=2" in repr(model)
    assert len(model.arrays()) < len(both)
    assert all((array == both[name]).all() for name, array in model.arrays().items() if name != "residuals")
    for margin in ("conformal", "adaptive"):
        controller, x = (
            sack.Controller(model, 20, [10, 1], 0.1, (-1, 1), preset=preset, margin=margin, risk=0.025),
            np.array([0.8, 0]),
        )
        for _ in range(100):
            step = controller.step(x, [0, 0])
            x = pendulum(x, step.input)
        assert abs(x[0]) < 0.05 and step.status == "ok"
    with pytest.raises(sack.SackError, match="was not trained: fit again"):
        sack.Controller(model, preset=other)


@pytest.mark.parametrize("families", ["koopman", [], None, [["lifted"]]])
def test_unknown_families_are_refused(families):
    with pytest.raises(sack.SackError, match="one or more of lifted, bilinear"):
        sack.fit(linear_logs(), 0.1, families=families)


def test_without_a_constant_and_in_raw_coordinates_the_model_is_the_plain_a_and_b(tmp_path):
    a, b = np.array([[0.9, 0.2], [-0.1, 0.8]]), np.array([[0.0], [3.0]])
    logs = record(lambda x, u: a @ x + b @ (u + 2), 2, 1)
    literal = {"families": "lifted", "constant_feature": False, "standardise": False}
    sack.fit([(x, u + 2) for x, u in logs], 0.1, 3, **literal, **QUICK).save(tmp_path / "m.npz")
    model = sack.load_model(tmp_path / "m.npz")
    assert_allclose(model.lift([5.0, 7.0])[:2], [5, 7])
    assert model.lift(logs[0][0])[:, 2].std() > 0.1  # The third entry is learned, and no constant.
    assert_allclose(model.operator[:2], np.column_stack([a, [0, 0], b]), atol=1e-5)
    with pytest.raises(sack.SackError, match="constant_feature"):
        sack.certify(model, sack.Uncertainty(0.0), horizon=3, state_bounds=(-1, 1), input_bounds=(-1, 1))
