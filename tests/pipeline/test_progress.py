"""What `sack reproduce` shows in place of Snakemake's own output."""

import subprocess
import sys

from sack.pipeline.progress import EFFORT, Tally
from sack.pipeline.summary import summary_of

WORKFLOW = """
rule all:
    input: "good", "bad"

rule good:
    output: touch("good")

rule bad:
    output: "bad"
    log: "bad.log"
    message: "Trying [red]this"
    shell: "echo the real cause > {log}; false"
"""


def snakemake(folder, *arguments):
    (folder / "Snakefile").write_text(WORKFLOW)
    command = [sys.executable, "-m", "snakemake", "--logger", "sack", "--cores", "1", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_a_failure_shows_its_cause_and_the_rest_goes_to_the_log(tmp_path):
    status, text = snakemake(tmp_path, "--keep-going")
    (log,) = tmp_path.glob(".snakemake/log/*.log")
    assert status == 1
    assert "Failed: Trying [red]this\n  bad.log ends:\n    the real cause\n" in text
    assert "1 of 3 jobs were done" in text and "and 1 failed" in text and log.name in text
    assert "Job stats" in log.read_text() and "Job stats" not in text


def test_the_time_left_goes_by_effort_and_not_by_count():
    tally = Tally({"simulate": 2, "draw": 2 * EFFORT["simulate"]})
    assert tally.describe(10.0) == "0 of 18 jobs"
    tally.finished["simulate"] += 2
    assert tally.describe(600.0) == "2 of 18 jobs, about 10 min left"


def test_the_summary_counts_the_verdicts(tmp_path):
    assert summary_of(tmp_path, quick=False) == []
    (tmp_path / "claims.csv").write_text("id,verdict\nC01,partly\nC02,reproduced\nC03,reproduced\n")
    assert summary_of(tmp_path, quick=False) == ["Verdicts: 2 reproduced, 1 partly."]
