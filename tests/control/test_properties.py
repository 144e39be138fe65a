"""What must hold after any sequence of calls."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from small_models import A, B, lifted_puck, tangle

import sack
from sack.control.step import STATUSES

quick = settings(max_examples=25, derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
pytestmark = pytest.mark.filterwarnings("ignore:a horizon of 6")
presets = st.sampled_from(["sack_plus", "sack", "nk"])
MODELS = {"puck": lifted_puck(), "angles": tangle(False), "frame": tangle(True)}


def calls(numbers):
    kinds = st.sampled_from(
        ["follow"] * 4 + ["x", "reference", "applied", "bounds", "limits", "move", "reset", "barriers", "weights"]
    )
    return st.lists(st.tuples(kinds, st.lists(numbers, min_size=5, max_size=5).map(np.array)), min_size=6, max_size=20)


def build(model, preset):
    barriers = [sack.Obstacle((1, 0.2), 0.3), sack.Barrier(lambda x: 9 - x[3] ** 2)]
    return sack.Controller(MODELS[model], 6, input_bounds=(-2, 2), barriers=barriers, preset=preset)


def play(controller, script):
    """Make the calls, and return each step with the bounds then in force. Other states follow the plan."""
    nx, bounds, steps = controller.model.nx, (-2, 2), []
    for kind, values in script:
        x = np.clip(np.nan_to_num(controller.plan[1]), -5, 5) + 1e-3
        try:
            if kind == "bounds":
                controller.set_input_bounds(values[0], values[0] + 1)
                bounds = (values[0], values[0] + 1)
            elif kind == "limits":
                controller.set_state_bounds(-abs(values[:nx]), abs(values[:nx]))
            elif kind == "move":
                controller.barriers[0].move(values[:2])
            elif kind == "barriers":
                post = sack.Obstacle(values[:2], 0.2, states=(1, 2))
                controller.set_barriers([post, sack.Points([values[2:4]], 0.1), sack.Barrier(lambda x: 9 - x[0] ** 2)])
            elif kind == "weights":
                controller.set_weights(1 + np.tanh(values[:nx]) ** 2, 0.1)
            elif kind == "reset":
                controller.reset(keep_model=bool(values[0] > 0))
            else:
                reference = values[:nx] if kind == "reference" else np.ones(nx)
                applied = values[:2] if kind == "applied" else None
                steps.append((controller.step(values[:nx] if kind == "x" else x, reference, applied), bounds))
        except sack.SackError:
            assert not np.isfinite(values).all()
    return steps


@quick
@given(st.sampled_from(list(MODELS)), presets, calls(st.floats(-3, 3) | st.floats(-1e4, 1e4) | st.floats()))
def test_every_step_is_named_finite_and_within_bounds(model, preset, script):
    for step, (low, high) in play(build(model, preset), script):
        assert step.status in STATUSES
        assert np.isfinite(step.input).all()
        assert (low <= step.input).all()
        assert (step.input <= high).all()
        assert 0 <= step.margin < np.inf
        assert step.slack >= 0
        assert step.status != "ok" or step.slack == 0


@quick
@given(st.sampled_from(list(MODELS)), presets, calls(st.floats(-3, 3) | st.just(np.nan)), st.integers(0, 12))
def test_a_restored_controller_takes_identical_steps(tmp_path, model, preset, script, cut):
    controller, restored = build(model, preset), build(model, preset)
    play(controller, script[:cut])
    play(restored, script[::-1])  # What it did before must not matter.
    controller.save_state(tmp_path / "state.npz")
    restored.load_state(tmp_path / "state.npz")
    np.testing.assert_equal(play(restored, script[cut:]), play(controller, script[cut:]))


@quick
@given(presets, calls(st.floats(-3, 3)))
def test_reset_gives_a_new_controller(preset, script):
    script = [call for call in script if call[0] not in ("bounds", "limits", "move", "barriers", "weights")]
    used = build("frame", preset)
    play(used, script[::-1])
    used.reset()
    np.testing.assert_equal(play(used, script), play(build("frame", preset), script))


@quick
@given(presets, st.lists(st.integers(-3, 3), min_size=16, max_size=16))
def test_whole_turns_in_an_angle_change_nothing(preset, turns):
    plain, wrapped, x = build("angles", preset), build("angles", preset), np.full(5, -0.5)
    for in_state, in_reference in np.reshape(turns, (8, 2, 1)) * 2 * np.pi * np.eye(5)[2]:
        expected = plain.step(x, np.ones(5))
        assert wrapped.step(x + in_state, 1 + in_reference).input == pytest.approx(expected.input, abs=1e-5)
        x = plain.plan[1] + 1e-3


@pytest.mark.parametrize("preset", ["sack_plus", "sack"])
@pytest.mark.parametrize(("length", "force"), [(1e3, 1e-3), (1e-6, 1e4)])
def test_units_change_nothing(preset, length, force):
    """The same logs and task in other units, through `fit` too."""

    def run(length, force):
        rng, logs = np.random.default_rng(0), []
        for inputs in rng.normal(size=(10, 30, 2)):
            states = [rng.normal(size=4)]
            for u in inputs:
                states.append(A @ states[-1] + B @ u)
            logs.append((length * (states + 1e-4 * rng.normal(size=(31, 4))), force * inputs))
        controller = sack.Controller(
            *(sack.fit(logs, 0.1, 5, epochs=1), 15, np.array([10, 10, 1, 1]) / length**2, 0.1 / force**2),
            *((-3 * force, 3 * force), [sack.Obstacle((length, 0.1 * length), 0.3 * length)], preset),
        )
        states = [np.zeros(4)]
        for _ in range(30):
            step = controller.step(length * states[-1], [2 * length, 0, 0, 0])
            states.append(A @ states[-1] + 0.8 * B @ step.input / force)
        return np.array(states)

    np.testing.assert_allclose(run(length, force), run(1.0, 1.0), atol=1e-4)
