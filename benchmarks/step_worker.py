"""Times steps for `benchmarks.rivals`, in a process of its own. It imports whichever checkout is on its path.

For each line "ROBOT PRESET" that it reads, it replays the next steps of that closed loop, and prints their seconds.
An empty line says that the loop has ended. The next request then starts it again.
"""

import itertools
import sys
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from benchmarks.recording import Recording, model_of, record, scenario_of

BLOCK = 25


@cache
def recording(robot: str, preset: str) -> Recording:
    models = Path(sys.argv[1]) if len(sys.argv) > 1 else None
    return record(scenario_of(robot), robot, preset, model_of(robot, models), float)


if __name__ == "__main__":
    replays: dict[str, Iterator[float]] = {}
    for line in sys.stdin:
        if line not in replays:
            replays[line] = recording(*line.split()).replay(time.perf_counter)
        seconds = list(itertools.islice(replays[line], BLOCK))
        if not seconds:
            del replays[line]
        print(*seconds, flush=True)
