"""The program that holds a Gazebo world. Gazebo's own Python runs it, so it imports nothing of sack.

It reads one request from each line of its input, as JSON, and answers with one line. A request names a method of
`World` and gives its arguments. The program ends when its input closes, and it leaves no file.
"""

import ctypes
import fcntl
import json
import os
import resource
import socket
import struct
import sys
import tempfile
from collections.abc import Callable
from typing import Any

MODEL, BODY = "robot", "body"  # What the SDF must call the robot, and the link whose pose is reported.
NUDGE = 1.0  # rad/s

# Linux's constants, from sched.h, sockios.h and if.h.
CLONE_NEWUSER, CLONE_NEWNET, SIOCSIFFLAGS, IFF_UP = 0x10000000, 0x40000000, 0x8914, 0x1


class Failure(Exception):
    """Its text is for the user."""


def leave_the_network() -> None:
    """Move to a network that has only loopback. Whatever it is told, Gazebo listens for peers on every address."""
    if ctypes.CDLL(None).unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0:
        raise OSError("this system allows no network namespace")
    with socket.socket() as handle:
        fcntl.ioctl(handle, SIOCSIFFLAGS, struct.pack("16sh22x", b"lo", IFF_UP))


def can_leave_the_network() -> bool:
    """It is tried in a child, since some systems grant the namespace, and then refuse to start its loopback."""
    if (child := os.fork()) == 0:
        try:
            leave_the_network()
        except OSError:
            os._exit(1)
        os._exit(0)
    return os.waitpid(child, 0)[1] == 0


class World:
    """Gazebo calls back before and after each step of its physics, which is called a tick here."""

    def __init__(self) -> None:
        import gz.math  # Without it, gz.sim cannot return a pose.
        import gz.sim

        self._sim = gz.sim
        self._fixture: Any = None
        self._server: Any = None
        self._act: Callable[[int, Any], None] = lambda tick, ecm: None
        self._tick = self._ticks = 0
        self._reading: dict[str, list[float]] = {}

    def load(self, sdf: str, joints: list[str], angles: list[float]) -> dict[str, list[float]]:
        """Replace the world with a new one, in which the robot's `joints` are at rest at `angles`."""
        self._names = joints
        self._joints: list[Any] = []
        self._body: Any = None
        self._fixture = self._server = None  # The old world ends first, since Gazebo refuses two of one name.
        with tempfile.TemporaryFile("w", encoding="utf-8") as nameless:
            print(sdf, file=nameless, flush=True)
            self._fixture = fixture = self._sim.TestFixture(f"/proc/self/fd/{nameless.fileno()}")
        fixture.on_pre_update(self._before_tick)
        fixture.on_post_update(self._after_tick)
        fixture.finalize()
        self._server = server = fixture.server()
        if not all(server.has_entity(name, 0) for name in (MODEL, BODY, *joints)):
            raise Failure("the world did not load")

        # Gazebo runs on in silence if its physics did not load. So spin the joints for a tick, and then stop them.
        spun = self._run(1, lambda tick, ecm: self._put(ecm, angles, [NUDGE] * len(angles)))["angles"]
        if len(spun) != len(angles) or spun == angles:
            raise Failure("the robot does not move, so Gazebo's physics has not loaded it")
        return self._run(1, lambda tick, ecm: self._put(ecm, angles, [0.0] * len(angles)))

    def turn(self, rates: list[list[float]]) -> dict[str, list[float]]:
        """Servo the joints to one row of rates in each tick."""

        def act(tick: int, ecm: Any) -> None:
            for joint, rate in zip(self._joints, rates[tick], strict=True):
                joint.set_velocity(ecm, [rate])

        return self._run(len(rates), act)

    def push(
        self, torques: list[float], gains: list[float], friction: float, ticks: int, start: list[list[float]] | None
    ) -> dict[str, list[float]]:
        """Apply to each joint its torque, plus its gain times its rate. `start` gives new angles and rates.

        Dry `friction` takes up to so much off that product, which all but stops a joint that it can hold.
        """

        def act(tick: int, ecm: Any) -> None:
            if start and tick == 0:
                self._put(ecm, *start)
                rates = start[1]
            else:
                rates = [joint.velocity(ecm)[0] for joint in self._joints]
            for joint, torque, gain, rate in zip(self._joints, torques, gains, rates, strict=True):
                joint.set_force(ecm, [torque + gain * rate - min(max(gain * rate, -friction), friction)])

        return self._run(ticks, act)

    def _put(self, ecm: Any, angles: list[float], rates: list[float]) -> None:
        for joint, angle, rate in zip(self._joints, angles, rates, strict=True):
            joint.reset_position(ecm, [angle])
            joint.reset_velocity(ecm, [rate])

    def _run(self, ticks: int, act: Callable[[int, Any], None]) -> dict[str, list[float]]:
        self._act, self._tick, self._ticks = act, 0, ticks
        if not self._server.run(True, ticks, False) or self._tick != ticks:
            raise Failure("it stopped in mid-run, as it does on a signal")
        return self._reading

    def _before_tick(self, info: Any, ecm: Any) -> None:
        if self._body is None:
            self._find_robot(ecm)
        self._act(self._tick, ecm)

    def _after_tick(self, info: Any, ecm: Any) -> None:
        self._tick += 1
        if self._tick == self._ticks:
            pose = self._body.world_pose(ecm)
            place, turn = pose.pos(), pose.rot()
            self._reading = {
                "angles": [angle for joint in self._joints for angle in joint.position(ecm) or ()],
                "rates": [rate for joint in self._joints for rate in joint.velocity(ecm) or ()],
                "position": [place.x(), place.y(), place.z()],
                "quaternion": [turn.w(), turn.x(), turn.y(), turn.z()],
            }

    def _find_robot(self, ecm: Any) -> None:
        sim = self._sim
        model = sim.Model(sim.World(sim.world_entity(ecm)).model_by_name(ecm, MODEL))
        self._body = sim.Link(model.link_by_name(ecm, BODY))
        self._joints = [sim.Joint(model.joint_by_name(ecm, name)) for name in self._names]
        for joint in self._joints:
            joint.enable_position_check(ecm, True)
            joint.enable_velocity_check(ecm, True)


def main() -> None:
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # Gazebo prints to the standard output.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if isolated := can_leave_the_network():
        leave_the_network()
    try:
        world = World()
        methods: dict[str, Callable[..., object]] = {"load": world.load, "turn": world.turn, "push": world.push}
        print(json.dumps({"isolated": isolated}), file=answers)
        for request in map(json.loads, sys.stdin):
            print(json.dumps(methods[request.pop("method")](**request)), file=answers)
    except Failure as failure:
        print(json.dumps({"failure": str(failure)}), file=answers)
    os._exit(0)  # Gazebo's own shutdown is slow, and has nothing to save.


if __name__ == "__main__":
    main()
