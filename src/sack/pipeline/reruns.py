"""Decide from the stamps which jobs run again, and put that in Snakemake's terms, which are dates.

A job whose stamp differs gets an input that is newer than any result. A job whose stamp holds has its outputs dated
no earlier than its inputs, as `snakemake --touch` would. Snakemake does the rest, so `--forcerun` works as usual.
"""

import os
import uuid
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from sack.config.resolved import digest
from sack.core.errors import SackError
from sack.experiments.stamps import read_stamp
from sack.pipeline.graph import Graph, Node
from sack.pipeline.ownership import objection_to_replacing
from sack.storage.files import write_text

__all__ = ["STAMP_DIFFERS", "Reruns"]

STAMP_DIFFERS = Path(".snakemake", "stamp_differs")
COARSEST = 2 * 10**9  # ns. Some file systems keep dates no finer.
NAMED = 5  # The files that a refusal names.


class Reruns:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._due: dict[Node, bool] = {}
        self._dates: dict[Path, int] = {}  # of each result, or of the newest input behind one that is gone

    def is_due(self, node: Node) -> bool:
        """Refuses the run if this job, or one before it, would replace a file that is not the pipeline's."""
        if node not in self._due:
            new = [each for each in self._graph.lineage(node).values() if each not in self._due]
            self._refuse_to_replace(new)
            for each in new:
                self._due[each] = self._differs(each)
                self._set_dates(each)
        return self._due[node]

    def undated(self, path: Path) -> Path:
        """One of the user's or the project's own files, or a link to it if it is dated in the future.

        Snakemake fails a job whose input is newer than its output, and it takes a link's date from the link.
        """
        if not path.exists():
            raise SackError(f"{path} does not exist")
        if _dated_part(path).stat().st_mtime_ns <= self._now:
            return path
        link = Path(".snakemake", "undated", digest(str(path.absolute())), path.name)
        link.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            link.symlink_to(path.absolute())
        return link

    @cached_property
    def _now(self) -> int:
        """By the file system's clock. The contents are new too, or Snakemake would find its old checksum."""
        write_text(STAMP_DIFFERS, uuid.uuid4().hex)
        return STAMP_DIFFERS.stat().st_mtime_ns

    def _refuse_to_replace(self, nodes: list[Node]) -> None:
        quick = self._graph.config.quick
        found = [(path, objection_to_replacing(path, node.log, quick)) for node in nodes for path in node.outputs]
        if objections := [f"{path} {objection}" for path, objection in found if objection]:
            more = [f"and so on for {len(objections) - NAMED} more"] if len(objections) > NAMED else []
            raise SackError(
                f"{'; '.join([*objections[:NAMED], *more])}. The run would write there, so nothing was done. "
                "Move or delete what you do not need there, or choose another folder with --out"
            )

    def _differs(self, node: Node) -> bool:
        """Each stamp is compared all the way back, so a change shows even where the results between are gone."""
        graph, lineage = self._graph, self._graph.lineage(node)
        for stamp in [read_stamp(path) for path in node.outputs if path.exists()]:
            if stamp is None or stamp.quick != graph.config.quick or stamp.jobs.keys() != lineage.keys():
                return True
            for name, record in stamp.jobs.items():
                if graph.difference(lineage[name], record) or len(record.inputs) != len(lineage[name].inputs):
                    return True
        return False

    def _set_dates(self, node: Node) -> None:
        earliest, latest = max((self._dates.get(path, 0) for path in node.inputs), default=0), self._now - COARSEST
        for path in [*node.outputs, node.benchmark]:
            self._dates[path] = earliest
            with suppress(OSError):  # It is gone, or is another user's. At worst its job runs again.
                was = _dated_part(path).stat().st_mtime_ns
                self._dates[path] = max(was if was < self._now else latest, earliest)
                if self._dates[path] != was:
                    os.utime(_dated_part(path), ns=(self._dates[path],) * 2)


def _dated_part(path: Path) -> Path:
    """Snakemake dates a folder by a file that it puts there."""
    mark = path / ".snakemake_timestamp"
    return mark if mark.is_file() else path
