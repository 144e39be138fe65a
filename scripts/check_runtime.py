"""Build the runtime wheel, install it outside the checkout on each Python given, and run a saved model there.

    .venv/bin/python scripts/check_runtime.py python3.10 python3.13 [--ros]

It prints the table of docs/installing.md. With --ros, ROS 2 is then added, and the installed node drives this
environment's simulated TurtleBot to a goal. Each Python takes a few minutes, most of them to compile the kernels.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import sack
from sack.plants import make_plant
from sack.ros.loopback import ISOLATED

ROOT = Path(__file__).resolve().parents[1]
MOST_PACKAGES = 12
FIRST_STEP = """
import numpy, sack
controller = sack.Controller(sack.load_model("robot.npz"), input_bounds=([-0.17, -1.5], [0.17, 1.5]),
                             barriers=[sack.Points([(0.5, 0.3)], 0.2)])
print(controller.step([0, 0, 0], [0.2, 0, 0]).input.tolist())
"""
DRIVE = """
"$1" -m sack.cli.runtime sim --ros-args -p use_sim_time:=true &
export _ROS_WHEELS_BOOTSTRAP_COMPLETE= LD_LIBRARY_PATH=  # The other environment finds its own libraries.
"$2" node --ros-args -p model:=robot.npz -p use_sim_time:=true &
"$2" goal 3 0 --timeout 300
"""


def run(*command: object, folder: Path) -> tuple[str, float]:
    """Its output, and the seconds that it took. No kernels of another installation are within its reach."""
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "NUMBA_CACHE_DIR")}
    environment["XDG_CACHE_HOME"], start = str(folder / "cache"), time.perf_counter()
    done = subprocess.run(list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{command} failed:\n{done.stdout}{done.stderr}")
    return done.stdout, time.perf_counter() - start


def megabytes(folder: Path) -> float:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file() and not file.is_symlink()) / 1e6


def check(python: str, wheel: Path, expected: list[float], ros: bool, folder: Path) -> str:
    venv = Path(tempfile.mkdtemp(dir=folder))
    run(python, "-m", "venv", venv, folder=folder)
    empty, installed = megabytes(venv), venv / "bin" / "python"
    run(installed, "-m", "pip", "install", wheel, folder=folder)
    size = megabytes(venv) - empty
    packages = run(installed, "-m", "pip", "list", "--format=json", folder=folder)[0]
    names = {each["name"] for each in json.loads(packages)} - {"pip", "setuptools"}
    if len(names) > MOST_PACKAGES:
        raise SystemExit(f"the runtime brings {len(names)} packages: {sorted(names)}")
    answers, seconds = zip(*(run(installed, "-c", FIRST_STEP, folder=folder) for _ in range(4)), strict=True)
    np.testing.assert_allclose([json.loads(each) for each in answers], [expected] * len(answers), atol=1e-6)
    drove = "not tried"
    if ros:
        run(installed, "-m", "pip", "install", "-r", ROOT / "requirements-ros.lock", folder=folder)
        command = [*ISOLATED, "sh", "-c", DRIVE, "sh", sys.executable, venv / "bin" / "sack-runtime"]
        drove = run(*command, folder=folder)[0].strip()
    version = run(installed, "--version", folder=folder)[0].split()[1]
    return f"| {version} | {len(names)} | {size:.0f} | {seconds[0]:.0f} | {np.median(seconds[1:]):.1f} | {drove} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pythons", nargs="+")
    parser.add_argument("--ros", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, plant, rng = Path(name), make_plant("turtlebot"), np.random.default_rng(0)
        sack.fit([plant.record(rng, 300) for _ in range(10)], plant.dt, frame=plant.frame).save(folder / "robot.npz")
        expected = json.loads(run(sys.executable, "-c", FIRST_STEP, folder=folder)[0])
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, folder=ROOT / "runtime")
        wheel = next(folder.glob("*.whl"))
        print(f"{wheel.name} has {wheel.stat().st_size / 1e3:.0f} kB.\n")
        print("| Python | Packages | MB installed | First step ever (s) | First step later (s) | The node |")
        print("| --- | --- | --- | --- | --- | --- |")
        for python in options.pythons:
            print(check(python, wheel, expected, options.ros, folder), flush=True)


if __name__ == "__main__":
    main()
