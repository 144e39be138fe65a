import os
from pathlib import Path

import pytest

# The tests in inside/ speak DDS. test_over_dds.py runs them on a network that has only loopback.
collect_ignore = [] if os.environ.get("SACK_TEST_ISOLATED") else ["inside"]


@pytest.fixture(scope="session")
def turtlebot_model():
    """A model file, fitted on two minutes of the recorder's commands to the simulated TurtleBot."""
    return Path(__file__).parents[1] / "fixtures" / "turtlebot_model.npz"
