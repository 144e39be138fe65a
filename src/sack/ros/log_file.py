"""The table that a node writes as it runs. `sack fit` and `sack replay` read it like any other CSV file."""

import csv
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from sack.core.errors import SackError

FIRST_LINE = "# sack node log, version 1"


class LogFile:
    """Each row goes to the file whole and at once, so a node that is killed leaves a readable log.

    A log with the same columns is continued. No other file is ever changed.
    """

    def __init__(self, path: str, columns: Sequence[str]) -> None:
        self._path, self.rows = Path(path).expanduser(), 0
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._path.open("a+", buffering=1, encoding="utf-8", errors="replace", newline="")
            self._writer = csv.writer(self._file, lineterminator="\n")
            self._file.seek(0)
            first, second = self._file.readline(100), self._file.readline(100_000)
            self._file.seek(0, 2)
            if not first:
                self._file.write(FIRST_LINE + "\n")
                self._writer.writerow(columns)
        except OSError as error:
            raise self._refusal(error) from error
        if first and (first.rstrip() != FIRST_LINE or next(csv.reader([second]), []) != list(columns)):
            self.close()
            raise SackError(f"{path} exists, and is not a log with the columns {', '.join(columns)}: choose another")

    def write(self, time: float, cells: Iterable[object]) -> None:
        try:
            self._writer.writerow([f"{time:.6f}", *cells])
        except OSError as error:
            raise self._refusal(error) from error
        self.rows += 1

    def close(self) -> None:
        with suppress(OSError):  # It could only repeat what `write` has reported.
            self._file.close()

    def _refusal(self, error: OSError) -> SackError:
        return SackError(f"cannot write {self._path}: {error.strerror or error}")
