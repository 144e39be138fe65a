"""The committed results, under `sack verify`."""

import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

from sack.audit.verify import folders
from sack.audit.verify.committed import committed_files, fault_in
from sack.audit.verify.rerun import rerun
from sack.cli.main import app
from sack.config.resolved import load_config
from sack.config.resources import project_root
from sack.experiments.records import write_rows
from sack.experiments.runs import run_case
from sack.model.koopman import load_model

REFERENCE = project_root() / "results" / "reference"
FILES = [
    path.relative_to(project_root())
    for folder in ("results", "figures")
    for path in sorted((project_root() / folder / "reference").rglob("*"))
    if path.is_file() and path.parent.name != "stamps"
]


@pytest.fixture
def copy(tmp_path):
    for folder in ("results", "figures"):
        shutil.copytree(project_root() / folder / "reference", tmp_path / folder / "reference")
    return tmp_path


def test_every_committed_file_is_as_its_stamp_says_and_matches_itself():
    assert {path.relative_to(project_root()) for path in committed_files(REFERENCE)} == set(FILES)
    assert not [path for path in FILES if fault_in(project_root() / path)]
    outcome = CliRunner().invoke(app, ["verify", str(REFERENCE), "--exact"])
    assert outcome.exit_code == 0
    assert all(path.name in outcome.output for path in FILES)


@pytest.mark.parametrize("spoil", [lambda path: path.write_bytes(path.read_bytes() + b" "), lambda path: path.unlink()])
def test_each_file_that_is_altered_or_missing_is_a_mismatch(copy, monkeypatch, spoil):
    everything = folders.summaries_in
    for name in FILES:  # For speed, only the spoiled file and the verdicts are compared.
        wanted = ("claims.csv", name.as_posix().removeprefix("results/reference/"))
        monkeypatch.setattr(folders, "summaries_in", lambda at, only=wanted: [n for n in everything(at) if n in only])
        spoil(copy / name)
        found = [line for file in folders.compare(REFERENCE, copy / "results/reference") for line in file.mismatches]
        assert found and all(name.as_posix() in line for line in found), name
        shutil.copy(project_root() / name, copy / name)


def test_junk_is_a_mismatch_in_results_that_have_no_stamps_too(copy):
    theirs = copy / "results" / "reference"
    for stamps in list(copy.rglob("stamps")):
        shutil.rmtree(stamps)
    names = folders.summaries_in(theirs)
    for name in names:
        (theirs / name).write_text("junk\n")
    assert {file.name for file in folders.compare(REFERENCE, theirs) if file.mismatches} == set(names)


def test_the_models_are_small():
    assert 0 < sum(path.stat().st_size for path in REFERENCE.glob("models/*.npz")) < 5e6


@pytest.mark.parametrize(
    ("experiment", "column", "factor"),
    [
        ("arm_corridor", "rmse", 1),
        ("arm_corridor", "rmse", 1.01),
        ("arm_corridor", "min_clearance", 1.01),
        ("arm_corridor", "steps", 2),
        ("fr3_corridor", "rmse", 1),
    ],
)
def test_a_run_is_made_again_from_the_committed_model_and_an_altered_row_is_caught(copy, experiment, column, factor):
    path = copy / "results" / "reference" / "metrics.csv"
    row = pd.read_csv(path).query("experiment == @experiment and controller == 'sack'").head(1)
    row.assign(**{column: factor * row[column]}).to_csv(path, index=False)
    (outcome,) = rerun(load_config(), path.parent, 20, seed=0)
    assert outcome.matches == (factor == 1)
    assert outcome.matches or outcome.finding.startswith(column)


def test_an_altered_row_is_caught_even_in_a_run_that_amplifies_rounding(copy):
    """The row is this machine's own, so that only the edit sets it apart."""
    config, model = load_config(), load_model(REFERENCE / "models" / "fr3.npz")
    row = run_case(config, "fr3_corridor", "nominal", "sack", 0, model).metrics
    write_rows(copy / "results/reference/metrics.csv", [row | {"rmse": 1.05 * row["rmse"]}])
    (outcome,) = rerun(config, copy / "results/reference", 1, seed=0)
    assert not outcome.matches
