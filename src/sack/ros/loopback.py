"""`python -m sack.ros.loopback COMMAND...` runs a command on a network of its own, which has only loopback.

DDS announces itself to every network that it finds, and a robot there would obey a simulation's commands. The command
also gets its own /dev/shm, through which DDS talks as well, and its own processes, which all end when it does.
"""

import os
import shutil
import subprocess
import sys

_SET_UP = 'PATH="$PATH:/usr/sbin:/sbin" ip link set lo up && mount -t tmpfs tmpfs /dev/shm && exec "$@"'
_UNSHARE = ["unshare", "-n", "--map-root-user", "--mount-proc", "--pid", "--kill-child", "sh", "-c", _SET_UP, "sh"]
LOCAL = ["env", "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST"]
ISOLATED = [*LOCAL, *_UNSHARE]  # goes before a command


def why_unavailable() -> str:
    """Why this machine cannot make such a network, or nothing."""
    if not shutil.which("unshare"):
        return "there is no unshare command"
    trial = subprocess.run([*ISOLATED, "true"], capture_output=True, text=True)
    return f"`unshare -n` fails: {trial.stderr.strip()}" if trial.returncode else ""


if __name__ == "__main__":
    if reason := why_unavailable():
        print(f"warning: {reason}. Only ROS's own setting keeps it to this machine", file=sys.stderr)
    os.execvp("env", [*(LOCAL if reason else ISOLATED), *sys.argv[1:]])
