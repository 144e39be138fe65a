"""Record what the results came from."""

from pathlib import Path

from sack.audit.provenance import write_provenance
from sack.config.resolved import Config
from sack.experiments.stamps import files_in


def run(config: Config, results: list[Path], logs: list[Path], record: Path) -> None:
    write_provenance(config, record, [*results, *(file for folder in logs for file in files_in(folder))])
