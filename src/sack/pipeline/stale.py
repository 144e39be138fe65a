"""Which committed results today's code and config would make differently, and the command that remakes each."""

import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sack.audit.verify.committed import committed_files, fault_in
from sack.config.layers import REFERENCE
from sack.config.resources import project_root, snakefile
from sack.core.errors import SackError
from sack.experiments.sources import study_target
from sack.experiments.stamps import Stamp, path_of, read_stamp
from sack.pipeline.environment import isolate
from sack.pipeline.graph import Graph
from sack.storage.files import write_text

__all__ = ["Stale", "answer", "stale_results"]


class Stale(NamedTuple):
    path: Path
    reason: str
    command: str


def stale_results(reference: Path) -> list[Stale]:
    """The workflow is asked once for each reading, in an empty folder, so that no result at hand plays a part."""
    reasons, commands, by_run = {}, {}, defaultdict(list)
    for path in committed_files(reference):
        fault, stamp = fault_in(path), None
        with suppress(SackError):  # Then `fault` says why.
            stamp = read_stamp(path)
        reasons[path], commands[path] = fault or "what made it is not on record", _command(stamp)
        if stamp and stamp.jobs and not fault:
            by_run[stamp.reading, stamp.quick].append(path)
    for (reading, quick), paths in by_run.items():
        reasons |= dict(zip(paths, _ask_the_workflow(reading, quick, paths), strict=True))
    return [Stale(path, reason, commands[path]) for path, reason in reasons.items() if reason]


def answer(graph: Graph, asked: Path, reasons: Path) -> None:
    """The workflow's side: for each result in a JSON list, what has changed."""
    write_text(reasons, json.dumps([changes_since(graph, Path(path)) for path in json.loads(asked.read_text())]))


def changes_since(graph: Graph, result: Path) -> str:
    """The first change behind a stamped result, or nothing. Logs that the user gave it cannot be checked."""
    stamp = read_stamp(result)
    if stamp is None or (maker := graph.maker_of(path_of(graph.config, stamp.label))) is None:
        return "the pipeline no longer makes it"
    for name in dict.fromkeys([*graph.lineage(maker), *stamp.jobs]):
        if name not in stamp.jobs:
            return f"it now rests on {name} too"
        if (node := graph.maker_of(path_of(graph.config, name))) is None:
            return f"it rests on {name}, which the pipeline no longer makes"
        if part := graph.difference(node, stamp.jobs[name]):
            return f"the {part} behind {name} changed"
    return ""


def _ask_the_workflow(reading: str, quick: bool, results: list[Path]) -> list[str]:
    isolate()
    environment = {name: value for name, value in os.environ.items() if name != "SACK_LOGS"}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "stale").mkdir()
        Path(folder, "stale", "asked.json").write_text(json.dumps([str(path.absolute()) for path in results]))
        command = [sys.executable, "-m", "snakemake", "stale/reasons.json", "--snakefile", str(snakefile())]
        command += ["--workflow-profile", str(project_root() / "profiles" / "default"), "--force-use-threads"]
        command += ["--quiet", "all", "--config", f"reading={reading}", f"quick={quick}"]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise SackError(f"cannot work out today's jobs for the {reading} reading: {done.stderr[-600:]}")
        return list(json.loads(Path(folder, "stale", "reasons.json").read_text()))


def _command(stamp: Stamp | None) -> str:
    reading = [] if stamp is None or stamp.reading == REFERENCE else ["--reading", stamp.reading]
    study = [] if stamp is None else study_target(stamp.label.partition("/")[2])
    return " ".join(["./reproduce", *reading, *study, "reference"])
