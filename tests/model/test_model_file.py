"""The model file and the controller-state file: round trips, old files, and files that have been damaged."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sack
from sack.storage import archive

FIXTURES = Path(__file__).parents[1] / "fixtures"
MODEL = FIXTURES / "model_v1.npz"
EXPECTED = FIXTURES / "model_v1.json"
PRESETS = ["sack_plus", "sack"]
versions = pytest.mark.parametrize("version", [1, 2])
state_versions = pytest.mark.parametrize("version", [1, 2, 3])


def controller(preset, model=None, **keywords):
    """As built when the state fixtures were saved. The model is a cart: x, y, yaw and speed."""
    settings = {"horizon": 5, "input_bounds": (-1, 1), "barriers": [sack.Obstacle((1, 1), 0.3)], "preset": preset}
    return sack.Controller(model or sack.load_model(MODEL), **{**settings, **keywords})


def state_file(preset, version=1):
    return FIXTURES / f"controller_state_v{version}_{preset}.npz"


def rewritten(source, target, **changes):
    with np.load(source) as file:
        arrays = {**file, **changes}
    np.savez(target, **{name: array for name, array in arrays.items() if array is not None})
    return target


@versions
def test_a_stored_model_still_predicts_the_same(version):
    model, expected = sack.load_model(FIXTURES / f"model_v{version}.npz"), json.loads(EXPECTED.read_text())
    assert (model.dt, model.state_names, model.frame) == (0.1, ("x", "y", "yaw", "speed"), (0, 1, 2))
    assert_allclose(model.predict(expected["x"], expected["inputs"]), expected["lifted"], atol=1e-9)
    forecast = controller("sack_plus", model).forecaster()
    assert_allclose(forecast(expected["x"], expected["inputs"]), expected["bilinear"], atol=1e-9)


@pytest.mark.parametrize("preset", PRESETS)
@state_versions
def test_a_stored_state_still_holds_what_was_learned(preset, version):
    restored, expected = controller(preset), json.loads(EXPECTED.read_text())
    restored.load_state(state_file(preset, version))
    assert_allclose(restored.forecaster()(expected["x"], expected["inputs"]), expected[preset], atol=1e-9)
    assert restored.barriers[0].center.tolist() == [2, 3]
    assert restored.step(restored.plan[1], expected["x"]).status == "ok"


@pytest.mark.parametrize("preset", PRESETS)
def test_a_version_1_state_carries_on_as_the_release_that_wrote_it_did(preset):
    """The state was saved while rows were binding. The answers are those of release 0.1.0 after loading it.

    SACK+ now linearises about the plan's states, which changes its inputs a little. The robot does not follow the
    inputs in this recording, and that release had no status for it.
    """
    barriers = [sack.Obstacle((1, 1), 0.3), sack.Barrier(lambda x: 0.25 - x[3])]
    restored = controller(preset, barriers=barriers, tail=0)
    restored.load_state(FIXTURES / f"controller_state_v1_{preset}_binding.npz")
    assert np.count_nonzero(restored.parts.solver.multipliers[1])
    for x, reference, command, status, *numbers in json.loads((FIXTURES / "binding_v1.json").read_text())[preset]:
        step = restored.step(x, reference)
        assert step.status in (status, "unreliable")
        assert_allclose([*step.input, *step[2:]], [*command, *numbers], atol=1e-8 if preset == "sack" else 1e-3)


def test_a_version_3_model_and_its_controllers_state_still_open():
    """A tank with one sensor, whose heater acts late, and whose second input is the room's temperature."""
    model, expected = sack.load_model(FIXTURES / "model_v3.npz"), json.loads((FIXTURES / "model_v3.json").read_text())
    assert (model.history, model.dead_time, model.disturbances) == (3, (5,), (1,))
    restored = sack.Controller(model, 10, input_bounds=(0, 1))
    restored.load_state(FIXTURES / "controller_state_v3_history.npz")
    assert_allclose(restored.forecaster()(expected["x"], expected["inputs"]), expected["forecast"], atol=1e-9)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"history.dead_time": [-1, 0]}, "whole steps"),
        ({"history.dead_time": [9, 0]}, "history.past.mean has shape"),
        ({"history.inner": np.zeros((2, 99))}, "wrong sizes"),
        ({"history.whitening": np.eye(99)}, "wrong sizes"),
        ({"history.linear": None}, "no 'history.linear'"),
        ({"disturbances.scale": [0]}, "positive"),
    ],
)
def test_a_corrupt_model_with_history_is_refused(tmp_path, changes, cause):
    with pytest.raises(sack.SackError, match=cause):
        sack.load_model(rewritten(FIXTURES / "model_v3.npz", tmp_path / "m.npz", **changes))


def test_the_frame_is_stored_once():
    assert [name for name in sack.load_model(MODEL).arrays() if "frame" in name] == ["lifting.frame"]


