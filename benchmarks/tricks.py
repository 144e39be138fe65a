"""What each use of numba's private interfaces gains, by switching it off. One that gains under 20 % is not kept."""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks import report
from benchmarks.rivals import CHECKOUT, Rival, median_steps
from sack.kernels.tricks import TRICKS

PRESETS = ("sack", "sack_plus")
EDIT = ("src/sack/control/margins/adaptive.py", "RATE, SMOOTHING = 0.25,", "RATE, SMOOTHING = 0.2500001,")


def copy_of_checkout(folder: Path, without: str) -> Rival:
    """With an empty cache of its own."""
    for part in ("src", "config", "benchmarks"):
        shutil.copytree(CHECKOUT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__", "acados"))
    return Rival(folder, {"SACK_KERNELS_WITHOUT": without, "NUMBA_CACHE_DIR": str(folder / "cache")})


def compile_seconds(rival: Rival) -> float:
    """The CPU time of compiling every kernel in one process."""
    command = [sys.executable, "-c", "import sack.precompile; sack.precompile.compile_kernels()"]
    process = subprocess.Popen(command, env=rival.environment(), cwd=rival.checkout)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"compiling failed under {rival.variables}")
    return usage.ru_utime + usage.ru_stime


def seconds_after_edit(rival: Rival) -> float:
    """The same, after a change to a constant that one kernel reads."""
    path, old, new = rival.checkout / EDIT[0], *EDIT[1:]
    if old not in (text := path.read_text()):
        raise SystemExit(f"{EDIT[0]} no longer has the line to edit")
    path.write_text(text.replace(old, new))
    return compile_seconds(rival)


def main() -> None:
    options = report.parser(__doc__).parse_args()
    labels = {"": "None", **{name: TRICKS[name] for name in TRICKS if name != "cache"}, "all": "All, and the cache"}
    # All compile at the same time, so that a busy spell slows them alike.
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(len(labels)) as pool:
        rivals = {name: copy_of_checkout(Path(folder, name or "none"), name) for name in labels}
        cold = dict(zip(rivals, pool.map(compile_seconds, rivals.values()), strict=True))
        steps = [times for _, _, times in median_steps(rivals, PRESETS, options.models, rounds=1)]
        edited = dict(zip(rivals, pool.map(seconds_after_edit, rivals.values()), strict=True))
    rows = []
    for name, label in labels.items():
        ratios = np.array([times[name] / times[""] for times in steps])
        rows.append(
            {"without": label, "compile_s": cold[name], "after_edit_s": edited[name]}
            | {"least_step_ratio": f"{ratios.min():.2f}", "greatest_step_ratio": f"{ratios.max():.2f}"}
        )
    headings = {"without": "Switched off", "compile_s": "Cold compile (s)", "after_edit_s": "After one edit (s)"}
    headings |= {"least_step_ratio": "Step, least ratio", "greatest_step_ratio": "Greatest ratio"}
    report.publish(options, "tricks", rows, headings)


if __name__ == "__main__":
    main()
