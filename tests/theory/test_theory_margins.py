"""The two margins on the arm, with a plain linear model so that nothing is trained."""

import numpy as np
import pandas as pd
import pytest

import sack
from sack.config.resolved import load_config
from sack.experiments.studies.theory import margins
from sack.plants import make_plant


@pytest.fixture(scope="module")
def model():
    plant = make_plant("arm")
    return sack.fit(plant.training_data(0, 8, 2.0), plant.dt, lifted_dim=7, epochs=1)


def test_the_fitted_error_grows_with_the_shift(model):
    errors = [np.linalg.norm(margins.fit_shift(model, make_plant("arm", mass_shift=s), 0, 1)[0]) for s in (0.0, -0.6)]
    assert errors[1] > 3 * errors[0]


def test_the_ratio_and_that_it_is_undefined_without_full_rank(model, tmp_path, monkeypatch):
    config = load_config(quick=True)
    model.save(tmp_path / "arm.npz")
    margins.compare_margins(config, tmp_path / "arm.npz", tmp_path / "margins.csv")
    row = pd.read_csv(tmp_path / "margins.csv").iloc[0]
    assert row.full_rank and row.analytic >= row.analytic_no_drift > row.analytic_barrier_rows > 0
    undamped = model.state_scale[:3].max() * row.regressor_bound * row.initial_error
    assert row.analytic_no_drift == pytest.approx(undamped, rel=0.01)
    monkeypatch.setattr(margins, "WINDOWS", (5,))
    assert np.isnan(margins.compare_seed(config, model, 0)["ratio"])
