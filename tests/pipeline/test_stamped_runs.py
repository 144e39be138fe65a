"""What docs/reproducing.md says of reruns, of users' files and of other machines, on a small part of the workflow.

Between them, these tests fail if Snakemake changes anything that `sack.pipeline.engine` relies on.
"""

import copy
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from project_copy import finished

from sack.pipeline.launch import INTERRUPTED

DATA, MODEL = "data/quick/arm.npz", "results/quick/models/arm.npz"
ALL_THREE = {"data": 1, "train_lifted": 1, "train": 1}
FEWER = ("--set", "platforms.arm.training.trajectories=5")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return finished(tmp_path_factory.mktemp("stamped"), MODEL, "--quick")


@pytest.fixture
def project(original, tmp_path):
    """Its results are a copy, without .snakemake. Their dates are in the future, and in the wrong order."""
    moved = copy.copy(original)
    moved.out = tmp_path / "else {where}"
    for hours, folder in enumerate(("results", "data"), 1):
        shutil.copytree(original.out / folder, moved.out / folder)
        for path in (moved.out / folder).rglob("*"):
            os.utime(path, (time.time() + 3600 * hours,) * 2)
    return moved


def test_dates_places_line_ends_and_the_hidden_folder_do_not_count(project, tmp_path):
    project.root = shutil.copytree(project.root, tmp_path / "re {named}")
    for path in [*project.root.rglob("*.py"), *project.root.rglob("*.yaml")]:
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert project.planned(MODEL, "--quick") == {}


def test_a_changed_setting_reruns_its_job_and_all_that_follows_once(project):
    assert "3 of 3 jobs" in project.reproduce(MODEL, "--quick", *FEWER)
    assert project.planned(MODEL, "--quick", *FEWER) == {}


def test_a_deleted_result_is_made_again_only_when_it_is_needed(project):
    shutil.rmtree(project.out / "data")
    assert project.planned(MODEL, "--quick") == {}
    with project.edited("src/sack/experiments/collection.py"):
        assert project.planned(MODEL, "--quick") == ALL_THREE


def test_a_forced_job_takes_those_after_it_along(project):
    assert project.planned(MODEL, "--quick", "--forcerun", DATA) == ALL_THREE


def test_a_users_logs_count_by_their_contents_wherever_they_are(project, tmp_path):
    logs = tmp_path / "here" / "logs"
    logs.mkdir(parents=True)
    (logs / "a.csv").write_text("1")
    os.utime(logs, (time.time() + 3600,) * 2)
    project.reproduce(DATA, "--quick", "--set", f"platforms.arm.training.logs={logs}")
    logs = logs.parent.rename(tmp_path / "there") / "logs"
    assert project.planned(DATA, "--quick", "--set", f"platforms.arm.training.logs={logs}") == {}
    (logs / "a.csv").write_text("2")
    assert project.planned(DATA, "--quick", "--set", f"platforms.arm.training.logs={logs}") == {"data": 1}


def test_a_stamp_holds_no_path_and_no_date(original):
    text = (original.out / "results/quick/models/stamps/arm.npz.json").read_text()
    assert list(json.loads(text)["jobs"]) == ["data/arm.npz", "results/models/arm.npz", "results/models/lifted/arm.npz"]
    assert '"/' not in text and time.strftime("%Y-") not in text


def test_a_run_that_would_replace_a_users_file_is_refused_before_it_starts(project):
    (project.out / DATA).write_text("my measurements")
    before = (project.out / MODEL).read_bytes()
    said = project.reproduce(MODEL, "--quick", "--forceall", status=2)
    assert said.splitlines()[-1].startswith("error: data/quick/arm.npz has been changed since the pipeline made it")
    assert ((project.out / DATA).read_text(), (project.out / MODEL).read_bytes()) == ("my measurements", before)


def test_plain_snakemake_keeps_a_quick_run_out_of_a_config_files_folders(project):
    (project.out / "mine.yaml").write_text("results: mine\ndata: data\nseeds: 5\n")
    command = [sys.executable, "-m", "snakemake", "mine/quick/models/arm.npz", "--directory", project.out, "-n"]
    said = project.run([*command, "--configfile", project.out / "mine.yaml", "--config", "quick=true"])
    assert set(re.findall(r"^(\w+) +1$", said, re.MULTILINE)) == {"train_lifted", "train"}


def test_a_mistyped_target_gets_the_nearest_names(project):
    assert "Did you mean fig05" in project.reproduce("fig5", status=2)


def test_named_targets_decide_which_studies_run(project):
    assert "simulate" in project.planned("table_stress")


def test_the_users_python_and_home_do_not_change_a_run(project, tmp_path):
    (tmp_path / "opt").mkdir()
    for script in (project.out / "signal.py", project.out / "argparse.py", tmp_path / "opt" / "snakemake.py"):
        script.write_text("raise SystemExit('it ran')")
    path = os.pathsep.join([str(project.root / "src"), str(tmp_path / "opt")])
    variables = {"PYTHONPATH": path, "HOME": str(project.out / "signal.py" / "home"), "XDG_CACHE_HOME": ""}
    assert "1 of 1 jobs" in project.reproduce(DATA, "--quick", *FEWER, **variables)


def test_a_second_run_is_kept_out_even_without_hooks_and_an_interrupted_one_resumes(project):
    as_in_a_terminal = {"start_new_session": True, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    arguments, slow = (DATA, "--quick", *FEWER, "--no-hooks"), project.environment(STAGE_SECONDS="300")
    command = project.command(*arguments)
    with subprocess.Popen(command, env=slow, stderr=subprocess.PIPE, text=True, **as_in_a_terminal) as first:
        try:
            while first.poll() is None and not list(project.out.glob("data/quick/.*.part")):
                time.sleep(0.05)
            assert "another run is working" in project.reproduce(*arguments, status=2)
            assert project.planned(*arguments) == {"data": 1}
        finally:
            os.killpg(first.pid, signal.SIGINT)
        assert first.stderr.read().splitlines()[-2:] == ["Running 1 jobs.", INTERRUPTED]
    assert "1 of 1 jobs" in project.reproduce(*arguments)
    assert not list(project.out.rglob(".*.part"))


def test_stale_lists_what_a_change_touches_with_its_command(project):
    def stale(status):
        command = [sys.executable, "-m", "sack.cli", "verify", "--stale", "--reference", project.out / "results/quick"]
        return project.run(command, status)

    assert "Every committed result is up to date" in stale(0)
    with project.edited("src/sack/plants/arm.py"):
        assert re.search(
            r"run: \./reproduce reference\n.*models/arm.npz: the code behind data/arm.npz changed", stale(1)
        )


def test_snakemake_still_has_the_rate_limit_the_conda_setting_and_the_main_process(tmp_path):
    rules = """
        from sack.pipeline import engine
        print("conda", engine.uses_conda(workflow), "main", engine.is_main_process(workflow))
        onstart:
            print("limited", workflow.scheduler.job_rate_limiter is not None)
            engine.lift_rate_limit(workflow)
            print("limited", workflow.scheduler.job_rate_limiter is not None)
        rule one:
            output: "one"
            run: open(output[0], "w").close()
    """
    Path(tmp_path, "Snakefile").write_text(re.sub(r"(?m)^ {8}", "", rules).rstrip() + "\n")
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--quiet", "all"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout.splitlines()
    assert set(said) == {"conda False main True", "conda False main False", "limited True", "limited False"}
    said = subprocess.run([*command, "--list-rules", "--sdm", "conda"], cwd=tmp_path, capture_output=True, text=True)
    assert "conda True" in said.stdout
