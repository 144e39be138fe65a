"""Loading, layering and refusing config files."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sack import SackError
from sack.config.resolved import load_config
from sack.config.resources import config_folder

MINE = "platform: arm\ncontrollers: [sack]\nset: {course: petal, faults.noise: 1e-6}\n"


def with_file(tmp_path, text, encoding="utf-8"):
    (tmp_path / "mine.yaml").write_bytes(text.encode(encoding))
    return load_config(include=[tmp_path / "mine.yaml"])


def test_loading_needs_no_heavy_library():
    code = (
        "import sys, sack.experiments.records; from sack.config.resolved import load_config; "
        "load_config(quick=True).jobs(); "
        "print(*{'numba', 'torch', 'casadi', 'mujoco', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_one_file_is_one_experiment_however_it_was_saved(tmp_path, encoding):
    config = with_file(tmp_path, f"description: Bras très léger\n{MINE}".replace("\n", "\r\n"), encoding)
    assert config.experiments["mine"].description == "Bras très léger"
    assert config.case("mine", "main").settings.faults.noise == 1e-6
    assert [job.name for job in config.jobs("mine")] == ["mine/sack"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MINE + "sedes: 3", r"experiments.mine: unknown key 'sedes'; the valid keys are .*seeds"),
        (MINE + "platform: fr3", r"line 4: the key 'platform' appears twice"),
        (MINE + "seeds: 0", r"experiments.mine.seeds: .* greater than or equal to 1"),
        (MINE + "extras: [pid]", r"controller .* 'pid'; choose from sack, "),
        (MINE + "cases: {a: {course: oval}}", r"course .* 'oval'; choose from .*helix"),
        (MINE + "cases: {a: {mpc.horizn: 3}}", r"case a: mpc: unknown key 'horizn'.* horizon"),
        (MINE + "cases: {a: {faults.noise: .nan}}", r"faults.noise: .*finite"),
        (MINE + "cases: {a: {model.epochs: 3}}", r"a platform of their own"),
        (MINE + "variants: {sack: {method: nk}}", r"'sack' is already one of the controllers"),
        (MINE + "variants: {fast: {method: pid}}", r"controllers.fast.method: .*'sack_plus'"),
        (MINE + "platforms: {a: {extends: b}, b: {extends: a}}", r"extends"),
        (MINE + "cases: &loop {a: *loop}", r"refers to itself"),
        (MINE + "seeds: !!python/object/apply:len [[]]", r"line 4"),
        (MINE + "seeds: [", r"mine.yaml, line 4"),
        ("- sack", r"must hold `key: value` pairs"),
    ],
)
def test_refusals_name_the_key_and_the_choices(tmp_path, text, message):
    with pytest.raises(SackError, match=message):
        with_file(tmp_path, text)


@pytest.mark.parametrize(("override", "message"), [("seeds", "KEY=VALUE"), ("plnt.mass=1", "'plnt'; choose .*plant")])
def test_bad_overrides_are_refused(override, message):
    with pytest.raises(SackError, match=message):
        load_config(overrides=[override])


def test_an_override_replaces_a_sweep_and_a_rotation():
    config = load_config(overrides=["plant.mass_shift=-0.33", "seeds=2", "first_seed=1000"])
    assert [case.settings.plant.keywords["mass_shift"] for case in config.cases("arm_mass_sweep")] == [-0.33] * 3
    assert config.seeds_of("arm_mass_sweep", "sack") == [1000, 1001]
    case = load_config(overrides=["plant.wheel=ring"]).case("turtlebot_courses", "open")
    assert {case.settings_for(seed).plant.keywords["wheel"] for seed in range(3)} == {"ring"}


def test_numbers_given_as_text_are_converted_and_paths_stay_as_typed():
    config = load_config(overrides={"plant": {"mass_shift": "-1e-1"}, "replay.logs": "my: logs #2", "results": "010"})
    assert config.case("arm_corridor", "main").settings.plant.keywords["mass_shift"] == -0.1
    assert (config.replay.logs, config.results) == (Path("my: logs #2"), Path("010"))


def test_one_key_gives_both_turtlebot_models_other_logs():
    config = load_config(overrides=["platforms.turtlebot.training.logs=gazebo"])
    assert {config.platforms[name].training.logs for name in ("turtlebot", "turtlebot_world")} == {Path("gazebo")}


def test_an_edit_changes_only_the_digests_that_depend_on_it(tmp_path):
    folder = shutil.copytree(config_folder(), tmp_path / "config")
    before = load_config(folder)
    path = folder / "experiments" / "quad_pair.yaml"
    path.write_text(path.read_text().replace("wind_speed: 3", "wind_speed: 4"))
    after = load_config(folder, overrides=["platforms.arm.model.epochs=3"])
    changed = {job.experiment for job in before.jobs() if before.job_digest(job) != after.job_digest(job)}
    assert "quad_pair" in changed
    assert not changed & {"quad_obstacles", "fr3_corridor"}
    retrained = [name for name in before.platforms if before.model_digest(name) != after.model_digest(name)]
    assert retrained == ["arm", "arm_positions"]  # The second is the first with fewer sensors.
    assert before.data_digest("arm") == after.data_digest("arm")


@pytest.mark.parametrize("quick", [False, True])
def test_jobs_hold_every_case_of_every_controller_once(quick):
    config = load_config(quick=quick)
    for name in config.experiments:
        held = [(who, case) for job in config.jobs(name) for who in job.controllers for case in job.cases]
        assert sorted(held) == sorted((who, c.name) for who in config.controllers_of(name) for c in config.cases(name))
    assert "safety" not in {job.experiment for job in config.jobs()}
    assert ("quick" in config.metrics_file.parts) == quick
