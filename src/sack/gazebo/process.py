"""A Gazebo process, which answers one request at a time."""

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
from contextlib import suppress
from typing import IO, Any

from sack.core.errors import SackError, SackWarning
from sack.gazebo import lock, worker

PATIENCE = 120.0  # s, for one answer. A first start from a slow disk needs the most.
LOG_LINES = 4


class Process:
    """It ends with `close`, with this object, or with this program however that ends."""

    def __init__(self) -> None:
        if not lock.is_installed():
            raise SackError(
                f"Gazebo is not installed in {lock.folder()}: run `./reproduce install_gazebo`, "
                "or `sack reproduce install_gazebo`"
            )
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the process, and has no name
        try:
            self._child = subprocess.Popen(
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
        self._owner, self._log_start = os.getpid(), 0
        self.close = weakref.finalize(self, _end, self._child, self._log, self._owner)
        if not self._answer()["isolated"]:
            warnings.warn(
                "this system allows no network namespace. Gazebo sends only on loopback, "
                "but its two UDP ports for discovery listen on every address",
                SackWarning,
                stacklevel=1,
            )

    @property
    def pid(self) -> int:
        return self._child.pid

    @property
    def usable(self) -> bool:
        """False once it has ended, and in a forked copy of this program."""
        return self.close.alive and self._owner == os.getpid() and self._child.poll() is None

    def ask(self, method: str, **arguments: Any) -> dict[str, Any]:
        """Call a method of `worker.World`."""
        if not self.close.alive:
            raise SackError("this run in Gazebo has ended: reset the plant to start another")
        if method == "load":  # What earlier worlds printed explains nothing of this one.
            self._log_start = os.fstat(self._log.fileno()).st_size
        assert self._child.stdin is not None
        try:
            with suppress(BrokenPipeError):  # The missing answer tells of it.
                self._child.stdin.write(json.dumps({"method": method, **arguments}).encode() + b"\n")
                self._child.stdin.flush()
            return self._answer()
        except BaseException:  # After Ctrl-C, the late answer would be taken for that of the next request.
            self.close()
            raise

    def failure(self, cause: str) -> SackError:
        """End the process, and give the error to raise, with the last that Gazebo printed."""
        start = max(os.fstat(self._log.fileno()).st_size - 4096, self._log_start)
        printed = os.pread(self._log.fileno(), 4096, start)
        self.close()
        lines = re.sub(r"\x1b\[[0-9;]*m", "", printed.decode(errors="replace")).splitlines()
        last = " | ".join([line.strip() for line in lines if line.strip() and os.devnull not in line][-LOG_LINES:])
        return SackError(f"Gazebo failed: {cause}" + (f". It printed: {last}" if last else ""))

    def _answer(self) -> dict[str, Any]:
        answers = self._child.stdout
        assert answers is not None
        waiting = select.poll()
        waiting.register(answers, select.POLLIN)
        if not waiting.poll(1000 * PATIENCE):
            raise self.failure(f"it gave no answer in {PATIENCE:g} s")
        if not (line := answers.readline()).endswith(b"\n"):
            status = self._child.wait()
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


def _end(child: "subprocess.Popen[bytes]", log: IO[bytes], owner: int) -> None:
    if os.getpid() == owner:  # A forked copy of this program must not end the original's world.
        with suppress(BrokenPipeError), log, child:
            child.kill()
