"""The time to compile every kernel in a fresh copy of the package, and to start a controller after that."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import sack
from benchmarks import report

START = "import sack; sack.Controller(sack.KoopmanModel.from_linear([[1]], [[1]], 1), barriers=[sack.Obstacle([2], 1)])"
COMMANDS = {
    "Compile every kernel, with an empty cache": ["-m", "sack.precompile"],
    "Start Python, import sack and build a controller, with a full cache": ["-c", START],
}


def main() -> None:
    options, rows = report.parser(__doc__).parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(Path(sack.__file__).parent, Path(folder, "sack"), ignore=shutil.ignore_patterns("__pycache__"))
        environment = os.environ | dict.fromkeys(("PYTHONPATH", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), folder)
        for task, arguments in COMMANDS.items():
            start, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
            subprocess.run([sys.executable, *arguments], env=environment, cwd=folder, check=True)
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
            cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
            rows.append(
                {"task": task, "seconds": time.perf_counter() - start if options.clock is time.perf_counter else cpu}
            )
    report.publish(options, "startup", rows, {"task": "Task", "seconds": "Seconds"})


if __name__ == "__main__":
    main()
