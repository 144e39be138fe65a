"""Each way in which Gazebo fails is an error, and it leaves nothing behind."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from sack import SackError
from sack.gazebo import lock, process
from sack.gazebo.session import Session
from sack.plants import fr3_gazebo, make_plant, turtlebot_gazebo

pytestmark = pytest.mark.usefixtures("gazebo")

ARM = fr3_gazebo.world(0.001)
ANGLES = [0.0, 0.0, 0.0, -1.5, 0.0, 1.5, 0.0]
NO_TORQUE = np.zeros(7)


def arm(sdf=ARM):
    return Session(sdf, fr3_gazebo.JOINTS, ANGLES)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize(
    ("sdf", "cause"),
    [
        (ARM[:-20], "the world did not load. It printed: .*XML"),
        (ARM.replace("<mass>", "<mass>-", 1), "the world did not load. It printed: .*inertia"),
        (ARM.replace("gz-sim-physics-system", "absent"), "the robot does not move"),
    ],
    ids=["bad XML", "impossible inertia", "no physics"],
)
def test_a_bad_world_is_an_error(sdf, cause):
    with pytest.raises(SackError, match=cause):
        arm(sdf)


def test_wheels_that_turn_and_move_nothing_are_an_error(monkeypatch):
    bolt = '<joint name="bolt" type="fixed"><parent>world</parent><child>body</child></joint><link name="lidar">'
    world = turtlebot_gazebo.world
    monkeypatch.setattr(turtlebot_gazebo, "world", lambda *given: world(*given).replace('<link name="lidar">', bolt))
    with pytest.raises(SackError, match="does not move, although its wheels are driven"):
        make_plant("turtlebot_gazebo").step([0.15, 0.0])


def test_a_blow_up_is_an_error():
    session = arm(ARM.replace("<lower>", "<lower>-1e30<!--").replace("</upper>", "--></lower><upper>1e30</upper>"))
    with pytest.raises(SackError, match="blew up"):
        session.push(np.full(7, 1e12), NO_TORQUE, 0.0, 1)


def test_a_crash_is_an_error_and_the_next_run_starts_anew():
    plant = make_plant("fr3_gazebo")
    first = plant.step(np.ones(7))
    os.kill(plant._session.process.pid, signal.SIGKILL)
    with pytest.raises(SackError, match="crashed, with signal 9"):
        plant.step(np.ones(7))
    with pytest.raises(SackError, match="reset the plant"):
        plant.step(np.ones(7))
    plant.reset(plant.home)
    np.testing.assert_array_equal(plant.step(np.ones(7)), first)
    plant.end_run()


def test_a_gazebo_that_hangs_is_an_error_and_is_ended(monkeypatch):
    session = arm()
    monkeypatch.setattr(process, "PATIENCE", 0.1)
    os.kill(session.process.pid, signal.SIGSTOP)
    with pytest.raises(SackError, match="no answer"):
        session.push(NO_TORQUE, NO_TORQUE, 0.0, 1)
    assert not is_running(session.process.pid)


def test_its_network_has_only_loopback():
    if subprocess.run(["sh", "-c", "unshare -rn true"], check=False).returncode:
        pytest.skip("this system allows no network namespace")
    session = arm()
    devices = Path(f"/proc/{session.process.pid}/net/dev").read_text().splitlines()[2:]
    routes = Path(f"/proc/{session.process.pid}/net/route").read_text().splitlines()[1:]
    assert os.readlink(f"/proc/{session.process.pid}/ns/net") != os.readlink("/proc/self/ns/net")
    assert "lo" in [line.partition(":")[0].strip() for line in devices]
    assert not routes
    session.close()


JOB = """
from sack.plants import make_plant
plant = make_plant("turtlebot_gazebo")
plant.step([0.1, 0.0])
print(plant._session.process.pid, flush=True)
while True:
    plant.step([0.1, 0.5])
"""


def test_a_killed_job_leaves_no_process_and_no_file(tmp_path):
    places = dict.fromkeys(("HOME", "TMPDIR"), str(tmp_path)) | {"SACK_GAZEBO_DIR": str(lock.folder().parent)}
    command = [sys.executable, "-c", JOB]
    with subprocess.Popen(command, env=os.environ | places, cwd=tmp_path, stdout=subprocess.PIPE) as job:
        pid = int(job.stdout.readline())
        assert is_running(pid)
        job.kill()
    for _ in range(600):
        if not is_running(pid):
            break
        time.sleep(0.05)
    assert not is_running(pid)
    assert not list(tmp_path.iterdir())
