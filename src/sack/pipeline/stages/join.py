"""Join tables that have the same columns."""

from pathlib import Path

from sack.config.resolved import Config
from sack.core.errors import SackError
from sack.storage.files import write_text


def run(config: Config, parts: list[Path], table: Path) -> None:
    lines: list[str] = []
    for path in parts:
        header, _, rows = path.read_text(encoding="utf-8").partition("\n")
        lines = lines or [header + "\n"]
        if lines[0] != header + "\n":
            raise SackError(f"{path} has other columns than {parts[0]}")
        lines.append(rows)
    write_text(table, "".join(lines))
