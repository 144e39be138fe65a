import os
from pathlib import Path

import pytest

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

SLOWEST = (
    "test_over_dds.py",
    "test_workflow_dry_runs.py",
    "test_stamped_runs.py",
    "test_other_robots.py",
    "test_audit_notebook.py",
)


def pytest_collection_modifyitems(items):
    """The slowest files start first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: item.path.name not in SLOWEST)


@pytest.fixture(scope="session")
def public_logs():
    """The folder of public TurtleBot3 logs, with real/ and gazebo/ in it."""
    folder = os.environ.get("SACK_TEST_LOGS")
    if not folder or not (Path(folder) / "real").is_dir():
        pytest.skip("the public TurtleBot3 logs are absent: name their folder in SACK_TEST_LOGS")
    return Path(folder)


@pytest.fixture(scope="session")
def samples():
    """The folder of other people's logs, with other-logs/ and measured/ in it."""
    folder = os.environ.get("SACK_TEST_SAMPLES")
    if not folder or not (Path(folder) / "other-logs").is_dir():
        pytest.skip("the public sample logs are absent: name their folder in SACK_TEST_SAMPLES")
    return Path(folder)


@pytest.fixture(scope="session")
def gazebo():
    from sack.gazebo.lock import is_installed

    if not is_installed():
        pytest.skip("Gazebo is not installed: run ./reproduce install_gazebo")
