"""The study on real machines, and runs in which only some states are measured."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sack
from sack.baselines.arx import Arx
from sack.config.resolved import load_config
from sack.experiments.collection import collect
from sack.experiments.runs import run_case
from sack.experiments.sensors import of_measured
from sack.experiments.studies.machines.data import Machine, load_machine
from sack.experiments.studies.machines.layout import LABELS
from sack.experiments.studies.machines.study import machine_rows
from sack.experiments.training import fit_model
from sack.plants import make_plant


def second_order(gain=1.0, seed=0, noise=0.0):
    rng = np.random.default_rng(seed)
    u, y = rng.normal(size=(400, 1)), np.zeros((400, 1))
    for k in range(1, 399):
        y[k + 1] = 1.5 * y[k] - 0.7 * y[k - 1] + gain * u[k] + 0.2
    return y + noise * rng.normal(size=y.shape), u


def test_arx_is_exact_on_a_linear_plant_and_learns_a_new_gain():
    arx, starts = Arx([second_order()], 2), np.array([5, 380])

    def misses(y, u, **keywords):
        return abs(arx.forecast(y, u, starts, 10, **keywords)[:, -1] - y[starts + 10])

    assert misses(*second_order(seed=1)).max() < 1e-9
    assert misses(*second_order(2.0, 1), memory=50)[1] < 0.05 * misses(*second_order(2.0, 1))[1]


def test_the_study_tells_models_and_conditions_apart(monkeypatch):
    monkeypatch.setitem(sack.fit.__kwdefaults__, "epochs", 1)
    rows = machine_rows(Machine([second_order(noise=0.05)], [second_order(seed=1, noise=0.05)], 1.0, 5), seed=0)
    error = {(row["condition"], row["model"], row["adapts"]): row["error"] for row in rows if row["steps_ahead"] == 5}
    assert len(error) == 12
    assert error["recorded", "sack_plus", False] < 1.2 * error["recorded", "arx", False]
    assert error["recorded", "sack", False] > 5 * error["recorded", "arx", False]
    assert error["stronger", "sack_plus", True] < 0.5 * error["stronger", "sack_plus", False]


@pytest.mark.parametrize("name", LABELS)
def test_the_published_files_are_cut_as_in_an_independent_copy(samples, name):
    machine = load_machine(name, samples / "measured")
    for kind, recordings in (("train", machine.training), ("test", machine.test)):
        copies = sorted((samples / "measured" / name).glob(f"{kind}*.csv"))
        for (y, u), copy in zip(recordings, copies, strict=True):
            table = np.loadtxt(copy, delimiter=",", skiprows=1)
            assert table[1, 0] == machine.dt
            assert_allclose(np.hstack([y, u]), table[:, 1:], rtol=1e-8, atol=1e-12)


def test_a_missing_or_changed_file_is_refused(tmp_path):
    with pytest.raises(sack.SackError, match="download_logs"):
        load_machine("tanks", tmp_path)
    (tmp_path / "tanks/original").mkdir(parents=True)
    (tmp_path / "tanks/original/dataBenchmark.csv").write_text("1,2,3,4\n")
    with pytest.raises(sack.SackError, match="checksum"):
        load_machine("tanks", tmp_path)


def test_a_run_on_positions_alone_never_sees_a_rate(tmp_path):
    small = {"training": {"trajectories": 2}, "model": {"epochs": 1, "history": 2}}
    config = load_config(overrides={"max_steps": 60, "platforms": {"arm_positions": small}})
    settings = config.platform("arm_positions")
    model = fit_model(settings, collect(settings))
    assert model.state_names == ("q1", "q2", "q3")
    run = run_case(config, "positions_only", "arm_positions_only", "sack_plus", 0, model)
    assert run.trace.states.shape[1] == 6 and run.metrics["rmse"] < 0.05


def test_a_position_that_needs_a_hidden_state_is_refused():
    with pytest.raises(sack.SackError, match=r"not in model\.measured"):
        of_measured(make_plant("arm", dt=0.01).position, [0, 1], 6)
