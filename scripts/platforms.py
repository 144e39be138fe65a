"""Print, for each platform and Python, whether each install has all its wheels, or which package first lacks one.

It installs nothing, and needs uv: `pip install uv`. docs/installing.md has its table, and scripts/bootstrap its limits.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = ("3.10", "3.11", "3.12", "3.13", "3.14")
PLATFORMS = {  # uv's name, and the release of macOS
    "Linux x86-64, glibc 2.28": ("x86_64-manylinux_2_28", ""),
    "Linux x86-64, glibc 2.17": ("x86_64-manylinux_2_17", ""),
    "Linux ARM64, glibc 2.28": ("aarch64-manylinux_2_28", ""),
    "Linux x86-64, musl": ("x86_64-unknown-linux-musl", ""),
    "macOS 14, Apple silicon": ("aarch64-apple-darwin", "14.0"),
    "macOS 13, Apple silicon": ("aarch64-apple-darwin", "13.0"),
    "macOS 15, Intel": ("x86_64-apple-darwin", "15.0"),
    "Windows x86-64": ("x86_64-pc-windows-msvc", ""),
}
INSTALLS = ("requirements.lock", "requirements-ros.lock", "runtime/pyproject.toml")
PURE_PYTHON = ("connection-pool", "empy")  # They come as source, and need no compiler.


def first_without_wheel(install: str, platform: str, macos: str, python: str) -> str:
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", install, "--only-binary", ":all:"]
    command += [f"--no-binary={name}" for name in PURE_PYTHON]
    command += ["--python-platform", platform, "--python-version", python, "--python", sys.executable]
    environment = os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {})
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    if done.returncode == 0:
        return ""
    if "No solution found" not in done.stderr:
        raise SystemExit(done.stderr)
    named = re.search(r"([A-Za-z][\w-]+)(\{[^}]*\})?[=<>]=?\d", done.stderr)
    return named[1] if named else "a package"


def main() -> None:
    for install in INSTALLS:
        print(f"\n| {install} | {' | '.join(PYTHONS)} |\n|{' --- |' * (1 + len(PYTHONS))}")
        for name, (platform, macos) in PLATFORMS.items():
            missing = (first_without_wheel(install, platform, macos, python) for python in PYTHONS)
            print(f"| {name} | {' | '.join(f'no: {each}' if each else 'yes' for each in missing)} |", flush=True)


if __name__ == "__main__":
    main()
