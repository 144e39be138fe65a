"""The fixtures are the same runs, trained and run with this CPU's instructions and with SSE alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from sack import SackError
from sack.audit.verify.folders import compare
from sack.cli.main import app

FIXTURES = Path(__file__).parents[1] / "fixtures"


def write(folder, cpu):
    folder.mkdir()
    pd.read_csv(FIXTURES / f"metrics_{cpu}.csv").to_csv(folder / "metrics.csv", index=False)
    (folder / "claims.csv").write_text("id,verdict\nC01,reproduced\nC07,partly\n")
    rows = ["simulated,ring,nk,10,0.07", "simulated,ring,sack,10,0.03", "simulated,ring,ack,10,4", "real,a,nk,10,0.1"]
    (folder / "replay.csv").write_text("\n".join(["source,log,controller,steps_ahead,position_error", *rows]))
    return folder


@pytest.fixture
def reference(tmp_path):
    return write(tmp_path / "reference", "native")


@pytest.fixture
def results(tmp_path):
    return write(tmp_path / "results", "sse")


def edit(path, rows, column, change):
    table = pd.read_csv(path)
    chosen = table.eval(rows)
    assert chosen.any()
    if column is None:
        table = table[~chosen]
    else:
        table.loc[chosen, column] = change(table.loc[chosen, column])
    table.to_csv(path, index=False)


def mismatches(results, reference, exact=False):
    return "\n".join(line for table in compare(results, reference, exact) for line in table.mismatches)


def test_another_cpu_passes_whichever_side_it_is_on(results, reference):
    assert mismatches(results, reference) == mismatches(reference, results) == ""


def test_exact_tells_the_two_cpus_apart(results, reference):
    assert "arm_mass_sweep petal,mass_shift=-0.9 nak 0: rmse is" in mismatches(results, reference, exact=True)
    assert mismatches(reference, reference, exact=True) == ""


ONE = "experiment == 'arm_obstacles' and controller == 'sack' and seed == 1"
SHAPES = "experiment == 'arm_shapes' and controller == "


@pytest.mark.parametrize(
    ("name", "rows", "column", "change", "message"),
    [
        ("metrics", "controller == 'sack'", "rmse", lambda x: 1.07 * x, "sack: over all its runs"),
        ("metrics", SHAPES + "'sack'", "rmse", lambda x: 0.7 * x, "arm_shapes petal sack: the RMSE"),
        ("metrics", SHAPES + "'nak'", "rmse", lambda x: 3 * x, "arm_shapes petal nak: the RMSE"),
        ("metrics", ONE, "rmse", lambda x: 2.5 * x, "seed 1 has RMSE"),
        ("metrics", ONE, "rmse", lambda x: np.nan, "seed 1 has RMSE nan"),
        ("metrics", ONE, "diverged", lambda x: True, "seed 1 diverged"),
        ("metrics", ONE, "unsafe_steps", lambda x: 3, "seed 1 has 3 unsafe steps"),
        ("metrics", ONE, None, None, "arm_obstacles main sack 1: missing here"),
        ("metrics", ONE, "seed", lambda x: 9, "sack 9: not in the reference"),
        ("metrics", SHAPES + "'sack_plus'", "coverage", lambda x: x - 0.05, "the coverage is 0.95"),
        ("metrics", "experiment == 'arm_mass_sweep' and controller == 'nak'", "rmse", lambda x: x / 20, "median RMSE"),
        ("claims", "id == 'C01'", "verdict", lambda x: "partly", "C01: verdict is partly, against reproduced"),
        ("replay", "controller == 'sack'", "position_error", lambda x: 3 * x, "ring sack: the position error"),
        ("replay", "source == 'simulated'", None, None, "simulated ring nk 10: missing here"),
    ],
)
def test_a_real_change_is_caught(results, reference, name, rows, column, change, message):
    edit(results / f"{name}.csv", rows, column, change)
    assert message in mismatches(results, reference)


@pytest.mark.parametrize(
    ("name", "rows", "column", "change"),
    [
        ("claims", "id == 'C07'", "verdict", lambda x: "reproduced"),
        ("replay", "source == 'real'", None, None),
        ("replay", "controller == 'ack'", "position_error", lambda x: np.inf),
    ],
)
def test_timing_absent_public_logs_and_chaos_are_let_through(results, reference, name, rows, column, change):
    edit(results / f"{name}.csv", rows, column, change)
    assert mismatches(results, reference) == ""


@pytest.mark.parametrize(("clearance", "caught"), [(-0.001, False), (-0.05, True)])
def test_a_graze_may_cross_the_boundary_but_a_collision_may_not(results, reference, clearance, caught):
    rows = "experiment == 'arm_obstacles' and controller == 'sack_plus'"
    edit(results / "metrics.csv", rows, "unsafe_steps", lambda x: 2)
    edit(results / "metrics.csv", rows, "min_clearance", lambda x: clearance)
    assert ("unsafe steps" in mismatches(results, reference)) == caught


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("metrics.csv", "experiment,rmse\na,1\n", "no column case"),
        ("claims.csv", "id,verdict\n", "empty"),
        ("claims.csv", "id,verdict\nC01,partly\nC01,partly\n", "twice"),
    ],
)
def test_a_file_that_cannot_be_read_is_a_mismatch(results, reference, name, text, message):
    (results / name).write_text(text)
    assert message in mismatches(results, reference)


def test_runs_of_different_sizes_are_refused(results, reference):
    (results / "provenance.json").write_text('{"format": 1, "quick": true}')
    with pytest.raises(SackError, match="only one is a quick run"):
        compare(results, reference)


def test_a_missing_file_is_a_mismatch(results, reference):
    (results / "replay.csv").unlink()
    assert "replay.csv is missing" in mismatches(results, reference)


def test_the_command_exits_with_1_on_a_mismatch(results, reference):
    command = ["verify", str(results.parent), "--reference", str(reference)]
    assert CliRunner().invoke(app, command).exit_code == 0
    outcome = CliRunner().invoke(app, [*command, "--exact"])
    assert outcome.exit_code == 1
    assert "do not match" in outcome.output


def test_the_sensitivity_study_is_compared_where_both_sides_ran_it(results, reference):
    sample = pd.DataFrame({"point": range(20), "robot": "arm", "id": "C01", "verdict": "reproduced", "noise": 0.1})
    summary = "id,reference,literal,closest,control_passes,share\nC01,reproduced,partly,fitted,True,0.9\nC07,{},,,,\n"
    sample.to_csv(reference / "sensitivity.csv", index=False)
    (reference / "robustness.csv").write_text(summary.format("partly"))
    assert ["has none" in table.skipped for table in compare(results, reference)[3:]] == [True, True]
    sample.to_csv(results / "sensitivity.csv", index=False)
    (results / "robustness.csv").write_text(summary.format("reproduced"))
    edit(results / "sensitivity.csv", "point < 2", "verdict", lambda old: "partly")
    assert mismatches(results, reference) == ""
    edit(results / "sensitivity.csv", "point < 5", "verdict", lambda old: "partly")
    edit(results / "sensitivity.csv", "point == 9", "noise", lambda old: 1.0)
    edit(results / "robustness.csv", "id == 'C01'", "share", lambda old: 0.6)
    edit(results / "robustness.csv", "id == 'C01'", "literal", lambda old: "reproduced")
    found = mismatches(results, reference)
    for words in ("differs at 25% of the points", "C01 9 arm: noise is 1.0", "share is 0.60", "literal is reproduced"):
        assert words in found
