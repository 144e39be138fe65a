"""Steps with no measurement or with part of one, and values that come with labels or as tensors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from small_models import A, B, drive, puck, puck_controller

import sack

presets = pytest.mark.parametrize("preset", ["sack_plus", "sack"])
REST, GOAL, NAMES = np.zeros(4), np.array([3.0, 1, 0, 0]), ["x", "y", "vx", "vy"]


def sensor(periods, noise=1e-3, seed=0):
    """Each entry is read once in its own period. What lies under the mask is NaN."""
    rng, steps = np.random.default_rng(seed), iter(range(10**6))

    def reads(x):
        old = next(steps) % np.array(periods) > 0
        return None if old.all() else np.ma.masked_invalid(np.where(old, np.nan, x + noise * rng.normal(size=4)))

    return reads


@pytest.mark.parametrize("periods", [(5, 5, 5, 5), (8, 8, 1, 1), (2, 3, 4, 5)])
def test_a_changed_robot_is_learned_and_kept_safe_from_slow_sensors(periods):
    controller = puck_controller(barriers=[sack.Barrier(lambda x: 2 - x[0])])
    states, statuses = drive(controller, REST, GOAL, 150, 0.7, sensor(periods))
    assert states[:, 0].max() <= 2
    assert_allclose(states[-1], [2, 1, 0, 0], atol=0.1)
    assert set(statuses[40:]) <= {"ok", "relaxed"}
    pushed = controller.forecaster()(REST, np.ones((10, 2)))[-1] - controller.forecaster()(REST, np.zeros((10, 2)))[-1]
    assert_allclose(pushed[2:], 0.7, atol=0.1)


@pytest.mark.parametrize(("period", "noise", "rate"), [(3, 0.0, 0.1), (3, 0.0, 0.3), (6, 1e-3, 0.1)])
def test_a_measurement_that_is_handed_over_again_is_not_learned_as_no_motion(period, noise, rate):
    """Nor once the robot has all but come to rest, which the higher rate brings about within the run."""
    fresh, held = sensor([period] * 4, noise), []

    def reads(x):
        held.append(held[-1] if (reading := fresh(x)) is None else reading.data)
        return held[-1]

    controller = puck_controller(barriers=[sack.Barrier(lambda x: 2 - x[0])], barrier_rate=rate)
    states, statuses = drive(controller, REST, GOAL, 150, 0.7, reads)
    assert states[:, 0].max() <= 2
    assert_allclose(states[-1], [2, 1, 0, 0], atol=0.1)
    assert set(statuses[40:]) <= {"ok", "relaxed"}


def test_a_robot_that_friction_holds_still_is_pushed_harder():
    controller, x = sack.Controller(sack.KoopmanModel.from_linear([[1]], [[0.1]], 0.1), 10, 1, 1, (-3, 3)), np.zeros(1)
    for _ in range(150):
        u = controller.step(x, [0.5]).input
        x = x + 0.1 * np.sign(u) * np.maximum(abs(u) - 1.0, 0.0)
    assert x[0] == pytest.approx(0.5, abs=0.05)


@presets
def test_with_an_exact_model_the_missing_measurements_change_no_input(preset):
    whole, slow = (
        drive(puck_controller(preset), REST, GOAL, 40, reads=sensor(periods, 0.0))[0]
        for periods in ((1, 1, 1, 1), (3, 3, 6, 6))
    )
    assert_allclose(slow, whole, atol=1e-6)


@presets
def test_the_margin_grows_while_blind_and_the_status_says_when_that_is_too_long(preset):
    controller = puck_controller(preset)
    x = drive(controller, REST, REST, 50, reads=sensor((1, 1, 1, 1)))[0][-1]
    steps = [controller.step(None, REST) for _ in range(25)]
    assert (np.diff([step.margin for step in steps]) > 0).all()
    assert np.isnan([step.residual for step in steps]).all()
    assert [step.status for step in steps] == ["ok"] * 20 + ["unreliable"] * 5
    assert "no measurement of x0; x1; x2; x3" in str(controller.diagnose())
    after = controller.step(controller.plan[1], x)
    assert after.status == "ok" and after.margin < steps[3].margin


@presets
def test_a_wild_sample_after_a_gap_is_still_rejected(preset):
    controller = puck_controller(preset)
    drive(controller, REST, REST, 28, reads=sensor((4, 4, 4, 4)))
    assert controller.step([0, 50, 0, 0], REST).status == "outlier"
    assert controller.step(None, REST).input == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (None, "start of a run"),
        (np.ma.array(REST, mask=[1, 0, 0, 0]), "start"),
        (np.ma.array([1, 2], mask=[1, 0]), "shape"),
    ],
)
def test_a_run_starts_with_a_whole_state(x, cause):
    with pytest.raises(sack.SackError, match=cause):
        puck_controller().step(x, GOAL)


def test_a_nan_that_is_not_masked_and_a_masked_reference_are_refused():
    controller = puck_controller()
    controller.step(REST, GOAL)
    with pytest.raises(sack.SackError, match="NaN"):
        controller.step(np.ma.array([0, np.nan, 0, 0], mask=[1, 0, 0, 0]), GOAL)
    with pytest.raises(sack.SackError, match="masked"):
        controller.step(REST, np.ma.array(GOAL, mask=[1, 0, 0, 0]))


@presets
def test_a_gap_passes_through_the_state_file(tmp_path, preset):
    controller, restored = puck_controller(preset), puck_controller(preset)
    x = drive(controller, REST, GOAL, 14, 0.8, sensor((4, 4, 3, 3)))[0][-1]
    controller.save_state(tmp_path / "state.npz")
    restored.load_state(tmp_path / "state.npz")
    first, second = (
        [c.step(None, GOAL), *drive(c, x, GOAL, 9, 0.8, sensor((4, 4, 3, 3)))] for c in (controller, restored)
    )
    assert_equal(first, second)


def test_labelled_values_are_matched_by_name_or_refused():
    model, order = replace(puck(), state_names=tuple(NAMES), input_names=("f", "g")), ["vy", "x", "vx", "y"]
    x, weights, high = pd.Series([0.5, -1, 0.2, 0], NAMES), pd.Series([10, 5, 1, 2], NAMES), pd.Series({"g": 1, "f": 2})
    path = pd.DataFrame(np.linspace(REST, GOAL, 11), columns=NAMES)
    plain = sack.Controller(model, 10, weights.to_numpy(), input_bounds=(-3, [2, 1]))
    named = sack.Controller(model, 10, weights[order], input_bounds=(-3, high))
    expected = plain.step(x.to_numpy(), path.to_numpy(), [2, 1])
    assert_array_equal(named.step(x[order], path[order], high).input, expected.input)
    assert_array_equal(model.predict(x[order], pd.DataFrame({"g": [1], "f": [0]}))[1], A @ x + B @ [0, 1])
    with pytest.raises(sack.SackError, match="x is labelled"):
        named.step(x.rename({"vx": "speed"}), GOAL)
    assert puck_controller().step(x, GOAL).status == "ok"  # Its model has no names of its own.


def test_fit_keeps_the_columns_names_and_lines_the_columns_up():
    rng, logs = np.random.default_rng(0), []
    for inputs in rng.normal(size=(10, 20, 2)):
        states = [rng.normal(size=4)]
        for u in inputs:
            states.append(A @ states[-1] + B @ u)
        logs.append((pd.DataFrame(states, columns=NAMES), pd.DataFrame(inputs, columns=["f", "g"])))
    logs[3] = (logs[3][0][NAMES[::-1]], logs[3][1][["g", "f"]])
    model = sack.fit(logs, 0.1, families="bilinear")
    assert (model.state_names, model.input_names) == (tuple(NAMES), ("f", "g"))
    assert np.max(model.report["held_out_rmse"]["bilinear"]) < 1e-6
    with pytest.raises(sack.SackError, match="trajectory 1: states is labelled"):
        sack.fit([logs[0], (logs[1][0].rename(columns={"x": "z"}), logs[1][1])], 0.1)


def test_tensors_are_taken():
    import torch

    x = torch.tensor([0.5, -1, 0.25, 0], requires_grad=True)
    step = puck_controller(state_weights=torch.ones(4, dtype=torch.bfloat16)).step(x, torch.tensor(GOAL))
    assert_array_equal(step.input, puck_controller(state_weights=1).step([0.5, -1, 0.25, 0], GOAL).input)
