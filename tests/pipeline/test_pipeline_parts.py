import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import warnings
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from snakemake.cli import parse_config
from snakemake.common.configfile import load_configfile
from snakemake.settings.types import ConfigSettings
from snakemake.utils import update_config

from sack import SackError, SackWarning
from sack.audit.provenance import read_provenance, write_provenance
from sack.config.resolved import load_config
from sack.config.resources import project_root
from sack.experiments import dependencies
from sack.experiments.stamps import files_in
from sack.pipeline import workspace
from sack.pipeline.code import recipe_of
from sack.pipeline.messages import plain_messages
from sack.pipeline.request import VARIABLE, Request, config_file
from sack.storage.files import atomic_path

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(VARIABLE, "{}")
    monkeypatch.delenv("SACK_LOGS", raising=False)


@pytest.fixture
def package(tmp_path, monkeypatch):
    root = tmp_path / "sack"
    files = {
        "caller.py": "from sack.inner import callee\n",
        "alone.py": "if TYPE_CHECKING:\n    import sack.caller\n",
        "inner/__init__.py": "",
        "inner/callee.py": "import numpy\n\ndef g():\n    from .lazy import h\n",
        "inner/lazy.py": "import json\nfrom daqp import solve\n",
        "config/__init__.py": "",
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    monkeypatch.setattr(dependencies, "PACKAGE", root)
    return root


def test_sources_follow_every_import_that_runs(package):
    def names(*modules, **keywords):
        return {path.stem for path in dependencies.code_of(*modules, **keywords).files}

    assert names("caller") == {"caller", "__init__", "callee", "lazy"}
    assert names("caller", without=["inner.callee"]) == {"caller", "__init__"}
    assert names("alone") == {"alone"}
    assert dependencies.code_of("caller").packages == [
        f"{name}=={metadata.version(name)}" for name in ("daqp", "numpy")
    ]
    with pytest.raises(SackError, match=r"sack\.absent"):
        names("absent")


@pytest.mark.parametrize(
    ("stage", "keywords", "used", "unused"),
    [
        ("data", {"platforms": ["arm"]}, "casadi numpy scipy numba", "mujoco torch daqp"),
        ("train", {"platforms": ["fr3"]}, "torch numba numpy", "daqp"),
        (
            "simulate",
            {"job": load_config().job("fr3_corridor/sack")},
            "casadi daqp mujoco llvmlite",
            "torch matplotlib",
        ),
        ("metrics", {}, "", "numpy torch"),
    ],
)
def test_a_stage_depends_on_the_packages_that_it_uses(monkeypatch, stage, keywords, used, unused):
    config = load_config()

    def recipe_after_upgrading(package):
        monkeypatch.setattr(dependencies, "_version", lambda name: "2" if name == package else "1")
        return recipe_of(config, stage, **keywords)

    changed = {
        name for name in f"{used} {unused}".split() if recipe_after_upgrading(name) != recipe_after_upgrading("")
    }
    assert changed == set(used.split())


def through_snakemake(words, files=()):
    """The request that the Snakefile sees. Snakemake's own code reads the words and the files."""
    settings = ConfigSettings(config=parse_config(words), configfiles=list(files))
    config = load_configfile(config_file(settings.overwrite_config))
    update_config(config, settings.overwrite_config)
    return Request.from_snakemake(config, settings.config)


def test_a_request_keeps_its_meaning_in_another_folder(tmp_path, monkeypatch):
    awkward = 'my $logs; {here} é "a"'
    overrides = ["seeds=5", f"replay.logs={awkward}", "faults.noise=1e-6", "max_steps=null", "results=010"]
    words = Request.from_command(None, True, overrides).as_snakemake_config()
    monkeypatch.chdir(tmp_path.parent)
    through_snakemake(words).export()
    config = Request.exported().load()
    assert (config.quick, config.seeds, config.max_steps, config.results) == (True, 5, None, Path("010"))
    assert config.replay.logs == tmp_path / awkward
    assert config.cases("arm_obstacles")[0].settings.faults.noise == 1e-6


def test_a_config_file_describes_the_full_run():
    text = (project_root() / "config" / "config.yaml").read_text()
    Path("mine.yaml").write_text(text.replace("figures: figures", "figures: plots").replace("seed: 0", "seed: 7"))
    full, quick = (through_snakemake(words, [Path("mine.yaml")]).load() for words in ([], ["quick=true"]))
    assert (full.results, full.figures, full.seeds, full.first_seed) == (Path("results"), Path("plots"), 5, 7)
    assert (quick.results, quick.figures, quick.seeds, quick.first_seed) == (
        Path("results/quick"),
        Path("plots/quick"),
        1,
        7,
    )


def test_a_config_folder_has_its_own_claims_or_else_the_projects():
    shutil.copytree(project_root() / "config", "own")
    request = through_snakemake(["config_folder=own"])
    assert request.load().claims_file == Path("own/claims.yaml").absolute()
    Path("own/claims.yaml").unlink()
    assert request.load().claims_file == project_root() / "config" / "claims.yaml"


def test_a_link_to_a_folder_that_is_gone_is_refused_as_such():
    Path("results").symlink_to("purged")
    with pytest.raises(SackError, match="results is a link to purged"):
        workspace.check_folders([Path("results/quick")])


def test_a_lock_keeps_out_a_second_run_and_dies_with_a_killed_one(tmp_path):
    hold = "import pathlib; from sack.pipeline.workspace import *; lock_folder(pathlib.Path()); print(); input()"
    with subprocess.Popen([sys.executable, "-uc", hold], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(SackError, match="another run"):
            workspace.lock_folder(tmp_path)
        holder.kill()
    os.close(workspace.lock_folder(tmp_path))


def test_only_the_remains_of_killed_writes_are_removed(tmp_path):
    with atomic_path(tmp_path / "runs" / "sack.npz") as temporary:
        temporary.touch()
    temporary.touch()
    (tmp_path / ".my.part.csv").touch()
    (tmp_path / ".partitioning").touch()
    workspace.remove_partial_files([tmp_path, tmp_path / "absent"])
    assert {path.name for path in tmp_path.rglob("*")} == {"runs", "sack.npz", ".my.part.csv", ".partitioning"}


def test_a_folder_of_logs_is_listed_once_even_with_a_loop_of_links(tmp_path):
    (tmp_path / "logs" / ".git").mkdir(parents=True)
    for name in ("a.csv", ".git/index"):
        (tmp_path / "logs" / name).touch()
    (tmp_path / "logs" / "again").symlink_to(tmp_path / "logs")
    assert files_in(tmp_path / "logs") == [tmp_path / "logs" / "a.csv"]
    with pytest.raises(SackError, match="does not exist"):
        files_in(tmp_path / "absent")


def test_a_refusal_is_one_line_of_plain_text(capsys):
    with pytest.raises(SystemExit) as stop, plain_messages():
        raise SackError("no file [red]é[/]\n  \x1b[2J")
    assert stop.value.code == 2
    assert capsys.readouterr().err == "error: no file [red]é[/] \\x1b[2J\n"


@pytest.mark.filterwarnings("default")
def test_a_warning_is_one_line(capsys):
    with plain_messages():
        warnings.warn("u1 was never excited", SackWarning, stacklevel=1)
    assert capsys.readouterr().err == "warning: u1 was never excited\n"


def test_the_command_refuses_a_bad_key_with_no_traceback():
    command = [sys.executable, "-m", "sack.cli", "reproduce", "--set", "[/bold]=1"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert re.fullmatch(r"error: unknown config key '\[/bold\]'; choose from .*\n", done.stderr)


def test_provenance_has_the_checksums_and_seeds_but_no_path_of_this_machine(tmp_path, tmp_path_factory):
    logs = tmp_path_factory.mktemp("outside") / "logs"
    logs.mkdir()
    (logs / "a.csv").write_text("abc")
    write_provenance(
        load_config(overrides=["first_seed=4", "seeds=2", f"replay.logs={logs}"]), "p.json", files_in(logs)
    )
    record = read_provenance("p.json")
    assert record["checksums"][".../logs/a.csv"].startswith("ba7816bf8f01cfea")  # SHA-256 of "abc", from FIPS 180-2
    assert "config/config.yaml" in record["checksums"]
    assert record["seeds"]["arm_obstacles"] == [4, 5]
    assert {"numpy", "torch", "snakemake"} <= record["packages"].keys()
    assert '"/' not in json.dumps(record)
    assert record.keys() == read_provenance(FIXTURES / "provenance_v1.json").keys()


def test_a_newer_provenance_is_refused():
    Path("p.json").write_text('{"format": 2}')
    with pytest.raises(SackError, match="format 1"):
        read_provenance("p.json")


def test_the_lock_pins_every_dependency_within_its_bounds():
    project = tomllib.loads((project_root() / "pyproject.toml").read_text())["project"]
    lines = [line for lock in project_root().glob("requirements*.lock") for line in lock.read_text().splitlines()[1:]]
    pins = dict(re.fullmatch(r"([a-z0-9-]+)==([\w.]+)( ; .*)?", line).group(1, 2) for line in lines)
    wanted = [line for group in (project["dependencies"], *project["optional-dependencies"].values()) for line in group]
    for requirement in map(Requirement, wanted):
        if requirement.name != project["name"]:
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier, requirement


def test_conda_installs_the_cpu_build_of_the_locked_torch():
    (locked,) = re.findall(r"^torch==(.*)", (project_root() / "requirements.lock").read_text(), re.MULTILINE)
    assert f"pytorch-cpu={locked}" in yaml.safe_load((project_root() / "environment.yml").read_text())["dependencies"]


def test_the_slurm_profile_gives_resources_to_every_rule_that_is_submitted():
    workflow = project_root() / "workflow"
    rules = re.split(r"^rule ", "".join(path.read_text() for path in workflow.glob("rules/*.smk")), flags=re.MULTILINE)
    submitted = {rule.partition(":")[0] for rule in rules if "\n    shell:" in rule and "localrule" not in rule}
    profile = yaml.safe_load((workflow / "profiles" / "slurm" / "config.yaml").read_text())
    assert profile["set-resources"].keys() == submitted
