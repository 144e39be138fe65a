"""One world in a Gazebo process of its own, which advances only when it is told to."""

import json
import os
import re
import select
import signal
import subprocess
import tempfile
import uuid
import warnings
import weakref
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any, NamedTuple

import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError, SackWarning
from sack.gazebo import lock, worker

PATIENCE = 120.0  # s, for one answer. A first start from a slow disk needs the most.
BLOWN_UP = 1e6  # No angle, rate or position of a robot comes near it, in SI units.
LOG_LINES = 4


class Reading(NamedTuple):
    """The joints' angles and rates, and the pose of the link `worker.BODY`. The quaternion is (w, x, y, z)."""

    angles: Array
    rates: Array
    position: Array
    quaternion: Array


class Session:
    """`joints` are those that are driven, and they start at rest at `angles`.

    The process ends with `close`, with this object, or with this program however that ends. A new session repeats an
    earlier one bit for bit, which a world that Gazebo has reset does not.
    """

    def __init__(self, sdf: str, joints: Sequence[str], angles: Sequence[float]) -> None:
        if not lock.is_installed():
            raise SackError(
                f"Gazebo is not installed in {lock.folder()}: run `./reproduce install_gazebo`, "
                "or `sack reproduce install_gazebo`"
            )
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the process, and has no name
        try:
            self._process = subprocess.Popen(
                [lock.prefix() / "bin" / "python", "-I", "-B", worker.__file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                env=_environment(),
                cwd="/",
            )
        except OSError as error:
            self._log.close()
            raise SackError(f"cannot start Gazebo: {error}. Delete {lock.folder()}, and install it again") from error
        self.close = weakref.finalize(self, _end, self._process, self._log, os.getpid())
        if not self._ask(sdf=sdf, joints=list(joints), angles=list(angles))["isolated"]:
            warnings.warn(
                "this system allows no network namespace. Gazebo sends only on loopback, "
                "but its two UDP ports for discovery listen on every address",
                SackWarning,
                stacklevel=1,
            )

    @property
    def pid(self) -> int:
        return self._process.pid

    def turn(self, rates: Array) -> Reading:
        """Servo the joints to `rates` (rad/s), which has a row for each step of the physics."""
        return self._read(self._ask(rates=rates.tolist()))

    def push(self, torques: Array, rate_gains: Array, ticks: int, start: Array | None = None) -> Reading:
        """Apply `torques + rate_gains * rates` for `ticks` steps. `start`, (2, joints), sets angles and rates first."""
        first = None if start is None else start.tolist()
        return self._read(self._ask(torques=torques.tolist(), rate_gains=rate_gains.tolist(), ticks=ticks, start=first))

    def failure(self, cause: str) -> SackError:
        """End the session, and give the error to raise, with the last that Gazebo printed."""
        printed = os.pread(self._log.fileno(), 4096, max(os.fstat(self._log.fileno()).st_size - 4096, 0))
        self.close()
        lines = re.sub(r"\x1b\[[0-9;]*m", "", printed.decode(errors="replace")).splitlines()
        last = " | ".join([line.strip() for line in lines if line.strip() and os.devnull not in line][-LOG_LINES:])
        return SackError(f"Gazebo failed: {cause}" + (f". It printed: {last}" if last else ""))

    def _read(self, answer: dict[str, Any]) -> Reading:
        if not all(abs(value) < BLOWN_UP for values in answer.values() for value in values):
            raise self.failure(f"the simulation blew up, to a state that is not a number or is over {BLOWN_UP:g}")
        return Reading(**{name: np.array(values) for name, values in answer.items()})

    def _ask(self, **request: Any) -> dict[str, Any]:
        if not self.close.alive:
            raise SackError("this run in Gazebo has ended: reset the plant to start another")
        requests, answers = self._process.stdin, self._process.stdout
        assert requests is not None and answers is not None
        with suppress(BrokenPipeError):  # The missing answer tells of it.
            requests.write(json.dumps(request).encode() + b"\n")
            requests.flush()
        waiting = select.poll()
        waiting.register(answers, select.POLLIN)
        if not waiting.poll(1000 * PATIENCE):
            raise self.failure(f"it gave no answer in {PATIENCE:g} s")
        if not (line := answers.readline()).endswith(b"\n"):
            status = self._process.wait()
            how = f"exit status {status}" if status >= 0 else f"signal {-status} ({signal.strsignal(-status)})"
            raise self.failure(f"it crashed, with {how}")
        answer: dict[str, Any] = json.loads(line)
        if "failure" in answer:
            raise self.failure(answer["failure"])
        return answer


def _environment() -> dict[str, str]:
    """Nothing of the user's own Gazebo or ROS reaches this one."""
    libraries = lock.prefix() / "lib"
    return {
        "HOME": os.devnull,  # So that Gazebo can write no log or cache.
        "TMPDIR": tempfile.gettempdir(),
        "GZ_SIM_SYSTEM_PLUGIN_PATH": str(libraries),
        "GZ_SIM_PHYSICS_ENGINE_PATH": str(libraries),
        "GZ_IP": "127.0.0.1",
        "GZ_PARTITION": uuid.uuid4().hex,  # Processes that share one hear each other's commands.
        "OPENBLAS_NUM_THREADS": "1",
    }


def _end(process: "subprocess.Popen[bytes]", log: IO[bytes], owner: int) -> None:
    if os.getpid() == owner:  # A forked copy of this program must not end the original's world.
        with suppress(BrokenPipeError), log, process:
            process.kill()