def test_a_round_trip_keeps_everything_under_any_file_name(tmp_path):
    model, path = sack.load_model(MODEL), tmp_path / "new folder" / "röbot.model"
    model.save(path)
    again = sack.load_model(str(path))
    np.testing.assert_equal(again.arrays(), model.arrays())
    assert (again.report, again.input_names) == (model.report, model.input_names)
    assert list(path.parent.iterdir()) == [path]


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_file_runs_no_code(tmp_path):
    path = rewritten(MODEL, tmp_path / "m.npz", operator=np.array([Trap(tmp_path / "sprung")]))
    with pytest.raises(sack.SackError, match="objects"):
        sack.load_model(path)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": 4}, "newer than this release"),
        ({"format_version": None}, "not a model file"),
        ({"operator": None}, "no 'operator'"),
        ({"operator": np.eye(3)}, "operator has shape"),
        ({"lifting.angles": [9]}, "names state 9"),
        ({"lifting.state_scale": np.zeros(4)}, "positive"),
        ({"bilinear.error": np.full(4, np.nan)}, "NaN"),
    ],
)
def test_a_corrupt_or_newer_model_is_refused_by_name(tmp_path, changes, cause):
    with pytest.raises(sack.SackError, match=cause):
        sack.load_model(rewritten(MODEL, tmp_path / "m.npz", **changes))


def test_other_files_are_refused_by_name(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as file, file.open("operator.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
    for path, cause in (
        (tmp_path / "absent.npz", "No such file"),
        (tmp_path, "directory"),
        (tmp_path / "huge.npz", "shorter than its shape"),
        (EXPECTED, "not a model file"),
        (state_file("sack"), "is a controller state file"),
    ):
        with pytest.raises(sack.SackError, match=cause):
            sack.load_model(path)
    monkeypatch.setattr(archive, "MAX_BYTES", 1000)
    with pytest.raises(sack.SackError, match="limit"):
        sack.load_model(MODEL)


@pytest.mark.parametrize(
    ("built", "changes", "cause"),
    [
        ({"horizon": 6}, {}, "horizon is 5, but here it is 6"),
        ({"barriers": []}, {}, "number of barriers"),
        ({"window": 4}, {}, "window is 10"),
        ({"calibration_window": 50}, {}, "has shape"),
        ({"model": sack.KoopmanModel.from_linear(np.eye(4), np.ones((4, 2)), 0.1)}, {}, "whose model is"),
        ({}, {"monitor.dynamics.count": [-1.0]}, "no count"),
        ({}, {"input_limits": [[1, 1], [0, 0]]}, "no room"),
    ],
)
def test_a_state_that_does_not_fit_is_refused_and_nothing_changes(tmp_path, built, changes, cause):
    refusing, x = controller("sack", **built), np.zeros(4)
    with pytest.raises(sack.SackError, match=cause):
        refusing.load_state(rewritten(state_file("sack"), tmp_path / "s.npz", **changes))
    np.testing.assert_equal(refusing.step(x, x + 1), controller("sack", **built).step(x, x + 1))


def damaged(source, rng):
    """Damage to the bytes, which mostly meets the zip's checksums, or to one entry, which gets past them."""
    data, kind = bytearray(source.read_bytes()), rng.integers(10)
    if kind == 0:
        return data[: rng.integers(len(data))]
    if kind == 1:
        data[rng.integers(len(data))] ^= 1 << rng.integers(8)
        return data
    with np.load(source) as file:
        arrays = dict(file)
    name = rng.choice(list(arrays)) if kind > 2 else "header"
    array, odd = arrays[name], rng.choice([0, -1, 0.5, 3, 70, 1e9, -1e19, 1e300, np.inf, np.nan])
    if name == "header":
        header = json.loads(str(array))
        header[rng.choice(list(header))] = [None, [], {}, "text", odd, [[odd]], 10**400][rng.integers(7)]
        arrays[name] = json.dumps(header)
    elif kind < 6:
        forms = (array.ravel()[1:], array[None], array.T, array.astype(str), array > 0, np.zeros(0), odd)
        arrays[name] = forms[rng.integers(len(forms))]
    else:
        arrays[name] = np.where(rng.random(array.shape) < 0.5, odd, array)
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


@pytest.mark.filterwarnings("ignore:a horizon of 5")
@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(("kind", "version"), [("model", 1), ("model", 2), ("state", 1), ("state", 2), ("state", 3)])
def test_a_damaged_file_is_refused_or_gives_sound_inputs(tmp_path, kind, preset, version, rounds=60):
    rng, path, used, refused = np.random.default_rng(PRESETS.index(preset)), tmp_path / "f.npz", controller(preset), 0
    for _ in range(rounds):
        path.write_bytes(
            damaged(FIXTURES / f"model_v{version}.npz" if kind == "model" else state_file(preset, version), rng)
        )
        try:
            if kind == "model":
                used = controller(preset, sack.load_model(path))
            else:
                used.load_state(path)
        except sack.SackError:
            refused += 1
            continue
        used.set_input_bounds(-1, 1)
        for x in 0.01 * rng.normal(size=(3, 4)):
            assert (abs(used.step(x, np.ones(4)).input) <= 1).all()
    assert 0.2 * rounds < refused < 0.95 * rounds
