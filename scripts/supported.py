"""Exit with the reason if requirements.lock has no wheels for this Python. scripts/platforms.py finds the limits."""

import platform
import sys


def release(text):
    return tuple(int(part) for part in text.split(".")[:2] if part.isdigit())


def why_not():
    version, system, machine = platform.python_version(), platform.system(), platform.machine()
    if platform.python_implementation() != "CPython" or not (3, 11) <= release(version) <= (3, 13):
        return (
            "it is " + platform.python_implementation() + " " + version + ", and the lock is for CPython 3.11 to 3.13"
        )
    if system == "Linux":
        library, library_version = platform.libc_ver()
        if machine not in ("x86_64", "aarch64") or sys.maxsize < 2**32:
            return "torch and numba have Linux wheels only for 64-bit x86 and ARM, and this is " + machine
        if library != "glibc" or release(library_version) < (2, 28):
            return "the lock's wheels need glibc 2.28 or newer"
    elif system == "Darwin":
        if machine != "arm64" or release(platform.mac_ver()[0]) < (14,):
            return "torch's wheels for macOS need Apple silicon, and macOS 14 or newer"
    else:
        return "the pipeline runs on Linux and macOS. On Windows, use WSL"
    return None


if __name__ == "__main__":
    sys.exit(why_not())
