"""The runtime wheel, and what scripts/bootstrap decides. scripts/check_runtime.py installs the wheel for real."""

import ast
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from sack.config.resources import project_root

ROOT = project_root()
RUNTIME, WHOLE = (
    tomllib.loads((folder / "pyproject.toml").read_text())["project"] for folder in (ROOT / "runtime", ROOT)
)
ON_THE_ROBOT = """
import site, sys
site.addsitedir(sys.argv[1])
sys.path.sort(key=lambda folder: not folder.startswith(sys.argv[1]))
sys.modules.update(dict.fromkeys(sys.argv[3:]))  # None there makes an import fail.

import sack, sack.precompile, sack.ros.excitation, sack.ros.pilot
from sack.cli.runtime import main
assert sack.__file__.startswith(sys.argv[1])
controller = sack.Controller(sack.load_model(sys.argv[2]), barriers=[sack.Points([(1, 1)], 0.2)])
print(controller.step([0, 0, 0], [0.1, 0, 0]).status)
try:
    sack.fit([], 0.1)
except sack.SackError as error:
    print(error)
sys.argv[1:] = ["fit", "drive.csv"]
main()
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runtime")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=ROOT / "runtime", check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as archive:
        yield archive


def packages_behind(requirements):
    needed = [each for each in map(Requirement, requirements) if not each.marker or each.marker.evaluate({"extra": ""})]
    behind = (packages_behind(metadata.requires(each.name) or ()) for each in needed)
    return {canonicalize_name(each.name) for each in needed}.union(*behind)


def test_the_runtime_brings_at_most_12_packages_within_the_projects_bounds():
    assert set(RUNTIME["dependencies"]) <= set(WHOLE["dependencies"])
    assert 1 + len(packages_behind(RUNTIME["dependencies"])) <= 12


def test_the_two_wheels_share_no_file_and_no_command(wheel):
    assert all(name.startswith("sack_koopman_runtime") for name in wheel.namelist())
    assert not RUNTIME["scripts"].keys() & WHOLE["scripts"].keys()


def test_the_runtime_has_the_syntax_and_the_typing_of_python_3_10(wheel):
    newer = {
        "Self",
        "Never",
        "LiteralString",
        "Required",
        "NotRequired",
        "Unpack",
        "assert_never",
        "StrEnum",
        "tomllib",
    }
    for name in (name for name in wheel.namelist() if name.endswith(".py")):
        tree = ast.parse(wheel.read(name), name, feature_version=(3, 10))
        assert not newer & {node.name for node in ast.walk(tree) if isinstance(node, ast.alias)}, name


def test_the_runtime_controls_with_its_own_packages_alone_and_says_how_to_fit(wheel, tmp_path):
    wheel.extractall(tmp_path)
    for kernel in (ROOT / "src").rglob("*.nbc"):  # So that it need not compile.
        copy = tmp_path / "sack_koopman_runtime" / kernel.relative_to(ROOT / "src")
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(kernel, copy)
    own = packages_behind(RUNTIME["dependencies"]) | {"sack-koopman"}
    modules = metadata.packages_distributions().items()
    absent = [
        name for name, owners in modules if not own & set(map(canonicalize_name, owners)) and name != "__pycache__"
    ]
    assert {"torch", "scipy", "typer"} <= set(absent)
    command = [sys.executable, "-c", ON_THE_ROBOT, tmp_path, ROOT / "tests/fixtures/turtlebot_model.npz", *absent]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.startswith("ok\nsack.fit is not part of sack-koopman-runtime"), done.stderr
    assert done.returncode == 2 and "run `pip install .`" in done.stderr


@pytest.fixture
def clone(tmp_path):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    (tmp_path / "requirements.lock").write_text("torch==1.0\n")
    (tmp_path / "pyproject.toml").touch()
    return tmp_path


def pretender(folder, name, **answers):
    """This Python, but its module `platform` gives these answers, and asking it for a venv only says so."""
    patches = "".join(f"platform.{function} = lambda: {answer!r}; " for function, answer in answers.items())
    (folder / name).write_text(
        f"#!{shutil.which('bash')}\n"
        f'[[ $1 != -m ]] || {{ echo "{name} was chosen" >&2; exit 1; }}\n'
        f'[[ $1 == *.py ]] || exec "{sys.executable}" "$@"\n'
        f"exec \"{sys.executable}\" -c \"import platform, runpy; {patches}runpy.run_path('$1', run_name='__main__')\"\n"
    )
    (folder / name).chmod(0o755)


def bootstrap(clone, **variables):
    environment = os.environ | {"PATH": f"{clone}:{os.environ['PATH']}", "PYTHON": "", "SACK_ANY_PLATFORM": ""}
    return subprocess.run([clone / "scripts/bootstrap"], env=environment | variables, capture_output=True, text=True)


def test_bootstrap_passes_over_a_python_that_the_lock_does_not_serve(clone):
    pretender(clone, "python3", python_version="3.14.0")
    pretender(clone, "python3.13", python_version="3.13.1")
    assert "python3.13 was chosen" in bootstrap(clone).stderr
    assert "python3 was chosen" in bootstrap(clone, SACK_ANY_PLATFORM="1").stderr


@pytest.mark.parametrize(
    ("answers", "reason"),
    [
        ({"python_version": "3.10.12"}, "3.11 to 3.13"),
        ({"system": "Linux", "machine": "armv7l"}, "this is armv7l"),
        ({"system": "Linux", "machine": "x86_64", "libc_ver": ("", "")}, "glibc 2.28"),
        ({"system": "Darwin", "machine": "x86_64"}, "Apple silicon"),
    ],
)
def test_bootstrap_refuses_early_with_the_reason(clone, answers, reason):
    pretender(clone, "python3", **answers)
    done = bootstrap(clone, PYTHON="python3")
    assert done.returncode == 2 and reason in done.stderr and "was chosen" not in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only on Linux does torch's default build bring CUDA")
@pytest.mark.parametrize("available", [True, False])
def test_the_cpu_build_of_torch_is_taken_where_an_index_has_it(clone, available):
    """Both indexes are folders, and pip only says what it would do."""
    (folder := clone / "index" / "torch").mkdir(parents=True)
    if available:
        (folder / "index.html").write_text('<a href="torch-1.0+cpu-py3-none-any.whl">torch</a>')
        with zipfile.ZipFile(folder / "torch-1.0+cpu-py3-none-any.whl", "w") as wheel:
            wheel.writestr("torch-1.0+cpu.dist-info/METADATA", "Metadata-Version: 2.1\nName: torch\nVersion: 1.0+cpu\n")
            wheel.writestr("torch-1.0+cpu.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PIP_")}
    environment |= {"PIP_CONFIG_FILE": os.devnull, "PIP_DRY_RUN": "1", "PIP_INDEX_URL": (clone / "scripts").as_uri()}
    environment |= {"TORCH_INDEX": folder.parent.as_uri()}
    done = subprocess.run(
        [clone / "scripts/cpu-torch", sys.executable], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0
    assert ("Would install torch-1.0+cpu" in done.stdout, "no CPU build" in done.stderr) == (available, not available)
