"""The wait for a first result, in a fresh copy of the package: with an empty cache of kernels, and with a full one."""

import compileall
import os
import re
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
README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
SNIPPET = re.findall(r"```python\n(.*?)```", README, re.DOTALL)[0]
COMMANDS = {  # Each has the name of its cache, which is empty at its first use.
    "Compile every kernel, on all cores": ("all", ["-m", "sack.precompile"]),
    "The README's example, with an empty cache": ("some", ["-c", SNIPPET]),
    "The README's example, with a full cache": ("all", ["-c", SNIPPET]),
    "The same, training the paper's model too": ("all", ["-c", SNIPPET.replace(', families="bilinear"', "")]),
    "Start Python, import sack and build a controller": ("all", ["-c", START]),
}


def main() -> None:
    options, rows = report.parser(__doc__).parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(Path(sack.__file__).parent, Path(folder, "sack"), ignore=shutil.ignore_patterns("__pycache__"))
        compileall.compile_dir(folder, quiet=1)  # as pip does
        for task, (cache, arguments) in COMMANDS.items():
            caches = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(Path(folder, cache)))
            environment = os.environ | caches | {"PYTHONPATH": folder}
            start, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
            subprocess.run([sys.executable, *arguments], env=environment, cwd=folder, check=True, capture_output=True)
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
            cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
            rows.append(
                {"task": task, "seconds": time.perf_counter() - start if options.clock is time.perf_counter else cpu}
            )
    report.publish(options, "startup", rows, {"task": "Task", "seconds": "Seconds"})


if __name__ == "__main__":
    main()
