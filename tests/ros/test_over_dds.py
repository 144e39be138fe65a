"""Each file of inside/ runs against real ROS 2, in namespaces of its own. Whatever it starts ends with it."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from sack.ros import loopback

INSIDE = sorted((Path(__file__).parent / "inside").glob("test_*.py"))


@pytest.mark.parametrize("file", INSIDE, ids=lambda file: file.stem)
def test_inside_a_network_with_only_loopback(file, tmp_path):
    if not find_spec("rclpy"):
        pytest.skip("ROS 2 is absent: run scripts/bootstrap --ros")
    if reason := loopback.why_unavailable():
        pytest.skip(f"ROS would reach the network, since {reason}")
    command = [sys.executable, "-m", "pytest", "-xq", "-p", "no:cacheprovider", "--basetemp", tmp_path / "tests", file]
    environment = os.environ | {"SACK_TEST_ISOLATED": "1", "ROS_LOG_DIR": str(tmp_path / "logs")}
    done = subprocess.run([*loopback.ISOLATED, *command], env=environment, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
