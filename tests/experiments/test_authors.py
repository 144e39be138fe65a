"""The authors' file is read as data, and our reading of it is checked against the data that it holds."""

import os
import pickle
import zipfile
from itertools import pairwise

import numpy as np
import pytest
import torch

from sack import SackError
from sack.config.resolved import load_config
from sack.experiments.studies.authors.archive import Archive
from sack.experiments.studies.authors.network import one_step_errors, their_data, their_model
from sack.experiments.studies.sensitivity.layout import bridge_overlay
from sack.plants import make_plant


@pytest.fixture(scope="module")
def published(samples):
    if not (path := samples / "authors" / "Koop_arch.pth").is_file():
        pytest.skip("the authors' file is absent from the folder in SACK_TEST_SAMPLES")
    return path


def rms(errors):
    return np.sqrt(np.mean(errors**2, axis=0))


class Trap:
    def __init__(self, function, *arguments):
        self.call = function, arguments

    def __reduce__(self):
        return self.call


@pytest.mark.parametrize("protocol", [0, 2, 5])
def test_a_pickle_that_names_a_function_runs_nothing(tmp_path, protocol):
    traps = [Trap(os.mkdir, str(tmp_path / "one")), Trap(eval, f"open({str(tmp_path / 'two')!r}, 'w')")]
    with zipfile.ZipFile(tmp_path / "model.pth", "w") as archive:
        archive.writestr("model/data.pkl", pickle.dumps(traps, protocol))
    read = Archive(tmp_path / "model.pth")
    assert [each.name.rpartition(".")[2] for each in read.root] == ["mkdir", "eval"]
    assert [path.name for path in tmp_path.iterdir()] == ["model.pth"]
    with pytest.raises(SackError, match="not an array"):
        read.array(read.root[0])


def test_what_torch_saves_is_read_back_without_torch(tmp_path):
    weight, numbers = torch.nn.Linear(3, 2).weight, np.asfortranarray(np.arange(6.0).reshape(2, 3))
    torch.save({"weight": weight, "view": weight.detach().T[1:], "numbers": numbers}, tmp_path / "own.pth")
    read, weight = Archive(tmp_path / "own.pth"), weight.detach().numpy()
    assert np.array_equal(read.array(read.root["weight"]), weight)
    assert np.array_equal(read.array(read.root["view"]), weight.T[1:])
    assert np.array_equal(read.array(read.root["numbers"]), numbers)


def test_a_missing_or_other_file_is_refused_with_what_to_do(tmp_path):
    with pytest.raises(SackError, match="download_authors"):
        their_model(tmp_path / "absent.pth", make_plant("arm_authors"))
    (tmp_path / "other.pth").write_text("other")
    with pytest.raises(SackError, match="is not the file"):
        their_model(tmp_path / "other.pth", make_plant("arm_authors"))


def test_their_arm_gives_their_data_to_rounding_and_ours_does_not(published):
    def worst(name):
        plant, data = make_plant(name), their_data(published, make_plant(name))
        steps = [step for each in data[::5] for step in zip(each.states, each.inputs, each.states[1:], strict=False)]
        return max(abs(plant.linearise(x, u)[0] - following).max() for x, u, following in steps)

    assert worst("arm_authors") < 1e-14 and worst("arm") > 0.1


def test_their_network_predicts_its_own_data_and_needs_its_features_for_that(published):
    plant = make_plant("arm_authors")
    model, data = their_model(published, plant), their_data(published, plant)
    errors = one_step_errors(model.lifted, data)
    share = rms(errors) / rms(np.vstack([np.diff(each.states, axis=0) for each in data]))
    assert (share[:3] < 0.02).all() and (share[3:] < 0.7).all()
    states, inputs = data[0].states, data[0].inputs
    assert states[1] - model.predict(states[0], inputs[:1])[1] == pytest.approx(errors[0], abs=1e-12)
    model.lifted.encoder.values[:] = np.roll(model.lifted.encoder.values, 1)
    assert (rms(one_step_errors(model.lifted, data))[:3] > 10 * rms(errors)[:3]).all()


def test_the_bridge_leads_from_the_reading_to_the_reference_by_single_changes():
    def choices(config):
        arm = config.platform("arm")
        made = {"arm": arm.plant, "data": arm.training, "noise": arm.faults, "options": config.tuned["arm"]}
        return made | {"network": arm.model.archive, "coordinates": arm.model.standardise}

    reference = load_config()
    steps = [choices(reference.changed(bridge_overlay(reference, name))) for name in reference.sensitivity.bridge.steps]
    assert (steps[0], steps[-1]) == (choices(load_config(overrides=["reading=authors"])), choices(reference))
    assert [sum(one[key] != other[key] for key in one) for one, other in pairwise(steps)] == [1] * (len(steps) - 1)
