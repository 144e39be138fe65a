"""The audit agrees with honest results, and stops at altered ones."""

import pandas as pd
import pytest

from sack import SackError
from sack.config.resources import project_root
from sack.experiments.records import read_runs, write_runs
from sack.report.audit import Audit, require_agreement
from sack.report.notebook import run_audit
from sack.report.recompute import recompute

pytestmark = pytest.mark.slow


def audit(config):
    return Audit(config.model_dump_json(), config.results)


def alter(path, where, **values):
    table = pd.read_csv(path)
    table.loc[table.eval(where), list(values)] = list(values.values())
    table.to_csv(path, index=False)


def test_recomputed_metrics_match_the_geometry(stored):
    (run,) = read_runs(stored.run_file("quad_obstacles/all"), controller="nk")
    found = recompute(run)
    assert found["rmse"] == pytest.approx((0.3, 0.3), abs=1e-5)
    assert found["min_clearance"] == pytest.approx((-0.25, -0.25), abs=1e-5)  # It passes through the centre.
    assert found["unsafe_steps"] == (3, 3)  # Steps are 8/59 m apart, and the radius is 0.25 m.
    assert found["settling_time"] == pytest.approx((0.12, 0.12), abs=1e-5)  # exp(-20 t) < 0.1 after 0.115 s.


def test_each_alteration_is_caught(copied):
    alter(copied.rows_file("arm_shapes/all"), "controller == 'sack' and case == 'petal'", rmse=0.0199)
    alter(copied.rows_file("quad_obstacles/all"), "controller == 'nk'", unsafe_steps=0)
    alter(copied.rows_file("fr3_corridor/all"), "controller == 'sack' and case == 'nominal'", covered_steps=1)
    alter(copied.results / "claims.csv", "id == 'C24'", verdict="partly")
    path = copied.run_file("arm_corridor/all")
    write_runs(path, [run for run in read_runs(path) if run.controller != "ack"])
    checked = audit(copied)
    assert set(checked.runs.query("not agrees")[["experiment", "metric"]].itertuples(index=False)) == {
        ("arm_shapes", "rmse"),
        ("quad_obstacles", "unsafe_steps"),
        ("fr3_corridor", "covered_steps"),
        ("arm_corridor", "trajectory"),
    }
    assert {"C09", "C17", "C23"} <= set(checked.headlines().query("not agrees")["claim"])
    assert {"C09", "C24"} <= set(checked.verdicts().query("not agrees")["claim"])
    with pytest.raises(SackError, match=r"4 of \d+ recorded values disagree"):
        require_agreement(checked.runs)


def run_notebook(config):
    source = project_root() / "workflow" / "notebooks" / "audit.ipynb"
    run_audit(config, source, config.results / "audit.ipynb", config.results / "audit.html")


def test_the_notebook_runs_whatever_the_users_profile_and_its_page_needs_no_network(copied, tmp_path, monkeypatch):
    startup = tmp_path / "ipython" / "profile_default" / "startup"
    startup.mkdir(parents=True)
    (startup / "00.py").write_text("import os; os.chdir('/')")
    (copied.results / "pandas.py").write_text("raise SystemExit")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    copied = copied.model_copy(update={"results": copied.results.rename(tmp_path / "a {brace}")})
    run_notebook(copied)
    page = (copied.results / "audit.html").read_text()
    assert all(f"C{number:02}" in page for number in range(1, 29))
    assert "<script" not in page
    assert "http" not in page.replace("http-equiv", "")
    assert (copied.results / "audit.ipynb").is_file()


def test_the_notebook_fails_on_a_disagreement(copied):
    alter(copied.rows_file("arm_obstacles/all"), "controller == 'sack'", rmse=0.001)
    with pytest.raises(SackError, match=r"the audit failed.*arm_obstacles.*rmse"):
        run_notebook(copied)
    assert not (copied.results / "audit.html").exists()
