"""When commands are sent and when stops are, on a clock that the test sets. None of this needs ROS."""

from pathlib import Path

import numpy as np
import pytest

import sack
from sack.ros.feeds import Feed
from sack.ros.history import History
from sack.ros.log_file import LogFile
from sack.ros.supervisor import Decision, Mode, Supervisor

DT, START = 0.1, 1000.0
COLUMNS = ["t", "x", "y", "theta", "v_cmd", "w_cmd", "status"]


class Rig:
    """A robot whose x is its age, and a policy whose command counts its steps."""

    def __init__(self, log=None):
        self.history, self.feed = History(0.3, angles=(2,)), Feed("odom", 0.3)
        self.sent, self.states, self.applied, self.starts, self.fault, self.now = [], [], [], 0, "", START
        self.supervisor = Supervisor(self, self, DT, 0.3, log)
        self.supervisor.enable()
        self.problem = self.feed.problem

    def forget(self):
        self.feed.forget()
        self.history.forget()

    def stop_command(self):
        return np.zeros(2)

    def send(self, command):
        self.sent.append((round(self.now - START, 6), command[0]))

    def idle(self):
        return ""

    def start(self):
        self.starts += 1

    def decide(self, state, applied):
        self.states.append(state)
        self.applied.append(applied[0])
        return Decision(np.array([len(self.states) / 100, 0.0]), "ok", self.fault)

    def at(self, time, stamp=None):
        self.now = START + time
        if stamp is not None and self.feed.accept(START + stamp, self.now):
            self.history.add(START + stamp, [stamp / 10, 0, (stamp + np.pi) % (2 * np.pi) - np.pi])
        self.supervisor.update(self.now, time)

    def measure(self, times):
        for time in times:
            self.at(time, time)


@pytest.mark.parametrize("rate", [10, 20, 25, 32, 100, 1000])
def test_steps_are_dt_apart_at_any_rate_of_odometry_and_wait_for_no_timer(rate):
    rig = Rig()
    rig.measure(np.arange(4 * rate + 1) / rate)
    np.testing.assert_allclose(np.array(rig.states)[:, [0, 2]], np.outer(DT * np.arange(41), [0.1, 1]), atol=1e-9)
    assert np.abs(np.array(rig.sent)[:, 0] - DT * np.arange(41)).max() < 1 / rate


def test_a_step_whose_odometry_is_lost_or_slow_is_taken_without_it():
    rig = Rig()
    for tick in range(100):
        rig.at(tick / 100, tick / 100 if tick % 20 == 0 else None)
    assert [state is None for state in rig.states] == [False, True] * 5


def test_odometry_that_is_always_late_misses_no_step():
    rig = Rig()
    for tick in range(100):
        rig.at(0.2 + tick / 100, tick / 100 if tick % 10 == 0 else None)
    assert len(rig.states) == 10 and all(state is not None for state in rig.states)


def test_after_a_hold_up_the_missed_steps_are_learned_from_and_only_the_last_command_is_sent():
    rig = Rig()
    rig.measure([0.0, 0.3])
    assert [command for _, command in rig.sent] == [0.01, 0.04]
    assert rig.applied == [0, 0.01, 0.01, 0.01]


def test_an_overtaken_message_is_left_out():
    rig = Rig()
    for time, stamp in ((0.0, 0.0), (0.1, 0.1), (0.11, 0.05)):
        rig.at(time, stamp)
    assert list(rig.history.times) == [START, START + 0.1] and rig.supervisor.mode is Mode.DRIVING


def test_without_odometry_it_stops_keeps_saying_so_and_then_starts_a_new_run():
    rig = Rig()
    rig.measure([0.0])
    for tick in range(1, 151):
        rig.at(tick / 50)
    zeros = [time for time, command in rig.sent if command == 0]
    assert 0.3 <= zeros[0] <= 0.32 and zeros[-1] > 2.8
    assert all(command == 0 for time, command in rig.sent if time >= zeros[0])
    rig.measure([3.1])
    assert rig.starts == 2 and rig.sent[-1][1] > 0


