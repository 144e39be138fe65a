import subprocess
import sys
import zipfile

from sack.config.resources import project_root


def test_the_wheel_holds_all_that_the_workflow_reads(tmp_path):
    root = project_root()
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=root, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        names = set(wheel.namelist())
    folders = ("workflow", "profiles", "config", "data/gazebo", "results/reference", "figures/reference/gazebo")
    files = [root / "Snakefile", root / "data" / "manifest.json", *(p for f in folders for p in (root / f).rglob("*"))]
    assert {f"sack/_project/{path.relative_to(root).as_posix()}" for path in files if path.is_file()} <= names
    assert {path.relative_to(root / "src").as_posix() for path in (root / "src").rglob("*.py")} <= names
    assert "sack/gazebo/linux-64.lock" in names
    assert not [name for name in names if "__pycache__" in name]