def test_a_fault_is_never_sent_and_its_stop_lasts_a_second_and_latches():
    rig = Rig()
    rig.measure([0.0])
    rig.fault = "lost"
    rig.measure([0.1])
    rig.fault = ""
    rig.measure(np.arange(2, 30) / 10)
    assert rig.supervisor.summary == "stopped: lost" and rig.supervisor.stops == 1
    assert {command for _, command in rig.sent[1:]} == {0} and rig.sent[1][0] == 0.1 and 0.8 < rig.sent[-1][0] < 1.2


def test_an_old_stop_is_not_sent_again():
    rig = Rig()
    rig.measure([0.0])
    rig.supervisor.disable(0.0)
    rig.at(5.0)
    rig.supervisor.enable()
    rig.at(5.1)
    assert rig.supervisor.mode is Mode.HOLDING and rig.sent == [(0, 0.01), (0, 0)]


def write_log(path):
    rig = Rig(log := LogFile(path, COLUMNS))
    rig.measure(np.arange(21) / 20)
    rig.at(1.05, 1.05)
    rig.supervisor.disable(1.05)
    return log


@pytest.mark.filterwarnings("error::sack.SackWarning")
def test_the_log_is_readable_before_it_is_closed_and_can_be_continued(tmp_path):
    path = tmp_path / "new folder" / "log.csv"
    first = write_log(path)
    (run,) = sack.read_log(path, DT)
    np.testing.assert_allclose(run.states[:, 0], np.arange(11) / 100, atol=1e-6)
    np.testing.assert_allclose(run.inputs[:10, 0], np.arange(1, 11) / 100, atol=1e-6)
    first.close()
    write_log(path).close()
    assert path.read_text().count("theta") == 1 and path.read_text().count("disabled") == 2


@pytest.mark.parametrize("late", [1.06, 1.1, 1.15, 1.2])
def test_a_late_measurement_from_before_a_stop_starts_no_run_and_the_log_keeps_its_order(tmp_path, late):
    rig = Rig(log := LogFile(tmp_path / "log.csv", COLUMNS))
    rig.measure(np.arange(11) / 10)
    for time in (1.16, 1.26, 1.31):  # Two steps without a measurement, and then it holds.
        rig.at(time)
    rig.at(1.32, late)
    assert rig.supervisor.mode is Mode.HOLDING and rig.sent[-1][1] == 0
    rig.measure([1.35, 1.45])
    log.close()
    assert rig.starts == 2 and rig.supervisor.mode is Mode.DRIVING
    times = np.loadtxt(tmp_path / "log.csv", delimiter=",", skiprows=2, usecols=0) - START
    np.testing.assert_allclose(times, [*np.arange(14) / 10, 1.35, 1.45], atol=1e-6)


def test_it_drives_again_once_enabled_after_the_clock_has_jumped_back():
    rig = Rig()
    rig.measure([5.0, 5.1])
    rig.at(1.0)
    assert rig.supervisor.mode is Mode.STOPPED
    rig.supervisor.enable()
    rig.measure([1.1])
    assert rig.supervisor.mode is Mode.DRIVING


def test_a_log_of_version_1_still_reads_and_can_be_continued(tmp_path):
    (path := tmp_path / "log.csv").write_bytes((Path(__file__).parents[1] / "fixtures/node_log_v1.csv").read_bytes())
    assert sack.read_log(path, DT)[0].states.shape == (11, 3)
    LogFile(path, COLUMNS).close()


@pytest.mark.parametrize("content", [b"PK\x03\x04\xff", b"t,x\n0,1\n", b"# sack node log, version 1\nt,other\n"])
def test_no_other_file_is_written_to(tmp_path, content):
    (path := tmp_path / "file").write_bytes(content)
    with pytest.raises(sack.SackError, match="is not a log"):
        LogFile(path, COLUMNS)
    assert path.read_bytes() == content
